"""Acoustic look-ahead: what a path must still lose from each state, whatever words it goes on to.

A Viterbi search runs backwards through every sequence of tied states that the phones' contexts
allow. It knows no words, so it is small, yet it tells the real search which states lead nowhere.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.scorer import NETWORK, LookAhead, Scorer, score_all, tabulated
from lvcsr.acoustic.topology import FIRST, LAST, STATES, TiedPhones, Transitions
from lvcsr.runtime.compiled import FLOOR, inlined, vector_kernel
from lvcsr.runtime.simd import SIMD_WIDTH, largest_between

PHONE_CHANGE_COST = 4.0  # stands in for what the words and the durations would cost
_FRAMES_AT_ONCE = 8 * SIMD_WIDTH  # enough for a quick matrix product, and still within the cache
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
    scorer: Scorer, graph: StateGraph, estimate: Callable[[slice], np.ndarray] | None = None
) -> Scorer:
    """Return the same scorer with its look-ahead, for which every state is scored on every frame.

    `estimate` gives the (frames, states or more) scores of some frames, in the scorer's place.
    """
    states, units = len(graph.stay), int(graph.from_units[0].max()) + 1
    if len(scorer.scores) != states:
        raise ValueError("the scorer and the graph have different states")
    if scorer.kind != NETWORK:
        scorer = tabulated(scorer)  # Gaussians cost too much twice
    entering = np.empty((scorer.frames, units), np.float32)
    look_ahead = LookAhead(entering, np.empty((scorer.frames, states), np.uint8))
    ahead = np.zeros(graph.from_joints[0].max() + 1, np.float32)
    after = np.empty(states, np.float32)
    for first in reversed(range(0, scorer.frames, _FRAMES_AT_ONCE)):
        frames = slice(first, first + _FRAMES_AT_ONCE)
        part = LookAhead(look_ahead.entering[frames], look_ahead.within[frames])
        scores = estimate(frames) if estimate else score_all(scorer, frames)
        if len(scores) != len(part.within) or scores.shape[1] < states:
            raise ValueError(f"scores of shape {scores.shape} do not fit the frames or the states")
        _look_ahead(scores, graph, part, ahead, after)
    return scorer._replace(look_ahead=look_ahead)


@vector_kernel
def _look_ahead(
    scores: np.ndarray,
    graph: StateGraph,
    look_ahead: LookAhead,
    ahead: np.ndarray,
    after: np.ndarray,
) -> None:
    """Go back through (frames, states) scores.

    `ahead` is each node's best score from frame t + 1 to the end, and `after` that of a state
    which holds frame t. Both are relative to the best.
    """
    for t in range(len(scores) - 1, -1, -1):
        _follow(graph.from_states, ahead, after, 0)
        for state in range(len(after)):
            after[state] = max(ahead[state] + graph.stay[state], after[state] + graph.leave[state])
        best = largest_between(after, 0, len(after))
        for state in range(len(after)):
            look_ahead.within[t, state] = np.int32(min(best - after[state], np.float32(_MOST)))
        for state in range(len(after)):
            ahead[state] = after[state] - best + scores[t, state]
        _follow(graph.from_joints, ahead, ahead, len(after))
        _follow(graph.from_units, ahead, look_ahead.entering[t], 0)
        best = largest_between(ahead, 0, len(after))
        for unit in range(look_ahead.entering.shape[1]):
            look_ahead.entering[t, unit] -= best


@inlined
def _follow(edges: np.ndarray, ahead: np.ndarray, best: np.ndarray, first: int) -> None:
    """Give each source, from `first` on, the best of what lies ahead of its targets."""
    for source in range(first, len(best)):
        best[np.uint64(source)] = FLOOR
    for edge in range(edges.shape[1]):
        best[edges[0, edge]] = max(best[edges[0, edge]], ahead[edges[1, edge]])
