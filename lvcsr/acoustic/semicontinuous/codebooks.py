"""A codebook of Gaussians for each stream of features, and each frame's best codewords."""

from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from lvcsr.features.cepstra import CEPSTRA
from lvcsr.features.front_end import derivative_projection
from lvcsr.runtime.compiled import FLOOR, kernel
from lvcsr.runtime.simd import SIMD_WIDTH, load, maximum, minimum, spread, store

# Where each stream starts in a feature vector: the cepstra, their first and their second
# derivatives, and the energy with its own two.
BOUNDS = np.array([0, CEPSTRA - 1, 2 * (CEPSTRA - 1), 3 * (CEPSTRA - 1), 3 * CEPSTRA])
STREAMS = len(BOUNDS) - 1
MAX_CODEWORDS = 256  # in a codebook, so that a byte numbers them
BEST = 4  # codewords of each stream count on a frame; `_keep_best` has a variable for each
SHARPNESS = 0.5  # densities are raised to this power, or the best would leave the others no share
_FRAMES_AT_ONCE = 15 * SIMD_WIDTH  # so that their densities stay in the cache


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
    if not BEST <= len(codebooks.means) <= MAX_CODEWORDS:
        raise ValueError(f"a codebook has {BEST} to {MAX_CODEWORDS} codewords")
    padded = np.zeros((features.shape[1], -(-len(features) // SIMD_WIDTH) * SIMD_WIDTH), np.float32)
    padded[:, : len(features)] = features.T
    top = np.empty((STREAMS, BEST, padded.shape[1]), np.float32)
    numbers = np.arange(len(codebooks.means), dtype=np.int32)[:, None]
    for stream, terms in enumerate(_quadratic_terms(codebooks)):
        own = padded[BOUNDS[stream] : BOUNDS[stream + 1]]
        powers = np.vstack([own * own, own, np.ones_like(own[:1])])
        for first in range(0, padded.shape[1], _FRAMES_AT_ONCE):
            densities = terms @ powers[:, first : first + _FRAMES_AT_ONCE]
            # With the codeword's number as its last byte, a density carries it through the sort.
            bits = densities.view(np.int32)
            bits &= ~0xFF
            bits |= numbers
            _keep_best(densities, first // SIMD_WIDTH, top[stream])
    top = top[..., : len(features)]
    shares = np.exp(top - top[:, :1])
    totals = shares.sum(axis=1, keepdims=True)
    codewords, shares = (
        np.ascontiguousarray(np.moveaxis(each, 2, 0))
        for each in (top.view(np.int32) & 0xFF, shares / totals)
    )
    return Shortlist(codewords, shares, (top[:, :1] + np.log(totals)).sum(axis=(0, 1), dtype=float))


def _quadratic_terms(codebooks: Codebooks) -> Iterator[np.ndarray]:
    """For each stream, the matrix that takes [x * x, x, 1] to every codeword's log density."""
    means, variances = codebooks
    square, linear = -0.5 / variances, means / variances
    constant = -0.5 * (means * linear + np.log(2 * np.pi * variances))
    for own in starmap(slice, pairwise(BOUNDS)):
        terms = square[:, own], linear[:, own], constant[:, own].sum(axis=1, keepdims=True)
        yield np.float32(SHARPNESS) * np.hstack(terms, dtype=np.float32)


@kernel
def _keep_best(densities: np.ndarray, first_block: int, top: np.ndarray) -> None:
    """The four largest of (codewords, frames) densities go to `top`, from `first_block` on.

    It is an insertion sort with a frame in each SIMD element: a rank keeps the larger of two
    values, and hands the other down.
    """
    blocks, top_blocks = densities.shape[1] // SIMD_WIDTH, top.shape[1] // SIMD_WIDTH
    for block in range(blocks):
        a = b = c = d = spread(FLOOR)
        for codeword in range(len(densities)):
            new = load(densities, codeword * blocks + block)
            a, new = maximum(a, new), minimum(a, new)
            b, new = maximum(b, new), minimum(b, new)
            c, new = maximum(c, new), minimum(c, new)
            d = maximum(d, new)
        store(top, first_block + block, a)
        store(top, top_blocks + first_block + block, b)
        store(top, 2 * top_blocks + first_block + block, c)
        store(top, 3 * top_blocks + first_block + block, d)
