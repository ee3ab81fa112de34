"""Estimating a speaker's profile for a head, by a few small steps on its last hidden layer."""

from collections.abc import Sequence

import numpy as np

from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics
from lvcsr.acoustic.encoder.gender import identify_genders
from lvcsr.acoustic.encoder.head import BOTTLENECK, affine
from lvcsr.acoustic.encoder.profile import HeadProfile
from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.aligning.aligner import Aligner
from lvcsr.aligning.corpus import Spoken
from lvcsr.audio import read_stretches
from lvcsr.errors import InputError
from lvcsr.model.folder import HEAD
from lvcsr.runtime.cache import fingerprint
from lvcsr.search.alignment import force_align
from lvcsr.training.encoder.labelling import SETTINGS

MIN_SPEECH_SECONDS = 10
EPOCHS, BATCH, RATE = 2, 256, 3e-4  # more or larger steps learn the text by heart


def enrol_head(aligner: Aligner, passages: Sequence[Spoken]) -> HeadProfile:
    acoustics = aligner.acoustics
    assert isinstance(acoustics, EncoderAcoustics)
    head, inputs, voices = acoustics.head, [], []
    for utterance, _ in passages:
        stretch = utterance.start, utterance.end
        [samples] = read_stretches(utterance.audio, [stretch], channel=utterance.channel)
        encoded = acoustics.front_end(samples)
        inputs.append(encoded.inputs.astype(np.float16))
        voices.append(encoded.voice)
    gender = None
    if voices and len(head.weights["identifier"]):
        [gender] = identify_genders(head.weights["identifier"], np.mean([voices], axis=1), [1.0])
    hidden, states = [], [np.zeros((0, head.upsampling), np.int64)]
    for own, (_, words) in zip(inputs, passages, strict=True):
        frames, ids = head.hidden(own, gender), np.array([aligner.ids[word] for word in words])
        scorer = acoustics.scorer(head.bottleneck(frames))
        if len(own) and (alignment := force_align(aligner.decoder, scorer, ids, SETTINGS)):
            hidden.append(frames)
            states.append(alignment.state.reshape(-1, head.upsampling))
    labels = np.concatenate(states)
    if np.sum(labels >= SILENCE_STATES) * acoustics.frame_seconds < MIN_SPEECH_SECONDS:
        raise InputError(
            f"under {MIN_SPEECH_SECONDS} seconds of speech fit the text. "
            "Read for about three minutes; `lvcsr align` shows what does not match."
        )
    change = _tuned(head.weights["halves"], head.output(), np.concatenate(hidden), labels)
    return HeadProfile(fingerprint(acoustics.folder.file(HEAD)), gender or "", change)


def _tuned(
    halves: np.ndarray, output: np.ndarray, hidden: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """Return the change to `halves`, from (frames, HIDDEN) inputs and their states, by RMSprop."""
    # With this text's own priors, the steps learn the voice and not which sounds the text lacks.
    counts = np.bincount(labels.ravel(), minlength=len(output)) + 0.1
    weights, bias = output[:, :-1], output[:, -1] + np.log(counts).astype(np.float32)
    random, tuned, square = np.random.default_rng(0), halves.copy(), np.zeros_like(halves)
    order = np.concatenate([random.permutation(len(hidden)) for _ in range(EPOCHS)])
    batches = np.array_split(order, len(order) // BATCH)
    for step, batch in enumerate(batches):
        scores = affine(hidden[batch], tuned).reshape(-1, BOTTLENECK) @ weights.T + bias
        errors = np.exp(scores - scores.max(axis=1, keepdims=True))
        errors /= errors.sum(axis=1, keepdims=True)
        errors[np.arange(len(errors)), labels[batch].ravel()] -= 1
        back = (errors @ weights).reshape(len(batch), -1)
        gradient = np.vstack([hidden[batch].T @ back, back.sum(axis=0)])
        square += np.float32(max(1 / (step + 1), 0.02)) * (gradient**2 - square)
        rate = np.float32(RATE * (1 - step / len(batches)))
        tuned -= rate * gradient / (np.sqrt(square) + np.float32(1e-3))
    return tuned - halves
