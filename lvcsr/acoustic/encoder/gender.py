"""Gender identification: for each stretch of one voice, or for each utterance."""

from collections.abc import Sequence

import numpy as np

from lvcsr.options import SEXES

# An utterance this long, with log-odds this far from 0, keeps its own gender against its group's.
CLEAR_SECONDS, CLEAR_ODDS = 2.0, 1.5
# What a change of gender costs within an utterance and between two, in natural logarithms.
CHANGE_COST, BORDER_COST = 4.0, 2.0


def gender_stretches(evidence: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return each utterance's (frames,) places in SEXES, from its `VoiceFrames.male`.

    This is a Viterbi search with two states, of whose scores only the difference matters.
    """
    leads, limits, lead = [], [], 0.0
    for own in evidence:
        for frame, odds in enumerate(own.tolist()):
            limits.append(limit := CHANGE_COST if frame else BORDER_COST)
            leads.append(lead := max(-limit, min(lead, limit)) + odds)
    sexes, is_male, limit = np.zeros(len(leads), int), False, -1.0
    for frame in reversed(range(len(leads))):
        if abs(leads[frame]) > limit:  # then the best path to either state comes through the leader
            is_male = leads[frame] > 0
        sexes[frame], limit = is_male, limits[frame]
    return np.split(sexes, np.cumsum([len(own) for own in evidence])[:-1])


def identify_genders(
    identifier: np.ndarray, voices: np.ndarray, seconds: Sequence[float]
) -> list[str]:
    """For each of one speaker's utterances, by a logistic model of their `voice_summary`."""
    odds = voices @ identifier[:-1] + identifier[-1]
    clear = (np.array(seconds) >= CLEAR_SECONDS) & (np.abs(odds) >= CLEAR_ODDS)
    pooled = np.dot(odds, seconds)
    return [SEXES[int(male)] for male in np.where(clear, odds, pooled) > 0]
