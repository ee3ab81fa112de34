"""Acoustic look-ahead: what a path must still lose from each state, whatever words it goes on to.

A Viterbi search runs backwards through every sequence of tied states that the phones' contexts
allow. It knows no words, so it is small, yet it tells the real search which states lead nowhere.

The utterance is cut into 16 stretches, which are searched at once, one in each element of a SIMD
vector. Each search starts a little after its stretch: the best paths from all states soon meet, so
what comes later changes no difference between them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lvcsr.acoustic.scorer import NETWORK, LookAhead, Scorer, frame_scorer, tabulated
from lvcsr.acoustic.topology import FIRST, LAST, STATES, TiedPhones, Transitions
from lvcsr.runtime.compiled import FLOOR, inlined, kernel
from lvcsr.runtime.simd import (
    SIMD_WIDTH,
    aligned_empty,
    load,
    maximum,
    minimum,
    spread,
    store,
    store_bytes,
    transpose,
)

PHONE_CHANGE_COST = 4.0  # stands in for what the words and the durations would cost
LEAD_FRAMES = 16  # after a stretch, at which its search starts
_STEPS_AT_ONCE = 4  # enough for a quick matrix product, and still within the cache
_MOST = 255  # a loss is kept in one byte


class StateGraph(NamedTuple):
    """Which tied state may follow which.

    Its nodes are the states, and after them non-emitting joints: the points between two phones,
    in a word or between words. Joints that lead to the same states are one.
    Edges are (2, edges) uint32, sources and targets.
    """

    from_states: np.ndarray
    from_joints: np.ndarray
    from_units: np.ndarray  # to the states that each may start with
    leave: np.ndarray  # (states,) float32 log-probabilities
    stay: np.ndarray


def state_graph(topology: TiedPhones, transitions: Transitions) -> StateGraph:
    table, units, states = topology.table, len(topology.units), len(transitions.stay)
    position, left, unit, right = map(np.asarray, np.indices(table.shape[:-1]))
    first = table[..., 0]
    before = 2 * (left * units + unit) + (position & FIRST > 0)
    after = 2 * (unit * units + right) + (position & LAST > 0)
    leads_to = np.zeros((2 * units**2, states), bool)
    leads_to[before, first] = True
    _, joint = np.unique(np.packbits(leads_to, axis=1), axis=0, return_inverse=True)
    before, after = states + joint.ravel()[before], states + joint.ravel()[after]
    onward = np.concatenate([table[..., 1:], after[..., None]], axis=-1)
    leave = transitions.leave.copy()
    leave[np.unique(table[..., STATES - 1])] -= PHONE_CHANGE_COST
    edges = _edges(table, onward), _edges(before, first), _edges(unit, first)
    return StateGraph(*edges, leave, transitions.stay)


def _edges(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Each distinct edge. Those of one source lie apart, or each would wait for the one before."""
    source, target = np.divmod(np.unique(sources.astype(np.int64) << 32 | targets), 1 << 32)
    rank = np.arange(len(source)) - np.searchsorted(source, source)
    return np.array([source, target], np.uint32)[:, np.argsort(rank, kind="stable")].copy()


