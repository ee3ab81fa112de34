"""A codebook of Gaussians for each stream of features, and each frame's best codewords."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lvcsr.features.cepstra import CEPSTRA
from lvcsr.features.front_end import derivative_projection
from lvcsr.runtime.compiled import FLOOR, kernel

# Where each stream starts in a feature vector: the cepstra, their first and their second
# derivatives, and the energy with its own two.
BOUNDS = np.array([0, CEPSTRA - 1, 2 * (CEPSTRA - 1), 3 * (CEPSTRA - 1), 3 * CEPSTRA])
STREAMS = len(BOUNDS) - 1
BEST = 4  # codewords of each stream count on a frame
SHARPNESS = 1.0
_FRAMES_AT_ONCE = 256  # so that their densities stay in the cache


class Codebooks(NamedTuple):
    """Row k holds codeword k of every stream, side by side."""

    means: np.ndarray  # (codewords, dimensions) float32
    variances: np.ndarray


class Shortlist(NamedTuple):
    """Each frame's best codewords, the best first."""

    codewords: np.ndarray  # (frames, STREAMS, BEST) int32
    shares: np.ndarray  # the same shape, float32: their densities, scaled to sum to 1
    fit: np.ndarray  # (frames,) the log of what they were divided by, over all streams


def stream_projection() -> np.ndarray:
    """The rows of `derivative_projection`, stream by stream."""
    rows = np.arange(3 * CEPSTRA).reshape(3, CEPSTRA)
    return derivative_projection()[np.append(rows[:, 1:], rows[:, 0])]


def best_codewords(codebooks: Codebooks, features: np.ndarray) -> Shortlist:
    """For (frames, dimensions) features."""
    if not features.shape[1] == codebooks.means.shape[1] == BOUNDS[-1]:
        raise ValueError(f"features of shape {features.shape} do not fit the codebooks")
    if len(codebooks.means) < BEST:
        raise ValueError(f"a codebook needs at least {BEST} codewords")
    shape = len(features), STREAMS, BEST
    best = Shortlist(np.zeros(shape, np.int32), np.empty(shape, np.float32), np.zeros(shape[0]))
    for stream, (first, end) in enumerate(pairwise(BOUNDS)):
        # A log density is linear in x * x, x and 1, so one product gives those of all codewords.
        means, variances = (each[:, first:end] for each in codebooks)
        constant = (means**2 / variances + np.log(2 * np.pi * variances)).sum(axis=1)
        terms = np.vstack([-0.5 / variances.T, (means / variances).T, -0.5 * constant], dtype="f4")
        terms *= np.float32(SHARPNESS)
        own = features[:, first:end]
        powers = np.hstack([own * own, own, np.ones((len(own), 1), np.float32)], dtype=np.float32)
        for start in range(0, len(own), _FRAMES_AT_ONCE):
            _keep_best(powers[start : start + _FRAMES_AT_ONCE] @ terms, start, stream, best)
    return best


@kernel
def _keep_best(densities: np.ndarray, start: int, stream: int, best: Shortlist) -> None:
    """`densities` is (frames, codewords) logarithms, from frame `start` on."""
    for t in range(len(densities)):
        codewords, top = best.codewords[start + t, stream], best.shares[start + t, stream]
        # The last frame's best are still good, and nothing below the worst of them can win.
        bar = np.float32(-FLOOR if t else FLOOR)
        for rank in range(BEST):
            top[rank] = FLOOR
            if t:
                bar = min(bar, densities[t, best.codewords[start + t - 1, stream, rank]])
        for codeword in range(densities.shape[1]):
            density = densities[t, codeword]
            if density >= bar and density > top[BEST - 1]:
                rank = BEST - 1
                while rank and density > top[rank - 1]:
                    top[rank], codewords[rank] = top[rank - 1], codewords[rank - 1]
                    rank -= 1
                top[rank], codewords[rank] = density, codeword
        peak, total = top[0], np.float32(0)
        for rank in range(BEST):
            top[rank] = math.exp(top[rank] - peak)
            total += top[rank]
        for rank in range(BEST):
            top[rank] /= total
        best.fit[start + t] += peak + math.log(total)
