"""fMLLR and MLLT: affine transforms that make the features likelier under given Gaussians.

A speaker's transform (fMLLR) and the model's own decorrelating one (MLLT) both maximize
`frames * log|det A| - sum over rows i of (w_i G_i w_i / 2 - w_i k_i)`, where w_i is row i of [A b].
"""

import math
from dataclasses import dataclass

import numpy as np

from lvcsr.acoustic.mixtures import Mixtures, PackedMixtures, best_gaussians
from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.runtime.compiled import vector_kernel

MIN_SPEECH_FRAMES = 1000  # with less, a speaker's transform mostly learns the first pass's errors
PRIOR_FRAMES = 200.0  # how firmly a speaker's transform is drawn towards the identity
SWEEPS = 20


@dataclass(frozen=True)
class TransformStatistics:
    frames: float
    quadratic: np.ndarray  # (dimensions, dimensions + 1, dimensions + 1), G
    linear: np.ndarray  # (dimensions, dimensions + 1), k

    def __add__(self, other: "TransformStatistics") -> "TransformStatistics":
        return TransformStatistics(
            self.frames + other.frames, self.quadratic + other.quadratic, self.linear + other.linear
        )


def transform_statistics(
    frames: np.ndarray, means: np.ndarray, precisions: np.ndarray
) -> TransformStatistics:
    """From three (frames, dimensions) arrays: the features, and the Gaussian of each."""
    extended = np.vstack([frames.T, np.ones(len(frames))], dtype=np.float32)
    row, column = np.triu_indices(len(extended))
    upper = np.zeros((len(row), frames.shape[1]))
    for first in range(0, len(frames), 256):  # the products of a block stay in the cache
        block = np.ascontiguousarray(extended[:, first : first + 256])
        upper += (block[row] * block[column]) @ precisions[first : first + 256]
    quadratic = np.empty((frames.shape[1], len(extended), len(extended)))
    quadratic[:, row, column] = quadratic[:, column, row] = upper.T
    linear = (extended @ (means * precisions)).T.astype(np.float64)
    return TransformStatistics(len(frames), quadratic, linear)


def speaker_transform(
    mixtures: PackedMixtures,
    frames: np.ndarray,
    states: np.ndarray,
    current: np.ndarray | None = None,
) -> np.ndarray | None:
    """(dimensions, dimensions + 1) for aligned features, or None if they hold too little speech.

    `current` is an earlier estimate, under which each frame's Gaussian is picked.
    """
    speech = states >= SILENCE_STATES
    if speech.sum() < MIN_SPEECH_FRAMES:
        return None
    frames, states = frames[speech], states[speech]
    best = best_gaussians(mixtures, apply_transform(current, frames), states)
    statistics = transform_statistics(frames, mixtures.means(best), mixtures.precisions(best))
    return solve_transform(statistics, PRIOR_FRAMES)


def compile_adaptation() -> None:
    """Run the kernels that only a group with enough speech would reach."""
    states, one = SILENCE_STATES + 1, np.ones((SILENCE_STATES + 1, 1))
    mixtures = Mixtures(np.arange(states + 1), np.ones(states), one, one).pack()
    frames = np.linspace(0, 1, MIN_SPEECH_FRAMES, dtype=np.float32)[:, None]
    speaker_transform(mixtures, frames, np.full(len(frames), SILENCE_STATES))


def solve_transform(statistics: TransformStatistics, prior_frames: float) -> np.ndarray:
    """The best [A b], by updating one row at a time (Gales, 1998)."""
    dimensions = len(statistics.linear)
    transform = np.eye(dimensions, dimensions + 1)
    prior = np.einsum("ijj->ij", statistics.quadratic) * prior_frames / statistics.frames + 1e-6
    inverses = np.linalg.inv(statistics.quadratic + prior[:, :, None] * np.eye(dimensions + 1))
    linear = np.ascontiguousarray(statistics.linear + prior * transform)
    scratch = np.zeros((3, dimensions + 1))
    _sweep(float(statistics.frames), inverses, linear, transform, np.eye(dimensions), scratch)
    return transform.astype(np.float32)


def apply_transform(transform: np.ndarray | None, frames: np.ndarray) -> np.ndarray:
    return frames if transform is None else frames @ transform[:, :-1].T + transform[:, -1]


@vector_kernel
def _sweep(
    frames: float,
    inverses: np.ndarray,
    linear: np.ndarray,
    transform: np.ndarray,
    cofactors: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """`cofactors` is kept equal to the transposed inverse of A."""
    size = len(transform)
    cofactor, steered, change = scratch[0], scratch[1], scratch[2]
    for turn in range(SWEEPS * size):
        i = turn % size
        for j in range(size):
            cofactor[j] = cofactors[i, j]
        a = b = 0.0
        for j in range(size + 1):
            along = towards = 0.0
            for k in range(size + 1):
                along += inverses[i, j, k] * cofactor[k]
                towards += inverses[i, j, k] * linear[i, k]
            steered[j], change[j] = along, towards - transform[i, j]
            a, b = a + along * cofactor[j], b + along * linear[i, j]
        length = (math.copysign(math.sqrt(b * b + 4 * a * frames), b) - b) / (2 * a)
        growth = 1.0  # of the determinant
        for j in range(size + 1):
            change[j] += length * steered[j]
            transform[i, j] += change[j]
            growth += change[j] * cofactor[j]
        for j in range(size):  # Sherman and Morrison's update of an inverse
            overlap = 0.0
            for k in range(size):
                overlap += cofactors[j, k] * change[k]
            for k in range(size):
                cofactors[j, k] -= overlap / growth * cofactor[k]
