"""How much to take from each count, estimated from how many n-grams occur once, twice...

Each function returns a table: entry c is taken from a count of c, and the last entry from all
larger counts.
"""

import logging

import numpy as np

from lvcsr.lm.trie import steps

logger = logging.getLogger(__name__)

_KATZ_LIMIT = 7  # larger counts are trusted as they are
_FALLBACK = np.array([0, 0.5, 1.0, 1.5])


def _counts_of_counts(times: np.ndarray, largest: int) -> np.ndarray:
    totals = np.zeros(largest + 2)
    for rows in steps(len(times)):
        totals += np.bincount(np.minimum(times[rows], largest + 1), minlength=largest + 2)
    return totals[:-1]


def kneser_ney_discounts(times: np.ndarray, order: int) -> np.ndarray:
    """The three discounts of modified Kneser-Ney (Chen and Goodman, 1998)."""
    having = _counts_of_counts(times, 4)
    if having[1:].all() and ((discounts := _chen_goodman(having))[1:] > 0).all():
        return discounts
    return _fall_back("Kneser-Ney", order)


def scaled_discounts(times: np.ndarray, order: int, scale: float) -> np.ndarray:
    """Kneser-Ney's times `scale`, kept proper however few the n-grams are."""
    discounts = scale * _chen_goodman(_counts_of_counts(times, 4) + 1)
    return np.clip(discounts, [0, 0.1, 0.1, 0.1], 0.98 * np.arange(4))


def _chen_goodman(having: np.ndarray) -> np.ndarray:
    count, ratio = np.arange(1, 4), having[1] / (having[1] + 2 * having[2])
    return np.concatenate([[0], count - (count + 1) * ratio * having[2:] / having[1:-1]])


def good_turing_discounts(times: np.ndarray, order: int) -> np.ndarray:
    """Katz's (1987) discounts, up to the largest count for which they are all proper."""
    having = _counts_of_counts(times, _KATZ_LIMIT + 1)
    for limit in range(_KATZ_LIMIT, 1, -1):
        if not having[1 : limit + 2].all() or (limit + 1) * having[limit + 1] >= having[1]:
            continue
        count = np.arange(1, limit + 1)
        turing = (count + 1) * having[count + 1] / having[count]
        discounts = (count - turing) / (1 - (limit + 1) * having[limit + 1] / having[1])
        if ((discounts > 0) & (discounts < count)).all():
            return np.concatenate([[0], discounts, [0]])
    return _fall_back("Good-Turing", order)


def _fall_back(method: str, order: int) -> np.ndarray:
    logger.info(
        "%s discounts cannot be estimated for %d-grams (little or repeated text, or a limited "
        "vocabulary): falling back to fixed discounts of 0.5, 1 and 1.5",
        method,
        order,
    )
    return _FALLBACK
