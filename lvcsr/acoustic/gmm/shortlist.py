"""Scoring only the tied states whose phones score near the best: "rich get richer" (Huang et al.).

It serves pass 1 of a model with no DNN, whose look-ahead needs a score for every state.
"""

import numpy as np

from lvcsr.acoustic.scorer import SILENCE_STATES, Scorer, tabulated
from lvcsr.acoustic.topology import STATES, TiedPhones


def context_free_states(topology: TiedPhones, states: int) -> np.ndarray:
    """(states,) the state of the phone loop that each tied state is a variant of."""
    free = np.zeros(states, np.int64)
    for unit in range(len(topology.units)):
        free[topology.table[:, :, unit]] = STATES * unit + np.arange(STATES)
    return free


def shortlisted(tied: Scorer, loop: Scorer, free: np.ndarray, margin: float) -> Scorer:
    """A table of scores. In each block of frames, a tied state is scored if its context-free state
    comes within `margin` of the best one on some frame. Otherwise it takes that state's scores."""
    coarse = tabulated(loop).blocks
    close = (coarse >= coarse.max(axis=1, keepdims=True) - margin).any(axis=2)
    close[:, :SILENCE_STATES] = True
    return tabulated(tied, np.where(close.take(free, axis=1), -1, free), coarse)
