"""Finding which conventions the user keeps to, and whether they write speech verbatim.

Nothing here is fitted. Each way of writing is a fixed guess at what the user would do to the
recognizer's text, and the corrections show how often it guesses rightly.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from math import sqrt

from rapidfuzz.distance import Levenshtein

from lvcsr.learning.corrections import Correction, Token
from lvcsr.learning.terms import CONSISTENT
from lvcsr.style.conventions import CONVENTIONS, Change, Convention
from lvcsr.style.verbatim import find_repeats

LEAST_AGREEING = 2  # corrections that a convention would have saved
AROUND = 4  # tokens on each side of a change, with which it is compared to the user's text
SURE = 2.0  # standard deviations, by which more repeats must be put back than taken out


def find_conventions(corrections: Sequence[Correction]) -> dict[str, int]:
    """Return the names of the user's conventions, each with the corrections that it explains."""
    written = [each for each in corrections if each.has_capitals]
    found = {}
    for name, convention in CONVENTIONS.items():
        agreeing = sum(sum(_agreements(each, convention)) for each in written)
        contrary = sum(len(list(convention.changes(_texts(each.revised)))) for each in written)
        if agreeing >= max(LEAST_AGREEING, CONSISTENT * (agreeing + contrary)):
            found[name] = agreeing
    return found


def _agreements(correction: Correction, convention: Convention) -> Iterator[bool]:
    """Yield, for each change to the recognizer's text, whether the user made it too."""
    old, new = correction.recognized, sorted(correction.revised, key=_start)
    for change in convention.changes(_texts(old)):
        first, stop = max(0, change.span.start - AROUND), change.span.stop + AROUND
        times = old[first].start - 0.01, old[:stop][-1].end
        wanted = new[slice(*(bisect_left(new, time, key=_start) for time in times))]
        before, after = (
            Levenshtein.distance(_plain(_texts(wanted)), _plain(each))
            for each in (_texts(old[first:stop]), _changed(old, change, first, stop))
        )
        yield after < before


def _changed(tokens: Sequence[Token], change: Change, first: int, stop: int) -> list[str]:
    before, after = tokens[first : change.span.start], tokens[change.span.stop : stop]
    return [*_texts(before), change.text, *_texts(after)]


def count_restored_repeats(corrections: Sequence[Correction]) -> int:
    """Return how many repeats the user put back, or 0 unless that is clearly their way."""
    restored = removed = 0
    for correction in filter(lambda each: each.has_capitals, corrections):
        old, new = (_plain(_texts(each)) for each in (correction.recognized, correction.revised))
        steps = Levenshtein.editops(old, new)
        restored += _count_in_repeats(new, {x.dest_pos for x in steps if x.tag == "insert"})
        removed += _count_in_repeats(old, {x.src_pos for x in steps if x.tag == "delete"})
    return restored if restored - removed > SURE * sqrt(restored + removed) else 0


def _count_in_repeats(words: Sequence[str], places: set[int]) -> int:
    """Return how many repeats hold any of the places, in their first or second saying."""
    spans = (range(each.start, each.stop + len(each)) for each in find_repeats(words))
    return sum(not places.isdisjoint(span) for span in spans)


def _start(token: Token) -> float:
    return token.start


def _texts(tokens: Sequence[Token]) -> list[str]:
    return [token.text for token in tokens]


def _plain(texts: Sequence[str]) -> list[str]:
    return [word.strip('.,;:?!"“”') for text in texts for word in text.lower().split()]
