"""The speaker model: from the encoder's first layers to an embedding of each frame.

The embedding of a word, a turn or a recording is the mean of its frames', so small ones add up to
large ones. Each matrix is (inputs + 1, outputs), with the bias as its last row.

    mean, scale   standardize the layers
    projection    `features` of those -> the embedding, by linear discriminant analysis
    speech        the standardized layers -> log-odds that the frame is speech
    gender        an embedding of length 1 -> log-odds of a male voice
    plda          an embedding -> axes along which one person's recordings vary by about 1
    between       the variance of people along those axes
"""

import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.encoder.features import layer_norm
from lvcsr.acoustic.encoder.head import affine
from lvcsr.errors import ModelError
from lvcsr.model.names import BUNDLED
from lvcsr.options import SEXES
from lvcsr.recording.speakers import SPEAKER_MODEL

ENCODER = "openai/whisper-base"
ENCODER_DIGEST = "07cadb9f25677c8d50df603e66a98fbd842cce45047139baeb16e6219a1e807b"
DEPTH = 2  # later layers keep little of the voice
SIZE = 128  # of an embedding


class Embeddings(NamedTuple):
    """Of frames, words or longer stretches."""

    seconds: np.ndarray  # (count,) of speech in each
    vectors: np.ndarray  # (count, SIZE)

    def pooled(self, labels: np.ndarray, count: int = 0) -> "Embeddings":
        """One for each label from 0, and at least `count`."""
        seconds = np.bincount(labels, self.seconds, count).astype(np.float32)
        sums = np.zeros((len(seconds), self.vectors.shape[1]), np.float32)
        order = np.argsort(labels, kind="stable")
        used, firsts = np.unique(labels[order], return_index=True)
        if len(used):
            sums[used] = np.add.reduceat((self.vectors * self.seconds[:, None])[order], firsts)
        return Embeddings(seconds, sums / np.maximum(seconds, 1e-6)[:, None])

    def whole(self) -> "Embeddings":
        return self.pooled(np.zeros(len(self.seconds), int), 1)

    def take(self, which: np.ndarray | slice | list[int]) -> "Embeddings":
        return Embeddings(self.seconds[which], self.vectors[which])

    def directions(self) -> np.ndarray:
        """The vectors at length 1."""
        return self.vectors / np.maximum(np.linalg.norm(self.vectors, axis=1, keepdims=True), 1e-9)

    def packed(self) -> bytes:
        return np.column_stack(self).astype("<f2").tobytes()


def unpack(packed: bytes) -> Embeddings:
    table = np.frombuffer(packed, "<f2").reshape(-1, 1 + SIZE).astype(np.float32)
    return Embeddings(table[:, 0], table[:, 1:])


def concatenate(parts: Sequence[Embeddings]) -> Embeddings:
    return Embeddings(*map(np.concatenate, zip(unpack(b""), *parts, strict=True)))


def features(layers: np.ndarray) -> np.ndarray:
    """The standardized layers, and two functions of the convolutions whose means tell of spread."""
    convolutions = layers[:, : layers.shape[1] // (DEPTH + 1)]
    return np.hstack([layers, np.abs(convolutions), np.tanh(2 * convolutions)])


@dataclass(frozen=True)
class SpeakerModel:
    weights: Mapping[str, np.ndarray]

    def frames(self, layers: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """(frames,) probabilities of speech and (frames, SIZE) vectors, from `Encoder`'s output."""
        weights = self.weights
        x = np.hstack([layer_norm(layer) for layer in layers[: DEPTH + 1]])
        x -= weights["mean"]
        x *= weights["scale"]
        vectors = affine(features(x), weights["projection"])
        return 0.5 + 0.5 * np.tanh(affine(x, weights["speech"]) / 2), vectors

    def similarities(self, first: Embeddings, second: Embeddings) -> np.ndarray:
        """(first, second) by PLDA on normalized lengths: log-likelihood ratios, not calibrated."""
        between = self.weights["between"]
        x, y = (
            each._replace(vectors=affine(each.vectors, self.weights["plda"])).directions()
            for each in (first, second)
        )
        shared = between / (1 + 2 * between)
        own = (shared - between / (1 + between)) / 2
        return ((x * shared) @ y.T + np.add.outer(x**2 @ own, y**2 @ own)) / shared.mean()

    def genders(self, speakers: Embeddings) -> list[str]:
        odds = affine(speakers.directions(), self.weights["gender"])
        return [SEXES[int(male)] for male in odds > 0]


@cache
def load_speaker_model() -> SpeakerModel:
    path = BUNDLED / f"{SPEAKER_MODEL}.npz"
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            return SpeakerModel({name: arrays[name].astype(np.float32) for name in arrays})
    except (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{path} is missing or damaged. Install lvcsr again.") from None
