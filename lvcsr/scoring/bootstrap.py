"""How far a rate would move with other speakers (Bisani and Ney, 2004)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

RESAMPLES = 2000
_CELLS_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class Interval:
    """A 95% interval, in percent, from resampling `units` of a kind: speaker or utterance."""

    low: float
    high: float
    by: str
    units: int


def resample(
    errors: Sequence[float], words: Sequence[int], speakers: Sequence[str]
) -> tuple[Interval, np.ndarray]:
    """The interval of errors over words, and the (RESAMPLES,) rates that it was read from.

    The arguments have an entry for each utterance. One with no speaker is drawn alone, and so
    is each of them when a single speaker says them all.
    """
    pooled = len(set(speakers)) > 1
    alone, totals = Counter[tuple[float, int]](), dict[str, tuple[float, int]]()
    for wrong, length, speaker in zip(errors, words, speakers, strict=True):
        if speaker and pooled:
            wrong_so_far, length_so_far = totals.get(speaker, (0, 0))
            totals[speaker] = wrong_so_far + wrong, length_so_far + length
        else:
            alone[wrong, length] += 1

    # Units with equal counts are drawn together, so the work hardly grows with the test set.
    kinds = sorted((alone + Counter(totals.values())).items())
    counts = np.array([kind for kind, _ in kinds])
    frequency = np.array([times for _, times in kinds])
    units, random = int(frequency.sum()), np.random.default_rng(0)
    rounds = np.array_split(np.arange(RESAMPLES), 1 + RESAMPLES * len(kinds) // _CELLS_AT_ONCE)
    sums = np.concatenate(
        [random.multinomial(units, frequency / units, len(part)) @ counts for part in rounds]
    )
    rates = np.sort(100 * sums[:, 0] / np.maximum(sums[:, 1], 1))
    tail = RESAMPLES // 40
    by = "speaker" if totals else "utterance"
    return Interval(float(rates[tail]), float(rates[-1 - tail]), by, units), rates
