"""Statistics of shared codebooks and of each state's weights, and new parameters from them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lvcsr.acoustic.semicontinuous.codebooks import (
    BEST,
    BOUNDS,
    STREAMS,
    Codebooks,
    Shortlist,
    best_codewords,
)
from lvcsr.runtime.compiled import kernel

VARIANCE_FLOOR = 0.01  # of the variance of all frames
CODEWORD_PRIOR_FRAMES = 5.0  # a codeword with few frames stays near where it was
MAP_PRIOR_FRAMES = 20.0
# A state's weights are smoothed towards its context-free phone's, and those towards uniform ones.
STATE_PRIOR_FRAMES, PHONE_PRIOR_FRAMES = 20.0, 20.0


@dataclass(frozen=True)
class Statistics:
    """They add up over frames."""

    counts: np.ndarray  # (states, STREAMS, codewords) the frames that each codeword took
    sums: np.ndarray  # (codewords, dimensions) of those frames
    squares: np.ndarray
    likelihood: float

    def __add__(self, other: "Statistics") -> "Statistics":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Statistics(*(own + others for own, others in pairs))

    def codeword_frames(self) -> np.ndarray:
        """(codewords, dimensions) how many frames are behind each of `sums`."""
        return np.repeat(self.counts.sum(axis=0), np.diff(BOUNDS), axis=0).T


def accumulate(
    codebooks: Codebooks, weights: np.ndarray, frames: np.ndarray, states: np.ndarray
) -> Statistics:
    """Share each frame among its best codewords, under (states, STREAMS, codewords) weights."""
    if len(frames) != len(states) or weights.shape[1:] != (STREAMS, len(codebooks.means)):
        raise ValueError("the frames, the states, the weights and the codebooks do not fit")
    if len(states) and not 0 <= states.min() <= states.max() < len(weights):
        raise ValueError("a state has no weights")
    frames, states = np.ascontiguousarray(frames, np.float32), states.astype(np.int64)
    best, moments = best_codewords(codebooks, frames), np.zeros((2, *codebooks.means.shape))
    if not np.isfinite(best.fit).all():  # then the codewords' numbers are not sound either
        raise ValueError("a frame or a codeword is not finite")
    counts, weights = np.zeros(weights.shape), np.ascontiguousarray(weights, np.float32)
    likelihood = _add_frames(best, weights, frames, states, counts, moments) + best.fit.sum()
    return Statistics(counts, moments[0], moments[1], likelihood)


@kernel
def _add_frames(
    best: Shortlist,
    weights: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    counts: np.ndarray,
    moments: np.ndarray,
) -> float:
    likelihood = 0.0
    for t in range(len(frames)):
        for stream in range(STREAMS):
            codewords, shares = best.codewords[t, stream], best.shares[t, stream]
            own, total = weights[states[t], stream], 0.0
            for rank in range(BEST):
                total += shares[rank] * own[codewords[rank]]
            likelihood += np.log(total)
            for rank in range(BEST):
                codeword = np.uint64(codewords[rank])
                share = shares[rank] * own[codeword] / total
                counts[states[t], stream, codeword] += share
                for d in range(np.uint64(BOUNDS[stream]), np.uint64(BOUNDS[stream + 1])):
                    moments[0, codeword, d] += share * frames[t, d]
                    moments[1, codeword, d] += share * frames[t, d] * frames[t, d]
    return likelihood


def first_codebooks(frames: np.ndarray, codewords: int) -> Codebooks:
    """Gaussians around frames that are drawn at random, for each stream on its own."""
    random = np.random.default_rng(0)
    means = [
        random.choice(frames[:, first:end], codewords, replace=len(frames) < codewords)
        for first, end in pairwise(BOUNDS)
    ]
    variances = np.tile(frames.var(axis=0) / 2 + 1e-6, (codewords, 1))
    return Codebooks(np.hstack(means, dtype=np.float32), variances.astype(np.float32))


def reestimate_codebooks(old: Codebooks, statistics: Statistics) -> Codebooks:
    seen, prior = statistics.codeword_frames(), CODEWORD_PRIOR_FRAMES
    means = (statistics.sums + prior * old.means) / (seen + prior)
    squares = (statistics.squares + prior * (old.variances + old.means**2)) / (seen + prior)
    overall = np.average(squares, 0, seen + prior) - np.average(means, 0, seen + prior) ** 2
    variances = np.maximum(squares - means**2, VARIANCE_FLOOR * overall + 1e-6)
    return Codebooks(means.astype(np.float32), variances.astype(np.float32))


def adapt_codebooks(prior: Codebooks, statistics: Statistics) -> Codebooks:
    """Move the means by MAP."""
    frames = statistics.codeword_frames() + MAP_PRIOR_FRAMES
    means = (statistics.sums + MAP_PRIOR_FRAMES * prior.means) / frames
    return prior._replace(means=means.astype(np.float32))


def reestimate_weights(counts: np.ndarray, free: np.ndarray) -> np.ndarray:
    """In the shape of `Statistics.counts`. `free` is each state's context-free state."""
    pooled = np.zeros((free.max() + 1, *counts.shape[1:]))
    np.add.at(pooled, free, counts)
    phones = adapt_weights(np.full(pooled.shape, 1 / counts.shape[2]), pooled, PHONE_PRIOR_FRAMES)
    return adapt_weights(phones[free], counts, STATE_PRIOR_FRAMES)


def adapt_weights(prior: np.ndarray, counts: np.ndarray, prior_frames: float) -> np.ndarray:
    """Move weights towards the counts, as far as those outweigh `prior_frames`."""
    frames = counts.sum(axis=2, keepdims=True)
    return ((counts + prior_frames * prior) / (frames + prior_frames)).astype(np.float32)
