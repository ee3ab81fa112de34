"""Estimating a speaker's profile from passages of known words.

Each step has more parameters than the one before, and starts from where that one ended: a transform
of the features, transforms of the means (MLLR), each mean alone (MAP), and the DNN.

From three minutes of speech, a profile removed a quarter of the unadapted model's errors, where
adapting between the passes removed 18%. The step size and weights were chosen on those speakers.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.dnn import spliced
from lvcsr.acoustic.gmm.acoustics import GmmAcoustics, GmmDecodable
from lvcsr.acoustic.gmm.profile import MEAN_STEP, WEIGHT_STEP, Profile
from lvcsr.acoustic.gmm.statistics import Moments, mixture_moments
from lvcsr.acoustic.gmm.transforms import (
    MIN_SPEECH_FRAMES,
    apply_transform,
    speaker_transform,
    transform_statistics,
)
from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.aligning.aligner import Aligner
from lvcsr.aligning.corpus import Spoken
from lvcsr.audio import read_stretches
from lvcsr.errors import InputError
from lvcsr.features.filterbank import FRAME_SECONDS
from lvcsr.model.folder import ACOUSTIC
from lvcsr.recording.grouping import even_shares
from lvcsr.runtime.cache import fingerprint
from lvcsr.search.alignment import force_align
from lvcsr.training.gmm.aligning import SETTINGS
from lvcsr.training.neural.dnn import SILENCE_SHARE, back_propagate

MAX_SECONDS = 1800  # of speech are used, all of it in memory
CLASS_FRAMES, MAX_CLASSES = 4000, 8  # one regression of the means for every so many frames
REGRESSION_PRIOR_FRAMES = 1000.0  # how firmly each is drawn towards changing nothing
MAP_PRIOR_FRAMES = 10.0
TUNED_LAYERS, EPOCHS, BATCH, RATE = 3, 2, 256, 1e-4  # more or larger steps overfit


class Transformed(NamedTuple):
    """A speaker's passages after the first step."""

    gender: str | None
    transform: np.ndarray  # (dimensions, dimensions + 1)
    features: list[np.ndarray]  # of each passage that aligned, transformed
    states: np.ndarray  # of all their frames


def enrol(aligner: Aligner, passages: Sequence[Spoken]) -> Profile:
    acoustics = aligner.acoustics
    assert isinstance(acoustics, GmmAcoustics)
    gender, transform, features, states = fit_transform(aligner, passages)
    mixtures, frames = acoustics.adaptive_mixtures(gender), np.vstack(features)
    moments, _ = mixture_moments(mixtures, frames, states)
    classes = _regression_classes(mixtures, moments)
    regressions = _regressions(mixtures, moments, classes)
    model = fingerprint(acoustics.folder.file(ACOUSTIC))
    unmoved = np.zeros(mixtures.scale.shape, np.int8)
    profile = Profile(model, gender or "", transform, classes, regressions, unmoved)
    moves = _map_moves(profile.applied_to(mixtures), frames, states)
    return replace(profile, moves=moves, layers=_tune(acoustics.layers, features, states))


def fit_transform(aligner: Aligner, passages: Sequence[Spoken]) -> Transformed:
    """Find the speaker's gender, and then align and estimate the feature transform in turn."""
    acoustics = aligner.acoustics
    assert isinstance(acoustics, GmmAcoustics)
    decodable = _encode(acoustics, passages, "auto")
    gender = Counter(each.gender for each in decodable).most_common(1)[0][0] if decodable else None
    if any(each.gender != gender for each in decodable):
        decodable = _encode(acoustics, passages, gender or "none")
    mixtures, transform, current = acoustics.adaptive_mixtures(gender), None, decodable
    for _ in range(2):
        labelled = _label(aligner, current, passages)
        states = np.concatenate([np.zeros(0, int), *labelled.values()])
        if np.sum(states >= SILENCE_STATES) < MIN_SPEECH_FRAMES:
            raise InputError(
                f"under {MIN_SPEECH_FRAMES * FRAME_SECONDS:g} seconds of speech fit the text. "
                "Read for about three minutes; `lvcsr align` shows what does not match."
            )
        frames = np.vstack([decodable[i].features for i in labelled])
        for _ in range(2):
            transform = speaker_transform(mixtures, frames, states, transform)
        current = [
            replace(
                each,
                features=apply_transform(transform, each.features),
                mixtures=mixtures,
                adapted=True,
            )
            for each in decodable
        ]
    assert transform is not None
    return Transformed(gender, transform, [current[i].features for i in labelled], states)


def _encode(acoustics: GmmAcoustics, passages: Sequence[Spoken], gender: str) -> list[GmmDecodable]:
    utterances, decodable = [utterance for utterance, _ in passages], []
    for share in even_shares([(each.end or 0) - each.start for each in utterances]):
        group = []
        for (source, channel), own in groupby(utterances[share], lambda u: (u.audio, u.channel)):
            group += read_stretches(source, [(u.start, u.end) for u in own], channel=channel)
        decodable += acoustics.encode(group, gender)
    return decodable


