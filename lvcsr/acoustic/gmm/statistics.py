"""Sufficient statistics of Gaussians. They add up, so any share of the frames can go anywhere."""

import math
from dataclasses import dataclass

import numpy as np

from lvcsr.acoustic.mixtures import PackedMixtures, check_alignment, log_density
from lvcsr.runtime.compiled import FLOOR, inlined, kernel, vector_kernel

NEGLIGIBLE = 7.0  # a Gaussian this far below its state's best, in log units, gets no share


@dataclass(frozen=True)
class Moments:
    """One row for each Gaussian or class: its frames, their sum, and the sum of their squares."""

    rows: np.ndarray  # (..., 1 + 2 * dimensions) float64

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.rows + other.rows)

    @property
    def counts(self) -> np.ndarray:
        return self.rows[..., 0]

    @property
    def sums(self) -> np.ndarray:
        return self.rows[..., 1 : 1 + self.rows.shape[-1] // 2]

    @property
    def squares(self) -> np.ndarray:
        return self.rows[..., 1 + self.rows.shape[-1] // 2 :]

    def means(self) -> np.ndarray:
        return self.sums / self.rows[..., :1].clip(1e-10)

    def variances(self) -> np.ndarray:
        return (self.squares / self.rows[..., :1].clip(1e-10) - self.means() ** 2).clip(0)

    def pooled(self, classes: np.ndarray, count: int) -> "Moments":
        """The rows summed by class."""
        rows = np.zeros((count, self.rows.shape[1]))
        np.add.at(rows, classes, self.rows)
        return Moments(rows)


def class_moments(frames: np.ndarray, classes: np.ndarray, count: int) -> Moments:
    """The moments of (frames, dimensions) features, each of a class below `count`."""
    if len(frames) != len(classes) or ((classes < 0) | (classes >= count)).any():
        raise ValueError(f"each frame needs a class from 0 to {count - 1}")
    rows = np.zeros((count, 1 + 2 * frames.shape[1]))
    _add_classes(np.ascontiguousarray(frames, np.float32), classes.astype(np.int64), rows)
    return Moments(rows)


def mixture_moments(
    mixtures: PackedMixtures,
    frames: np.ndarray,
    states: np.ndarray,
    summed: np.ndarray | None = None,
) -> tuple[Moments, float]:
    """Share each frame among its state's Gaussians. Also returns the frames' log-likelihood.

    With `summed`, the shares come from `frames` but the moments are those of these other features.
    """
    check_alignment(mixtures, frames, states)
    frames = np.ascontiguousarray(frames, np.float32)
    summed = frames if summed is None else np.ascontiguousarray(summed, np.float32)
    if len(summed) != len(frames):
        raise ValueError("the two kinds of features differ in length")
    rows = np.zeros((len(mixtures.constant), 1 + 2 * summed.shape[1]))
    by_state = np.argsort(states.astype(np.uint16), kind="stable")  # keeps Gaussians in the cache
    shares = np.empty(np.diff(mixtures.starts).max())
    total = _add_shares(mixtures, frames, summed, states.astype(np.int64), by_state, shares, rows)
    return Moments(rows), total


@inlined
def _add_frame(rows: np.ndarray, row: int, frames: np.ndarray, t: int, share: float) -> None:
    dimensions = frames.shape[1]
    rows[row, 0] += share
    for d in range(dimensions):
        rows[row, np.uint64(1 + d)] += share * frames[t, d]
    for d in range(dimensions):
        rows[row, np.uint64(1 + dimensions + d)] += share * frames[t, d] * frames[t, d]


@kernel
def _add_classes(frames: np.ndarray, classes: np.ndarray, rows: np.ndarray) -> None:
    for t in range(len(frames)):
        _add_frame(rows, classes[t], frames, t, 1.0)


@vector_kernel
def _add_shares(
    mixtures: PackedMixtures,
    frames: np.ndarray,
    summed: np.ndarray,
    states: np.ndarray,
    order: np.ndarray,
    shares: np.ndarray,
    rows: np.ndarray,
) -> float:
    likelihood = 0.0
    for t in order:
        first = mixtures.starts[states[t]]
        size, top, total = mixtures.starts[states[t] + 1] - first, FLOOR, 0.0
        for i in range(size):
            shares[i] = log_density(mixtures, first + i, frames, t)
            top = max(top, shares[i])
        for i in range(size):
            shares[i] = math.exp(shares[i] - top) if shares[i] > top - NEGLIGIBLE else 0.0
            total += shares[i]
        likelihood += top + math.log(total)
        for i in range(size):
            if shares[i] > 0:
                _add_frame(rows, first + i, summed, t, shares[i] / total)
    return likelihood
