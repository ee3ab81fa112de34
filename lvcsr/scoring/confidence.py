"""How well confidences tell right words from wrong ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

BINS = 10
_NEAREST_TO_CERTAIN = 1e-7  # sclite's floor


@dataclass(frozen=True)
class Bin:
    """The recognized words whose confidence lies from `low` up to `high`."""

    low: float
    high: float
    words: int
    errors: int
    mean_confidence: float


@dataclass(frozen=True)
class Confidence:
    """`nce` is 1 for perfect confidences and 0 for a constant; None if all are right, or wrong."""

    nce: float | None
    calibration_error: float  # the mean gap, over words, between a bin's confidence and accuracy
    bins: tuple[Bin, ...]  # those that hold a word


def judge_confidences(
    confidences: Sequence[float], right: Sequence[bool], forgiven: int = 0
) -> Confidence:
    """Normalized cross entropy and expected calibration error, from an entry for each word.

    sclite counts the `forgiven` optional words as right when it finds the constant to beat.
    """
    confidence, correct = np.array(confidences, float), np.array(right, bool)
    nce = None
    kinds = np.array([correct.sum() + forgiven, (~correct).sum()])
    if kinds.all():
        bounded = confidence.clip(_NEAREST_TO_CERTAIN, 1 - _NEAREST_TO_CERTAIN)
        with_confidence = np.log(np.where(correct, bounded, 1 - bounded)).sum()
        with_constant = kinds @ np.log(kinds / kinds.sum())
        nce = float(1 - with_confidence / with_constant)

    places = np.minimum((confidence * BINS).astype(int), BINS - 1)
    bins, gap = [], 0.0
    for place in sorted(set(places.tolist())):
        inside = places == place
        words, hits, expected = int(inside.sum()), int(correct[inside].sum()), confidence[inside]
        bins.append(
            Bin(place / BINS, (place + 1) / BINS, words, words - hits, float(expected.mean()))
        )
        gap += abs(float(expected.sum()) - hits)
    return Confidence(nce, gap / len(correct), tuple(bins))
