"""Which of a system's speakers stands for which of the reference's."""

import numpy as np

from lvcsr.errors import InputError

MOST_SPEAKERS = 1000  # on either side of one recording


def agreement_table(reference_speakers: int, hypothesis_speakers: int) -> np.ndarray:
    """(reference, hypothesis) zeros, for the seconds or words that each pair has in common."""
    if max(reference_speakers, hypothesis_speakers) > MOST_SPEAKERS:
        raise InputError(
            f"a recording has over {MOST_SPEAKERS:,} speakers. Give each voice one label."
        )
    return np.zeros((reference_speakers, hypothesis_speakers))


def best_mapping(agreement: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the one-to-one mapping with the most agreement."""
    from scipy.optimize import linear_sum_assignment  # slow to load, and seldom needed

    return linear_sum_assignment(agreement, maximize=True)
