"""How likely it is that speech is a known person's, under each speaker model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lvcsr.recording.speakers import FIRST_SPEAKER_MODEL, SPEAKER_MODEL
from lvcsr.recording.speakers.embedders import DISCRIMINANTS, NETWORK, VOICE
from lvcsr.recording.speakers.embedders.discriminants import plda_scores
from lvcsr.recording.speakers.embeddings import Embeddings

THRESHOLD = 2.3  # the log-likelihood ratio from which speech is accepted: 10 to 1


class Verifier(NamedTuple):
    columns: slice  # where this model's embedding lies in an embedder's vectors
    similarities: Callable[[Embeddings, Embeddings], np.ndarray]
    calibration: tuple[float, ...]  # the weights of `evidence`

    @property
    def size(self) -> int:
        return self.columns.stop - self.columns.start

    def evidence(self, speech: Embeddings, voices: Embeddings) -> np.ndarray:
        """(speech, voices, features). A similarity means more where more was said."""
        alike = self.similarities(speech.columns(self.columns), voices)
        brevity = 1 / (1 + speech.seconds[:, None]) + 1 / (1 + voices.seconds)
        plain = np.dstack([np.ones_like(brevity), alike])
        return np.dstack([plain, plain * brevity[:, :, None]])

    def log_likelihood_ratios(self, speech: Embeddings, voices: Embeddings) -> np.ndarray:
        """(speech, voices) natural logarithms: that person's speech against anybody else's."""
        return self.evidence(speech, voices) @ np.array(self.calibration)


def both_similarities(first: Embeddings, second: Embeddings) -> np.ndarray:
    """(first, second, 2): the cosine by the network, and the discriminants' PLDA score."""
    cosines = first.columns(NETWORK).directions() @ second.columns(NETWORK).directions().T
    plda = plda_scores(first.columns(DISCRIMINANTS), second.columns(DISCRIMINANTS))
    return np.dstack([cosines, plda])


# `benchmarks/voices.py calibrate` fits the calibration.
VERIFIERS = {
    SPEAKER_MODEL: Verifier(VOICE, both_similarities, (1.77, 3.81, 12.16, -0.69, 3.03, -1.73)),
    FIRST_SPEAKER_MODEL: Verifier(DISCRIMINANTS, plda_scores, (5.9, 15.63, 0.55, 2.07)),
}
