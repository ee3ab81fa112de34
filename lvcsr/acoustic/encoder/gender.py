"""Gender identification: a logistic model of the encoder's first layers."""

from collections.abc import Sequence

import numpy as np

from lvcsr.options import SEXES

# An utterance this long, with log-odds this far from 0, keeps its own gender against its group's.
CLEAR_SECONDS, CLEAR_ODDS = 2.0, 1.5


def identify_genders(
    identifier: np.ndarray, voices: np.ndarray, seconds: Sequence[float]
) -> list[str]:
    """For each of one speaker's utterances, from their (utterances, size) `voice_summary`."""
    odds = voices @ identifier[:-1] + identifier[-1]
    clear = (np.array(seconds) >= CLEAR_SECONDS) & (np.abs(odds) >= CLEAR_ODDS)
    pooled = np.dot(odds, seconds)
    return [SEXES[int(male)] for male in np.where(clear, odds, pooled) > 0]
