"""What every phone, and a free loop of them, makes of each frame: a word's rivals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvcsr.acoustic.gmm.shortlist import context_free_states
from lvcsr.acoustic.phone_hmm import PhoneHmm
from lvcsr.acoustic.scorer import Scorer, network_scorer, score_all
from lvcsr.acoustic.topology import STATES
from lvcsr.runtime.compiled import FLOOR, kernel, vector_kernel

PHONE_CHANGE_COST = 4.0  # in the loop
TEMPERATURE = 2.0  # flattens the posteriors, so that the runners-up show
_FRAMES_AT_ONCE = 128


@dataclass(frozen=True)
class Rivals:
    """Scores are a network's own log-likelihoods, less that of the frame's best state."""

    hidden: np.ndarray  # (frames, width) and
    output: np.ndarray  # (states, width), whose product scores the tied states
    best: np.ndarray  # (frames,) what is taken from that product
    free: np.ndarray  # (frames, units, STATES) the best of each state's variants in context

    def of_states(self, states: np.ndarray) -> np.ndarray:
        """The scores of the first frames, each in its own tied state."""
        frames = len(states)
        return np.einsum("ij,ij->i", self.hidden[:frames], self.output[states]) - self.best[:frames]

    def scorer(self, weight: float) -> Scorer:
        return network_scorer(np.float32(weight) * self.hidden, self.output)

    def at(self, frames: slice | np.ndarray) -> "Rivals":
        return Rivals(self.hidden[frames], self.output, self.best[frames], self.free[frames])

    @cached_property
    def by_phone(self) -> np.ndarray:
        """(frames, units) the best of each phone's states."""
        return np.maximum.reduce([self.free[..., state] for state in range(STATES)])

    @cached_property
    def posteriors(self) -> np.ndarray:
        """(frames, units)"""
        odds = np.exp(self.by_phone / np.float32(TEMPERATURE))
        return odds / odds.sum(axis=1, keepdims=True)

    @cached_property
    def loop(self) -> np.ndarray:
        return best_loop(self.free)


def best_loop(free: np.ndarray) -> np.ndarray:
    """(frames,) the best path of a loop of phones, as STATES * phone + state."""
    frames, units, _ = free.shape
    path, came_from = np.zeros(frames, np.int64), np.zeros((frames, units * STATES), np.int16)
    scores = np.ascontiguousarray(free.reshape(came_from.shape))
    _loop(scores, np.zeros(units * STATES), came_from, path)
    return path


class PhoneScores:
    """Reduces the scores of a model's tied states to those of its phones."""

    def __init__(self, acoustics: PhoneHmm) -> None:
        self._free = context_free_states(acoustics.topology, len(acoustics.transitions.stay))
        self._units, self._acoustics = len(acoustics.topology.units), acoustics

    def rivals(self, scorer: Scorer) -> Rivals:
        """`scorer` is of either pass, and has a network."""
        rows = scorer.hidden.transpose(0, 2, 1).reshape(-1, scorer.output.shape[1])
        hidden = rows[: scorer.frames] / np.float32(self._acoustics.network_weight(scorer))
        free = np.empty((scorer.frames, self._units, STATES), np.float32)
        for first in range(0, scorer.frames, _FRAMES_AT_ONCE):
            frames = slice(first, first + _FRAMES_AT_ONCE)
            free[frames] = self._by_free_state(scorer.output @ hidden[frames].T)
        best = free.max(axis=(1, 2))
        return Rivals(hidden, scorer.output, best, free - best[:, None, None])

    def free(self, scorer: Scorer) -> np.ndarray:
        """As `Rivals.free`, but from Gaussians where there is no network."""
        if scorer.output.shape[1]:
            return self.rivals(scorer).free
        free = self._by_free_state(np.ascontiguousarray(score_all(scorer).T))
        return free - free.max(axis=(1, 2), keepdims=True)

    def _by_free_state(self, scores: np.ndarray) -> np.ndarray:
        """(frames, units, STATES) from (tied states, frames)."""
        if len(scores) != len(self._free):
            raise ValueError("the scorer and the topology have different states")
        best = np.full((self._units * STATES, scores.shape[1]), FLOOR, np.float32)
        _group_maxima(scores, self._free, best)
        return best.T.reshape(-1, self._units, STATES)


@vector_kernel
def _group_maxima(scores: np.ndarray, group: np.ndarray, best: np.ndarray) -> None:
    for state in range(len(scores)):
        row, own = best[group[state]], scores[state]
        for t in range(len(row)):
            row[t] = max(row[t], own[t])


@kernel
def _loop(scores: np.ndarray, totals: np.ndarray, came_from: np.ndarray, path: np.ndarray) -> None:
    """Viterbi through (frames, states) scores. Any phone may follow any other."""
    for t in range(len(scores)):
        ended = STATES - 1
        for state in range(STATES - 1, len(totals), STATES):
            if totals[state] > totals[ended]:
                ended = state
        entering = totals[ended] - PHONE_CHANGE_COST
        for state in range(len(totals) - 1, -1, -1):
            before = state - 1 if state % STATES else ended
            moved = totals[before] if state % STATES else entering
            came_from[t, state] = before if moved > totals[state] else state
            totals[state] = max(moved, totals[state]) + scores[t, state]
    state = 0
    for other in range(len(totals)):
        if totals[other] > totals[state]:
            state = other
    for t in range(len(scores) - 1, -1, -1):
        path[t] = state
        state = came_from[t, state]