def with_look_ahead(
    scorer: Scorer, graph: StateGraph, estimate: Callable[[np.ndarray], np.ndarray] | None = None
) -> Scorer:
    """Return the same scorer with its look-ahead, for which every state is scored on every frame.

    `estimate` gives the (frames, states or more) scores of the frames with some numbers, in the
    scorer's place.
    """
    states, units = len(graph.stay), int(graph.from_units[0].max()) + 1
    if len(scorer.scores) != states:
        raise ValueError("the scorer and the graph have different states")
    if scorer.kind != NETWORK:
        scorer = tabulated(scorer)  # Gaussians cost too much twice
    estimate, length = estimate or frame_scorer(scorer), -(-scorer.frames // SIMD_WIDTH)
    steps = min(length + LEAD_FRAMES, scorer.frames)
    frames = np.arange(steps)[:, None] + length * np.arange(SIMD_WIDTH)
    is_inside = (frames < scorer.frames).astype(np.float32)
    entering = np.empty((SIMD_WIDTH * length, units), np.float32)
    within = np.empty((SIMD_WIDTH * length, states + -states % SIMD_WIDTH), np.uint8)
    sizes = int(graph.from_joints[0].max()) + 1, states, units, SIMD_WIDTH, SIMD_WIDTH
    work = _Work(*(aligned_empty((size, SIMD_WIDTH)) for size in sizes))
    work.ahead[:] = work.by_state[:] = 0
    for first in reversed(range(0, steps, _STEPS_AT_ONCE)):
        some = slice(first, first + _STEPS_AT_ONCE)
        scores = estimate(frames[some].ravel().clip(max=scorer.frames - 1))
        if len(scores) != frames[some].size or scores.shape[1] < states:
            raise ValueError(f"scores of shape {scores.shape} do not fit the frames or the states")
        if scores.shape[1] % SIMD_WIDTH:
            scores = np.pad(scores, ((0, 0), (0, -scores.shape[1] % SIMD_WIDTH)))
        scores = np.ascontiguousarray(scores, np.float32)
        _look_ahead(scores, is_inside[some], first, graph, work, LookAhead(entering, within))
    return scorer._replace(look_ahead=LookAhead(entering[: scorer.frames], within[: scorer.frames]))


class _Work(NamedTuple):
    """Each row is a vector, with an element for each stretch. Scores are relative to the best."""

    ahead: np.ndarray  # by node, its best score from the next frame on
    after: np.ndarray  # by state, the same if it holds this frame
    units: np.ndarray  # by unit, its best score if it starts with this frame
    by_state: np.ndarray  # the scores, and then the losses, of 16 states
    by_stretch: np.ndarray  # those losses transposed


@kernel
def _look_ahead(
    scores: np.ndarray,
    is_inside: np.ndarray,
    first: int,
    graph: StateGraph,
    work: _Work,
    out: LookAhead,
) -> None:
    """Go back through (steps * 16, states) scores, of each stretch's frames from `first` on."""
    ahead, after, units, by_state, by_stretch = work
    length, across = len(out.within) // SIMD_WIDTH, scores.shape[1] // SIMD_WIDTH
    for step in range(len(is_inside) - 1, -1, -1):
        t, best, best_ahead = first + step, _best_after(graph, ahead, after), spread(FLOOR)
        for start in range(0, len(after), SIMD_WIDTH):
            transpose(scores, step * SIMD_WIDTH * across + start // SIMD_WIDTH, across, by_state)
            for state in range(start, min(start + SIMD_WIDTH, len(after))):
                loss = best - load(after, state)
                # Beyond the utterance's end, all states are as good as each other.
                score = (load(by_state, state - start) - loss) * load(is_inside, step)
                best_ahead = maximum(best_ahead, score)
                store(ahead, state, score)
                store(by_state, state - start, minimum(loss, spread(_MOST)))
            if t < length:
                transpose(by_state, 0, 1, by_stretch)
                for stretch in range(SIMD_WIDTH):
                    losses = load(by_stretch, stretch)
                    store_bytes(out.within[stretch * length + t], start // SIMD_WIDTH, losses)
        _follow(graph.from_joints, ahead, ahead, len(after))
        if t < length:
            _follow(graph.from_units, ahead, units, 0)
            for unit in range(len(units)):
                store(units, unit, load(units, unit) - best_ahead)
                for stretch in range(SIMD_WIDTH):
                    out.entering[stretch * length + t, unit] = units[unit, stretch]


@inlined
def _best_after(graph: StateGraph, ahead: np.ndarray, after: np.ndarray) -> Any:
    """Let each state stay or leave, whichever is better. Return the best of them all."""
    _follow(graph.from_states, ahead, after, 0)
    best = spread(FLOOR)
    for state in range(len(after)):
        staying = load(ahead, state) + spread(graph.stay[state])
        score = maximum(staying, load(after, state) + spread(graph.leave[state]))
        store(after, state, score)
        best = maximum(best, score)
    return best


@inlined
def _follow(edges: np.ndarray, ahead: np.ndarray, best: np.ndarray, first: int) -> None:
    """Give each source, from `first` on, the best of what lies ahead of its targets."""
    for source in range(first, len(best)):
        store(best, source, spread(FLOOR))
    for edge in range(edges.shape[1]):
        source, target = edges[0, edge], edges[1, edge]
        store(best, source, maximum(load(best, source), load(ahead, target)))