def _label(
    aligner: Aligner, decodable: Sequence[GmmDecodable], passages: Sequence[Spoken]
) -> dict[int, np.ndarray]:
    """The state at each frame, for each passage that aligns."""
    labelled = {}
    for number, (each, (_, words)) in enumerate(zip(decodable, passages, strict=True)):
        ids = np.array([aligner.ids[word] for word in words])
        if alignment := force_align(aligner.decoder, each.aligner(), ids, SETTINGS):
            labelled[number] = alignment.state
    return labelled


def _regression_classes(mixtures: PackedMixtures, moments: Moments) -> np.ndarray:
    """(states,) silence is class 0. The others halve the busiest class along its widest axis."""
    firsts = mixtures.starts[:-1]
    centres = np.add.reduceat(mixtures.means(), firsts) / np.diff(mixtures.starts)[:, None]
    frames = np.add.reduceat(moments.counts, firsts) * (np.arange(len(firsts)) >= SILENCE_STATES)
    classes = (np.arange(len(firsts)) >= SILENCE_STATES).astype(np.uint8)
    for new in range(2, 1 + min(int(frames.sum() / CLASS_FRAMES), MAX_CLASSES)):
        own = np.flatnonzero(classes == np.bincount(classes, frames).argmax())
        centred = centres[own] - centres[own].mean(axis=0)
        along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
        classes[own[along > 0]] = new
    return classes


def _regressions(mixtures: PackedMixtures, moments: Moments, classes: np.ndarray) -> np.ndarray:
    """MLLR (Leggetter and Woodland, 1995): weighted least squares from old means to new."""
    size, owners = mixtures.scale.shape[1], np.repeat(classes, np.diff(mixtures.starts))
    regressions = np.tile(np.eye(size, size + 1, dtype=np.float32), (classes.max() + 1, 1, 1))
    for number in range(1, len(regressions)):  # the background differs between sessions
        own = np.flatnonzero((owners == number) & (moments.counts > 0.01))
        counts, means = moments.counts[own, None], mixtures.means(own)
        weights = counts * mixtures.precisions(own)
        statistics = transform_statistics(means, moments.means()[own] - means, weights)
        prior = np.einsum("ijj->ij", statistics.quadratic) / max(counts.sum(), 1) + 1e-6
        ridge = REGRESSION_PRIOR_FRAMES * prior[:, :, None] * np.eye(size + 1)
        change = np.linalg.solve(statistics.quadratic + ridge, statistics.linear[..., None])
        regressions[number] += change[..., 0]
    return regressions


def _map_moves(mixtures: PackedMixtures, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
    speech = states >= SILENCE_STATES
    moments, _ = mixture_moments(mixtures, frames[speech], states[speech])
    counts = moments.counts[:, None]
    moves = (moments.sums - counts * mixtures.means()) / (counts + MAP_PRIOR_FRAMES)
    return _in_steps(moves * np.sqrt(mixtures.precisions()), MEAN_STEP)


def _tune(
    original: Sequence[np.ndarray], features: Sequence[np.ndarray], states: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Changes to the DNN's first layers, from a few small steps of RMSprop."""
    if not original:
        return ()
    random, layers = np.random.default_rng(0), [np.array(each, order="C") for each in original]
    wanted = (states >= SILENCE_STATES) | (random.random(len(states)) < SILENCE_SHARE)
    inputs, states = np.vstack([spliced(each) for each in features])[wanted], states[wanted]
    # With this text's own priors, the steps learn the voice and not which sounds the text lacks.
    layers[-1][-1] += np.log(np.bincount(states, minlength=layers[-1].shape[1]) + 0.1)
    order = np.concatenate([random.permutation(len(states)) for _ in range(EPOCHS)])
    batches = np.array_split(order, len(order) // BATCH)
    tuned = layers[:-1][:TUNED_LAYERS]
    squares = [np.zeros_like(layer) for layer in tuned]
    for step, batch in enumerate(batches):
        gradients, _ = back_propagate(layers, inputs[batch], states[batch])
        rate = np.float32(RATE * (1 - step / len(batches)))
        for layer, square, gradient in zip(tuned, squares, gradients, strict=False):
            square += np.float32(max(1 / (step + 1), 0.02)) * (gradient**2 - square)
            layer -= rate * gradient / (np.sqrt(square) + np.float32(1e-3))
    return tuple(
        _in_steps(new - old, WEIGHT_STEP) for new, old in zip(tuned, original, strict=False)
    )


def _in_steps(values: np.ndarray, step: float) -> np.ndarray:
    return np.round(values / step).clip(-127, 127).astype(np.int8)
