"""Acoustic log-likelihoods of states on frames: all that the search sees of an utterance.

A state is scored when the search first asks for it, for a block of 16 frames at once, one frame to
each element of a SIMD vector. So each pass pays only for its active states.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.runtime.compiled import FLOOR, inlined, kernel, step
from lvcsr.runtime.simd import SIMD_WIDTH, load, maximum, spread, store

SILENCE_STATES = 3  # of a phone HMM: states 0, 1 and 2
# The kinds of scorer: known scores, Gaussians, a network's output layer, or the last two summed.
TABLE, MIXTURES, NETWORK, HYBRID = range(4)


class LookAhead(NamedTuple):
    """What the rest of the utterance loses against its best path. Either part may have no rows."""

    entering: np.ndarray  # (frames, units) float32, at most 0: if the unit starts with this frame
    within: np.ndarray  # (frames, states or more) uint8, the loss: after this frame in the state


NO_LOOK_AHEAD = LookAhead(np.zeros((0, 0), np.float32), np.zeros((0, 0), np.uint8))
_EMPTY = np.zeros((0, 0), np.float32)
_NO_MIXTURES = PackedMixtures(np.zeros(0, np.int64), _EMPTY, _EMPTY, np.zeros(0, np.float32))


class Scorer(NamedTuple):
    kind: int
    frames: int
    blocks: np.ndarray  # (blocks, dimensions, SIMD_WIDTH) features; a TABLE's scores
    mixtures: PackedMixtures
    background: np.ndarray  # (blocks, 1, SIMD_WIDTH) a further component of the silence states
    mixture_weight: float
    hidden: np.ndarray  # (blocks, units, SIMD_WIDTH) a DNN's last hidden layer; may have no units
    output: np.ndarray  # (states, units) its output layer, whose scores add to the mixtures'
    scores: (
        np.ndarray
    )  # (states, SIMD_WIDTH) each state's scores in the block where it was last needed
    scored_block: np.ndarray  # (states,) int32, which block that was
    look_ahead: LookAhead = NO_LOOK_AHEAD


def gaussian_scorer(
    mixtures: PackedMixtures, features: np.ndarray, background: np.ndarray | None = None
) -> Scorer:
    """Scores (frames, dimensions) features. `background` is a (frames,) log-likelihood."""
    if features.shape[1] != mixtures.scale.shape[1]:
        raise ValueError(f"features of shape {features.shape} do not fit the mixtures")
    return _scorer(MIXTURES, features, mixtures, len(mixtures.starts) - 1, background)


def with_dnn(
    scorer: Scorer, hidden: np.ndarray, output: np.ndarray, mixture_weight: float
) -> Scorer:
    """Add (frames, units) `hidden` times (states, units) `output` to a Gaussian scorer's scores."""
    if scorer.kind != MIXTURES:
        raise ValueError("a DNN's scores are added to those of Gaussians only")
    if hidden.shape != (scorer.frames, output.shape[1]) or len(output) != len(scorer.scores):
        raise ValueError("the DNN does not fit the frames or the states")
    output, weight = np.ascontiguousarray(output, np.float32), float(mixture_weight)
    kind, hidden = HYBRID if weight else NETWORK, _in_blocks(hidden)
    return scorer._replace(kind=kind, mixture_weight=weight, hidden=hidden, output=output)


def network_scorer(hidden: np.ndarray, output: np.ndarray) -> Scorer:
    """Scores are (frames, units) `hidden` times (states, units) `output`."""
    if hidden.shape[1] != output.shape[1]:
        raise ValueError("the hidden layer does not fit the output layer")
    empty = _scorer(NETWORK, hidden[:, :0], _NO_MIXTURES, len(output), None)
    return empty._replace(hidden=_in_blocks(hidden), output=np.ascontiguousarray(output, "f4"))


def table_scorer(scores: np.ndarray) -> Scorer:
    """Serves (frames, states) scores that are already known, such as a network's output."""
    return _scorer(TABLE, scores, _NO_MIXTURES, scores.shape[1], None)


