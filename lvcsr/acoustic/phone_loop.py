"""An ergodic HMM of context-free phones. It identifies gender and looks ahead for the search."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.acoustic.scorer import gaussian_scorer, score_all
from lvcsr.acoustic.topology import STATES
from lvcsr.compiled import kernel

PHONE_CHANGE_COST = 4.0
# An utterance this long, and this much likelier a frame, keeps its own gender against its group's.
CLEAR_FRAMES, CLEAR_MARGIN = 400, 0.4


class LoopResult(NamedTuple):
    score: float  # of the best path through the whole utterance
    # (frames, phones, STATES + 1) what the rest of the utterance loses against the best path, if
    # the phone starts at this frame (item 0), or is in one of its states after this frame.
    outlook: np.ndarray


def run_phone_loop(mixtures: PackedMixtures, features: np.ndarray) -> LoopResult:
    """`mixtures` has STATES states a phone; `features` is (frames, dimensions)."""
    scores = score_all(gaussian_scorer(mixtures, features))
    outlook = np.empty((len(features), scores.shape[1] // STATES, STATES + 1), np.float32)
    score = _viterbi_backwards(scores, np.zeros(scores.shape[1], np.float32), outlook)
    return LoopResult(score, outlook)


def identify_genders(
    loops: Sequence[Mapping[str | None, LoopResult]], silent: Sequence[bool]
) -> list[str | None]:
    """For each of one speaker's utterances, the gender whose loop fits the group best."""
    spoken = [own for own, skip in zip(loops, silent, strict=True) if not skip]
    pooled = max(loops[0], key=lambda gender: sum(own[gender].score for own in spoken))
    genders = []
    for own in loops:
        best, _ = max(own.items(), key=lambda item: item[1].score)
        frames, margin = len(own[best].outlook), own[best].score - own[pooled].score
        genders.append(
            best if frames >= CLEAR_FRAMES and margin > CLEAR_MARGIN * frames else pooled
        )
    return genders


@kernel
def _viterbi_backwards(scores: np.ndarray, rest: np.ndarray, outlook: np.ndarray) -> float:
    """`rest` is each state's best score from the next frame to the end, less `total`."""
    total, best, best_start = 0.0, np.float32(0), np.float32(0)
    for t in range(len(scores) - 1, -1, -1):
        total += float(best)
        shift, next_phone = best, best_start - np.float32(PHONE_CHANGE_COST)
        best = best_start = np.float32(-np.inf)
        for first in range(0, len(rest), STATES):
            for state in range(first, first + STATES):
                onward = rest[state + 1] if state < first + STATES - 1 else next_phone
                future = max(rest[state], onward) - shift
                outlook[t, first // STATES, state - first + 1] = future
                rest[state] = future + scores[t, state]
                best = max(best, rest[state])
            best_start = max(best_start, rest[first])
        for phone in range(outlook.shape[1]):
            outlook[t, phone, 0] = rest[phone * STATES] - best
    return total + float(best)
