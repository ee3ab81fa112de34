"""Whether one system is better than another on the same references."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from lvcsr.errors import InputError
from lvcsr.scoring.alignment import Alignment
from lvcsr.scoring.bootstrap import Interval, resample
from lvcsr.scoring.counts import errors_in
from lvcsr.scoring.report import Report


@dataclass(frozen=True)
class MatchedPairs:
    """NIST's matched-pairs sentence-segment word error test (Gillick and Cox, 1989)."""

    segments: int
    z: float | None  # None where the differences do not vary
    p_value: float  # two-sided


class Change(NamedTuple):
    """An utterance, and the errors that each system makes in it."""

    id: str
    first: int
    second: int


@dataclass(frozen=True)
class Comparison:
    """Differences are the second system's word error minus the first's, in points."""

    first: Report = field(repr=False)
    second: Report = field(repr=False)
    difference: float
    interval: Interval  # from a paired bootstrap
    p_value: float  # of that bootstrap, two-sided
    matched_pairs: MatchedPairs
    changes: tuple[Change, ...] = field(repr=False)  # the largest first


def compare(first: Report, second: Report) -> Comparison:
    """Compare the reports of two systems on the same references."""
    if first.alignments.keys() != second.alignments.keys():
        raise InputError("the two reports cover other utterances. Score both on one reference.")
    if (first.normalization_detail, first.costs) != (second.normalization_detail, second.costs):
        raise InputError("the two reports were scored differently. Use the same options for both.")
    pairs = {name: (one, second.alignments[name]) for name, one in first.alignments.items()}
    changes = [
        Change(name, errors_in(a.steps), errors_in(b.steps)) for name, (a, b) in pairs.items()
    ]
    # Alternations can give the systems other word counts: bring both to the first one's total.
    scale = (first.words or 1) / (second.words or 1)
    interval, rates = resample(
        [change.second * scale - change.first for change in changes],
        [len(a.steps) - a.steps.count("I") for a, _ in pairs.values()],
        first.speakers,
    )
    beyond_zero = min(int((rates <= 0).sum()), int((rates >= 0).sum()))
    differing = [change for change in changes if change.first != change.second]
    return Comparison(
        first,
        second,
        second.wer - first.wer,
        interval,
        min(1.0, 2 * (beyond_zero + 1) / (len(rates) + 1)) if interval.units > 1 else 1.0,
        _matched_pairs([gap for pair in pairs.values() for gap in _segment_differences(*pair)]),
        tuple(sorted(differing, key=lambda change: -abs(change.second - change.first))),
    )


def _matched_pairs(differences: list[int]) -> MatchedPairs:
    count = len(differences)
    if len(set(differences)) < 2:
        # With no spread there is no z, but the chance that every sign agrees is known.
        return MatchedPairs(count, None, 0.5 ** (count - 1) if any(differences) else 1.0)
    z = float(np.mean(differences) / np.std(differences, ddof=1) * math.sqrt(count))
    return MatchedPairs(count, z, math.erfc(abs(z) / math.sqrt(2)))


def _segment_differences(first: Alignment, second: Alignment) -> Iterator[int]:
    """Cut where both systems get two words in a row right; compare each piece with an error."""
    clean = _clean_places(first), _clean_places(second)
    cuts = [(0, 0)]
    for run in Levenshtein.editops(first.reference, second.reference).as_matching_blocks():
        for offset in range(1, run.size):
            if run.a + offset in clean[0] and run.b + offset in clean[1]:
                cuts.append((clean[0][run.a + offset], clean[1][run.b + offset]))
    cuts.append((errors_in(first.steps), errors_in(second.steps)))
    for before, after in pairwise(cuts):
        if before != after:
            yield (after[1] - before[1]) - (after[0] - before[0])


def _clean_places(alignment: Alignment) -> dict[int, int]:
    """The errors made so far, at each right reference word that directly follows another."""
    places, word, errors, latest = {}, 0, 0, ""
    for step in alignment.steps.replace("i", "").replace("d", "C"):
        if step == latest == "C":
            places[word] = errors
        word, errors, latest = word + (step != "I"), errors + (step != "C"), step
    return places