def tabulated(
    scorer: Scorer, stand_in: np.ndarray | None = None, others: np.ndarray | None = None
) -> Scorer:
    """The same scores, all worked out now: for scores that are costly, and needed twice.

    Where (blocks, states) `stand_in` is not -1, it names a row of (blocks, rows, SIMD_WIDTH)
    `others` to take instead.
    """
    if scorer.kind == TABLE:
        return scorer
    count, states = len(scorer.background), len(scorer.scores)
    if stand_in is None or others is None:
        stand_in, others = np.full((count, states), -1), scorer.blocks
    if stand_in.shape != (len(others), states) or stand_in.max(initial=-1) >= others.shape[1]:
        raise ValueError("the stand-ins do not fit the blocks or the states")
    blocks = _aligned_zeros(count * states).reshape(count, states, SIMD_WIDTH)
    _score_all(scorer, stand_in, others, blocks)
    return table_scorer(np.zeros((0, states)))._replace(frames=scorer.frames, blocks=blocks)


def _scorer(
    kind: int,
    rows: np.ndarray,
    mixtures: PackedMixtures,
    states: int,
    background: np.ndarray | None,
) -> Scorer:
    extra = np.full(len(rows), FLOOR) if background is None else background
    return Scorer(
        kind=kind,
        frames=len(rows),
        blocks=_in_blocks(rows),
        mixtures=mixtures,
        background=_in_blocks(extra[:, None]),
        mixture_weight=1.0,
        hidden=np.zeros((0, 0, SIMD_WIDTH), np.float32),
        output=np.zeros((states, 0), np.float32),
        scores=_aligned_zeros(states),
        scored_block=np.full(states, -1, np.int32),
    )


def _aligned_zeros(rows: int) -> np.ndarray:
    """(rows, SIMD_WIDTH) with each row in one cache line."""
    memory = np.zeros((rows + 1) * SIMD_WIDTH, np.float32)
    skip = -memory.ctypes.data // 4 % SIMD_WIDTH
    return memory[skip : skip + rows * SIMD_WIDTH].reshape(rows, SIMD_WIDTH)


