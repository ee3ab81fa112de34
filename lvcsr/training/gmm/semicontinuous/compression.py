"""Making the runs of weights long: like states become neighbours, and like weights one level."""

import numpy as np

from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.acoustic.semicontinuous.codebooks import STREAMS
from lvcsr.acoustic.semicontinuous.runs import LEVELS, WEIGHTS, Runs, decode_runs, encode_runs

# One more run must gain this much log-likelihood a frame, summed over the states that it covers.
RUN_COST = 1e-3


def similar_order(weights: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The states in a new order, from (states, STREAMS, codewords) weights. Silence stays first.

    The variants of one context-free state, given by `free`, are alike and stay together.
    """
    points = np.sqrt(weights.reshape(len(weights), -1))  # for Hellinger's distance
    speech = np.arange(SILENCE_STATES, len(weights))
    families = [speech[free[speech] == each] for each in np.unique(free[speech])]
    order = list(range(SILENCE_STATES))
    for family in _chain(np.array([points[own].mean(axis=0) for own in families]), points[0]):
        order += families[family][_chain(points[families[family]], points[order[-1]])].tolist()
    return np.array(order)


def _chain(points: np.ndarray, start: np.ndarray) -> list[int]:
    """A path through all the points that always goes on to the nearest one left."""
    path: list[int] = []
    left, here = list(range(len(points))), start
    while left:
        path.append(left.pop(int(((points[left] - here) ** 2).sum(axis=1).argmin())))
        here = points[path[-1]]
    return path


def quantize(weights: np.ndarray, run_cost: float = RUN_COST) -> Runs:
    """The levels that lose the least likelihood, when each change of level has a cost as well.

    This is a Viterbi search along the states, for all codewords at once.
    """
    by_state = weights.reshape(len(weights), -1)
    rows, levels = np.arange(by_state.shape[1]), WEIGHTS[:, None].astype(np.float64)
    costs = np.zeros((LEVELS, len(rows)))
    cheapest = np.empty(by_state.shape, np.uint8)  # the level to come from, if it changes
    changes = np.empty((len(by_state), LEVELS, len(rows)), bool)
    for state, wanted in enumerate(by_state):
        cheapest[state] = costs.argmin(axis=0)
        costs -= costs.min(axis=0)
        changes[state] = costs > run_cost
        # Kullback and Leibler's divergence, as it is for weights that need not sum to 1.
        costs = np.minimum(costs, run_cost) + levels - wanted * np.log(levels)
    table, level = np.empty(by_state.shape, np.uint8), costs.argmin(axis=0)
    for state in reversed(range(len(by_state))):
        table[state] = level
        level = np.where(changes[state, level, rows], cheapest[state], level)
    return encode_runs(np.ascontiguousarray(table.T))


def weights_of(runs: Runs) -> np.ndarray:
    """(states, STREAMS, codewords): the reverse of `quantize`, but for its rounding."""
    return WEIGHTS[decode_runs(runs).T].reshape(runs.states, STREAMS, -1)
