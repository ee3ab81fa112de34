"""Cutting a transcript into clips of one speaker, at sentence ends and pauses."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.output.passages import ends_sentence, pause
from lvcsr.words import Word

MARGIN_SECONDS = 0.2  # of the pause that a clip keeps on each side, if there is so much
_SHORTEST_PAUSE = 0.08  # seconds; a shorter gap may be the closure of a stop
_CLEAR_PAUSE = 0.5  # seconds; a cut is made here whenever both sides are long enough
_LONGEST_PAUSE = 1.5  # seconds; a longer one may hide sounds that the text lacks
_ROUNDING = 0.005  # seconds
_LOSS_A_SECOND = 10.0  # the cost of speech that is in no clip, against 1 for the worst cut

Span = tuple[float, float]


class Phrase(NamedTuple):
    """Words between which no cut may fall."""

    start: float  # seconds, with the margin
    end: float
    tokens: Sequence[Word]  # as written
    words: Sequence[Word]  # as spoken
    cut_cost: float  # of a cut after it; minus infinity where there must be one
    is_broken_off: bool  # whether an avoided span interrupts its sentence, just before or after it


class Cut(NamedTuple):
    """A stretch of a recording with its words. It is a clip unless a filter takes it."""

    start: float
    end: float
    tokens: Sequence[Word]
    words: Sequence[Word]

    @property
    def seconds(self) -> float:
        return round(self.end - self.start, 3)

    def touches(self, spans: Sequence[Span]) -> bool:
        """Whether one of the spans reaches between its first word's start and its last's end."""
        first, last = self.tokens[0].start, self.tokens[-1].end
        is_skipped = any(token.start == token.end for token in self.tokens)
        return any(
            start < last and end > first or is_skipped and first <= start <= last
            for start, end in spans
        )


class Cutter(NamedTuple):
    rules: Orthography
    shortest: float  # seconds
    longest: float

    def cuts(
        self,
        tokens: Sequence[Word],
        words: Sequence[Word],
        duration: float,
        avoided: Sequence[Span] = (),
    ) -> list[Cut]:
        """Divide all the tokens of one channel, and leave as little as possible out of bounds.

        No cut holds two speakers, and the `avoided` spans are kept apart from the other words.
        """
        phrases = list(self._phrases(tokens, words, duration, avoided))
        forced = [n for n, each in enumerate(phrases, 1) if each.cut_cost == -math.inf]
        runs = (phrases[first:stop] for first, stop in pairwise([0, *forced]))
        return [_joined(part) for run in runs for part in self._best_division(run)]

    def _phrases(
        self,
        tokens: Sequence[Word],
        words: Sequence[Word],
        duration: float,
        avoided: Sequence[Span],
    ) -> Iterator[Phrase]:
        said = _words_of_each(tokens, words)
        edges = sorted(edge for span in avoided for edge in span)
        first, start, was_broken = 0, 0.0, False
        for stop, token in enumerate(tokens, 1):
            following = tokens[stop] if stop < len(tokens) else None
            cost = self._cut_cost(token, following, edges) if following else -math.inf
            if cost is None:
                continue
            middle = (token.end + following.start) / 2 if following else max(duration, token.end)
            start = max(start, tokens[first].start - MARGIN_SECONDS)
            end = min(middle, token.end + MARGIN_SECONDS)
            # A margin stops where an avoided span begins.
            before, after = bisect_right(edges, tokens[first].start), bisect_right(edges, token.end)
            start = max(start, edges[before - 1]) if before else start
            end = min(end, edges[after]) if after < len(edges) else end
            end = token.end if after and edges[after - 1] == token.end else end
            spoken = [word for own in said[first:stop] for word in own]
            is_broken = following is not None and self._is_broken(token, following, edges)
            # Guessed times may overlap those of the words beside them.
            span = round(min(start, tokens[first].start), 3), round(max(end, token.end), 3)
            yield Phrase(*span, tokens[first:stop], spoken, cost, was_broken or is_broken)
            first, start, was_broken = stop, middle, is_broken

    def _is_broken(self, token: Word, following: Word, edges: Sequence[float]) -> bool:
        has_edge = _region(token, edges) != _region(following, edges)
        return has_edge and not ends_sentence(token, following, self.rules)

    def _cut_cost(self, token: Word, following: Word, edges: Sequence[float]) -> float | None:
        """Below 0 for a cut that is wanted, and None where none may fall."""
        gap = pause(token, following)
        has_edge = _region(token, edges) != _region(following, edges)
        if token.speaker != following.speaker or gap >= _LONGEST_PAUSE or has_edge:
            return -math.inf
        if ends_sentence(token, following, self.rules):
            return -1.0 - gap if gap >= _SHORTEST_PAUSE else 0.5
        return 1 - gap / _CLEAR_PAUSE if gap >= _SHORTEST_PAUSE else None

    def _best_division(self, run: Sequence[Phrase]) -> list[Sequence[Phrase]]:
        """By dynamic programming. A part that is too short or too long counts as lost."""
        best = [(0.0, 0)]  # the least cost of the first n phrases, and where the last part starts
        for stop, last in enumerate(run, 1):
            choices = []
            for first in range(stop - 1, -1, -1):
                seconds = round(last.end - run[first].start, 3)
                if seconds > self.longest and first < stop - 1:
                    break
                fits = self.shortest <= seconds <= self.longest
                loss = 0 if fits else _LOSS_A_SECOND * (seconds + 1)
                # The scrap of a broken sentence is not worth adding to a whole one.
                if seconds < self.shortest and (run[first].is_broken_off or last.is_broken_off):
                    loss = min(loss, 1)
                spent = best[first][0] + loss
                choices.append((spent + (last.cut_cost if stop < len(run) else 0), first))
            best.append(min(choices))
        parts, stop = [], len(run)
        while stop:
            parts.append(run[best[stop][1] : stop])
            stop = best[stop][1]
        return parts[::-1]


def _middle(word: Word) -> float:
    return (word.start + word.end) / 2


def _region(word: Word, edges: Sequence[float]) -> tuple[int, int]:
    """Which edges lie before a word. Text that was skipped takes no time, and lies on one."""
    return bisect_left(edges, _middle(word)), bisect_right(edges, _middle(word))


def _words_of_each(tokens: Sequence[Word], words: Sequence[Word]) -> list[list[Word]]:
    """The spoken words of each written token, found by their times."""
    if tokens is words:
        return [[word] for word in words]
    said: list[list[Word]] = [[] for _ in tokens]
    place = 0
    for word in words if tokens else ():
        while place + 1 < len(tokens) and word.end > tokens[place].end + _ROUNDING:
            place += 1
        if place + 1 < len(tokens) and word.start == word.end == tokens[place + 1].end:
            place += 1  # a word that was skipped, and takes no time
        said[place].append(word)
    return said


def _joined(phrases: Sequence[Phrase]) -> Cut:
    tokens = [token for phrase in phrases for token in phrase.tokens]
    words = [word for phrase in phrases for word in phrase.words]
    return Cut(phrases[0].start, phrases[-1].end, tokens, words)