def _in_blocks(rows: np.ndarray) -> np.ndarray:
    count, width = -(-len(rows) // SIMD_WIDTH), rows.shape[1]
    padded = np.zeros((count * SIMD_WIDTH, width), np.float32)
    padded[: len(rows)] = rows
    blocks = _aligned_zeros(count * width).reshape(count, width, SIMD_WIDTH)
    blocks[:] = padded.reshape(count, SIMD_WIDTH, width).transpose(0, 2, 1)
    return blocks


def score_all(scorer: Scorer, frames: slice = slice(None)) -> np.ndarray:
    """(frames, states) every score. The frames start at the start of a block."""
    first, end, _ = frames.indices(scorer.frames)
    blocks = slice(first // SIMD_WIDTH, -(-end // SIMD_WIDTH))
    if scorer.kind == NETWORK:
        return _in_rows(scorer.hidden[blocks])[: end - first] @ scorer.output.T
    return _in_rows(tabulated(scorer).blocks[blocks])[: end - first]


def frame_scorer(scorer: Scorer) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from the numbers of any frames to their (frames, states) scores."""
    if scorer.kind != NETWORK:
        return score_all(scorer).__getitem__
    hidden = _in_rows(scorer.hidden)
    return lambda frames: hidden[frames] @ scorer.output.T


def _in_rows(blocks: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(blocks.transpose(0, 2, 1)).reshape(-1, blocks.shape[1])


@kernel
def _score_all(
    scorer: Scorer, stand_in: np.ndarray, others: np.ndarray, blocks: np.ndarray
) -> None:
    states = len(scorer.scores)
    for block in range(len(blocks)):
        for state in range(states):
            if stand_in[block, state] < 0:
                _score_block(scorer, state, block)
                scores = load(scorer.scores, state)
            else:
                scores = load(others, block * others.shape[1] + stand_in[block, state])
            store(blocks, block * states + state, scores)


@inlined
def state_score(scorer: Scorer, state: int, t: int) -> float:
    """The log-likelihood of frame t in a state."""
    block = t // SIMD_WIDTH
    if scorer.scored_block[state] != block:
        _score_block(scorer, np.int64(state), block)
    return scorer.scores[state, t & (SIMD_WIDTH - 1)]


@step
def _score_block(scorer: Scorer, state: int, block: int) -> None:
    scorer.scored_block[state] = block
    if scorer.kind == TABLE:
        total = load(scorer.blocks, block * scorer.blocks.shape[1] + state)
    else:
        total = _dnn_scores(scorer, np.uint64(state), block)
        if scorer.kind != NETWORK:
            total = total + _mixture_scores(scorer, state, block) * spread(scorer.mixture_weight)
    store(scorer.scores, state, total)


@inlined
def _dnn_scores(scorer: Scorer, state: int, block: int) -> Any:
    hidden, weights, units = scorer.hidden, scorer.output, scorer.hidden.shape[1]
    a = b = c = d = spread(0.0)
    for i in range(0, units - 3, 4):
        a = a + load(hidden, block * units + i) * spread(weights[state, np.uint64(i)])
        b = b + load(hidden, block * units + i + 1) * spread(weights[state, np.uint64(i + 1)])
        c = c + load(hidden, block * units + i + 2) * spread(weights[state, np.uint64(i + 2)])
        d = d + load(hidden, block * units + i + 3) * spread(weights[state, np.uint64(i + 3)])
    for i in range(units - units % 4, units):
        a = a + load(hidden, block * units + i) * spread(weights[state, np.uint64(i)])
    return a + b + c + d


@inlined
def _mixture_scores(scorer: Scorer, state: int, block: int) -> Any:
    mixtures, dimensions = scorer.mixtures, scorer.blocks.shape[1]
    total = load(scorer.background, block) if state < SILENCE_STATES else spread(FLOOR)
    scale, shift, last = mixtures.scale, mixtures.shift, mixtures.starts[state + 1] - 1
    # Four Gaussians at a time, so that the processor never waits for one sum.
    for first in range(mixtures.starts[state], last + 1, 4):
        a, b = np.uint64(first), np.uint64(min(first + 1, last))
        c, d = np.uint64(min(first + 2, last)), np.uint64(min(first + 3, last))
        sum_a = spread(mixtures.constant[a])
        sum_b = spread(mixtures.constant[b] if b != a else FLOOR)
        sum_c = spread(mixtures.constant[c] if c != b else FLOOR)
        sum_d = spread(mixtures.constant[d] if d != c else FLOOR)
        for i in range(dimensions):
            x = load(scorer.blocks, block * dimensions + i)
            sum_a = _less_square(sum_a, x, scale[a, i], shift[a, i])
            sum_b = _less_square(sum_b, x, scale[b, i], shift[b, i])
            sum_c = _less_square(sum_c, x, scale[c, i], shift[c, i])
            sum_d = _less_square(sum_d, x, scale[d, i], shift[d, i])
        total = _log_add(total, _log_add(_log_add(sum_a, sum_b), _log_add(sum_c, sum_d)))
    return total


@inlined
def _less_square(total: Any, x: Any, scale: float, shift: float) -> Any:
    z = x * spread(scale) + spread(shift)
    return total - z * z


@inlined
def _log_add(a: Any, b: Any) -> Any:
    """log(e^a + e^b) within 0.01, as max(a, b) + log(2) (1 - |a - b| / 10.7)^8."""
    closeness = maximum(spread(1.0) - maximum(a - b, b - a) * spread(1 / 10.7), spread(0.0))
    square = closeness * closeness
    fourth = square * square
    return maximum(a, b) + fourth * fourth * spread(0.693147)
