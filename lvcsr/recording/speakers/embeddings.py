"""Embeddings of speech. Each is the mean of its frames', so small ones add up to large ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Embeddings(NamedTuple):
    """Of frames, words or longer stretches."""

    seconds: np.ndarray  # (count,) of speech in each
    vectors: np.ndarray  # (count, size)

    def pooled(self, labels: np.ndarray, count: int = 0) -> "Embeddings":
        """Return one for each label from 0, and at least `count`."""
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

    def columns(self, which: slice) -> "Embeddings":
        return Embeddings(self.seconds, self.vectors[:, which])

    def directions(self) -> np.ndarray:
        """Return the vectors at length 1."""
        return self.vectors / np.maximum(np.linalg.norm(self.vectors, axis=1, keepdims=True), 1e-9)


def concatenate(parts: Sequence[Embeddings]) -> Embeddings:
    """Join at least one."""
    return Embeddings(*map(np.concatenate, zip(*parts, strict=True)))
