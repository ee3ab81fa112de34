"""Gender identification: an ergodic HMM of context-free phones for each gender."""

from collections.abc import Mapping, Sequence

import numpy as np

from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.acoustic.scorer import gaussian_scorer, score_all
from lvcsr.acoustic.topology import STATES
from lvcsr.runtime.compiled import FLOOR, kernel

PHONE_CHANGE_COST = 4.0
FRAME_STEP = 3  # a voice shows as well in every third frame, at a third of the cost
# An utterance this long, and this much likelier a frame, keeps its own gender against its group's.
CLEAR_FRAMES, CLEAR_MARGIN = 400, 0.4


def identify_genders(
    loops: Mapping[str, PackedMixtures], features: Sequence[np.ndarray], silent: Sequence[bool]
) -> list[str]:
    """For each of one speaker's utterances, the gender whose loop fits the group best."""
    fits = [
        {gender: FRAME_STEP * loop_score(loop, own[::FRAME_STEP]) for gender, loop in loops.items()}
        for own in features
    ]
    spoken = [fit for fit, skip in zip(fits, silent, strict=True) if not skip]
    pooled = max(loops, key=lambda gender: sum(fit[gender] for fit in spoken))
    genders = []
    for fit, frames in zip(fits, map(len, features), strict=True):
        best = max(fit, key=fit.__getitem__)
        clear = frames >= CLEAR_FRAMES and fit[best] - fit[pooled] > CLEAR_MARGIN * frames
        genders.append(best if clear else pooled)
    return genders


def loop_score(mixtures: PackedMixtures, features: np.ndarray) -> float:
    """The best path's. `mixtures` has STATES states a phone; `features` is (frames, size)."""
    scores = score_all(gaussian_scorer(mixtures, features))
    return _viterbi(scores, np.zeros(scores.shape[1]))


@kernel
def _viterbi(scores: np.ndarray, paths: np.ndarray) -> float:
    best, ended = 0.0, FLOOR
    for t in range(len(scores)):
        entering, best, ended = ended - PHONE_CHANGE_COST, FLOOR, FLOOR
        for first in range(0, len(paths), STATES):
            for state in range(first + STATES - 1, first - 1, -1):
                arriving = paths[state - 1] if state > first else entering
                paths[state] = max(paths[state], arriving) + scores[t, state]
                best = max(best, paths[state])
            ended = max(ended, paths[first + STATES - 1])
    return best
