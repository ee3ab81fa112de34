"""Hits against a reference: misses, false alarms, and NIST's term-weighted value."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from lvcsr.spotting.hits import Hit

# From NIST's 2006 evaluation of spoken term detection.
BETA = 999.9  # the weight of a false alarm's probability against a miss's
TOLERANCE = 0.5  # seconds: from a hit's middle to the term, and between the words of a phrase


class Said(NamedTuple):
    """A word of the reference, or a term. Its times are the closest that are known."""

    text: str
    start: float = -math.inf
    end: float = math.inf


class Counts(NamedTuple):
    occurrences: int
    misses: int
    false_alarms: int


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """At the search's threshold. A ratio is None where it would divide by zero."""

    occurrences: int
    misses: int
    false_alarms: int
    recall: float | None
    precision: float | None
    term_weighted_value: float | None  # 1 is perfect, and finding nothing gives 0
    best_value: float | None  # the same at the threshold that suits this reference best
    best_threshold: float | None
    terms: Mapping[str, Counts]


def find_occurrences(
    terms: Iterable[tuple[str, Sequence[str]]], words: Sequence[Said]
) -> Iterator[Said]:
    """Where the reference has each (term, its words). Those of one term do not overlap."""
    places = defaultdict(list)
    for place, word in enumerate(words):
        places[word.text].append(place)
    for written, wanted in terms:
        free = 0
        for place in places.get(wanted[0], ()):
            there = words[place : place + len(wanted)]
            is_joined = all(b.start - a.end <= TOLERANCE for a, b in pairwise(there))
            if place >= free and is_joined and [word.text for word in there] == list(wanted):
                free = place + len(wanted)
                yield Said(written, there[0].start, there[-1].end)


def judge(hits: Sequence[Hit], occurrences: Mapping[str, Iterable[Said]]) -> list[bool]:
    """Whether each hit is right. An occurrence serves one hit, and the higher score comes first."""
    spoken = defaultdict(list)
    taken: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for name, found in occurrences.items():
        for said in found:
            spoken[name, said.text].append(said)
    right = [False] * len(hits)
    for number in sorted(range(len(hits)), key=lambda number: -hits[number].score):
        hit = hits[number]
        if (key := (hit.id, hit.term)) in spoken and len(taken[key]) < len(spoken[key]):
            right[number] = _pair((hit.start + hit.end) / 2, spoken[key], taken[key], set())
    return right


def _pair(middle: float, spoken: Sequence[Said], taken: dict[int, float], seen: set[int]) -> bool:
    """Give a hit an occurrence, moving earlier hits to their other ones if that makes room."""
    near = [
        number
        for number, said in enumerate(spoken)
        if said.start - TOLERANCE <= middle <= said.end + TOLERANCE and number not in seen
    ]
    seen.update(near)
    for number in sorted(near, key=taken.__contains__):
        if number not in taken or _pair(taken[number], spoken, taken, seen):
            taken[number] = middle
            return True
    return False


def evaluate(
    hits: Sequence[Hit],
    occurrences: Mapping[str, Sequence[Said]],
    terms: Iterable[str],
    seconds: float,
    threshold: float,
) -> Evaluation:
    """`hits` include those below the threshold. `seconds` is the length of all the audio."""
    said = Counter(each.text for found in occurrences.values() for each in found)
    judged = list(zip(hits, judge(hits, occurrences), strict=True))
    kept = Counter((hit.term, right) for hit, right in judged if hit.score >= threshold)
    counts = {t: Counts(said[t], said[t] - kept[t, True], kept[t, False]) for t in terms}
    found, false = (sum(kept[term, right] for term in counts) for right in (True, False))

    def worth(hit: Hit, right: bool) -> float:
        """Terms that were never said do not count, and each second is one trial."""
        if not (count := said[hit.term]):
            return 0.0
        return (1 / count if right else -BETA / max(seconds - count, 1)) / len(said)

    value, at_threshold, best = 0.0, 0.0, (0.0, 1.0)
    judged.sort(key=lambda pair: -pair[0].score)
    for score, equals in groupby(judged, key=lambda pair: pair[0].score):
        value += sum(worth(*pair) for pair in equals)
        at_threshold, best = (
            value if score >= threshold else at_threshold,
            max(best, (value, score)),
        )
    return Evaluation(
        occurrences=said.total(),
        misses=said.total() - found,
        false_alarms=false,
        recall=found / said.total() if said else None,
        precision=found / (found + false) if found + false else None,
        term_weighted_value=at_threshold if said else None,
        best_value=best[0] if said else None,
        best_threshold=best[1] if said else None,
        terms=counts,
    )
