"""A speaker's profile for a semi-continuous model: a feature transform, and then MAP."""

from collections.abc import Sequence

import numpy as np

from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.acoustic.semicontinuous.acoustics import SemiContinuousAcoustics
from lvcsr.acoustic.semicontinuous.profile import SemiContinuousProfile, model_digest
from lvcsr.aligning.aligner import Aligner
from lvcsr.aligning.corpus import Spoken
from lvcsr.training.gmm.enrolment import fit_transform
from lvcsr.training.gmm.semicontinuous.compression import quantize, weights_of
from lvcsr.training.gmm.semicontinuous.estimation import accumulate, adapt_codebooks, adapt_weights

WEIGHT_PRIOR_FRAMES = 50.0
RUN_COST = 2e-4  # the weights are in runs already, and the usual cost would merge more of them


def enrol_semicontinuous(aligner: Aligner, passages: Sequence[Spoken]) -> SemiContinuousProfile:
    acoustics = aligner.acoustics
    assert isinstance(acoustics, SemiContinuousAcoustics)
    gender, transform, features, states = fit_transform(aligner, passages)
    speech = states >= SILENCE_STATES  # the background differs between sessions
    frames, states = np.vstack(features)[speech], states[speech]
    codebooks, runs = acoustics.densities(gender, adapted=True)
    weights = weights_of(runs)
    codebooks = adapt_codebooks(codebooks, accumulate(codebooks, weights, frames, states))
    counts = accumulate(codebooks, weights, frames, states).counts
    runs = quantize(adapt_weights(weights, counts, WEIGHT_PRIOR_FRAMES), RUN_COST)
    model = model_digest(acoustics.folder)
    return SemiContinuousProfile(model, gender or "", transform, codebooks.means, runs.codes)
