"""Which words share a subtitle, when it is shown, and where its lines break."""

import math
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.output.passages import Words, break_cost, gaps, one_line, pause, sentences, text_of

MIN_CUE_SECONDS = 1.0  # reached by staying on after the last word, where the next cue allows
_CUE_ENDING_PAUSE = 1.0
_SHORT_CUE_WIDTH = 20  # a part of a sentence that is shorter flashes by


@dataclass(frozen=True, kw_only=True)
class SubtitleStyle:
    """The limits of a cue. The defaults are the usual ones for reading at a glance."""

    max_line_width: int = 42  # in characters; a Chinese, Japanese or Korean one counts twice
    max_line_count: int = 2
    max_cue_seconds: float = 7.0
    subtitle_speakers: bool = False  # whether a turn starts with "Name: "

    def __post_init__(self) -> None:
        limits = {"max_line_width": 500, "max_line_count": 10, "max_cue_seconds": 60}
        for name, most in limits.items():
            if not 1 <= vars(self)[name] <= most:
                raise InputError(f"{name} is {vars(self)[name]}. Give a number from 1 to {most}.")


class Cue(NamedTuple):
    start: float
    end: float
    text: str  # with a line feed between its lines
    speaker: str | None


def merge_cues(parts: Iterable[Iterable[Cue]]) -> list[Cue]:
    """The cues of a recording's parts, in time order."""
    cues = sorted((cue for part in parts for cue in part), key=lambda cue: round(cue.start, 3))
    for place, (cue, following) in enumerate(pairwise(cues[:])):
        start, end, due = (round(time, 3) for time in (cue.start, cue.end, following.start))
        # A short cue was prolonged without knowing of the next part. Longer ones truly overlap.
        if start + MIN_CUE_SECONDS / 4 < due < end <= start + MIN_CUE_SECONDS + 0.002:
            cues[place] = cue._replace(end=following.start)
    return cues


def with_name(turn: Words) -> Words:
    """The turn with its speaker's name in its first word, so that the name counts in the line."""
    if not (name := one_line(turn[0].speaker or "")):
        return turn
    return [replace(turn[0], word=f"{name}: {turn[0].word}"), *turn[1:]]


def text_width(text: str) -> int:
    """The columns that a text takes: two for a wide character, and none for a combining one."""
    if text.isascii():
        return len(text)
    shown = (character for character in text if unicodedata.category(character) != "Mn")
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in shown)


class _Ruler:
    """Measures runs of some words, as they would stand on one line."""

    def __init__(self, words: Words, rules: Orthography) -> None:
        self._starts, self._ends, column = [], [], 0
        for word, gap in zip(words, gaps(words, rules), strict=True):
            self._starts.append(column + len(gap))
            column += len(gap) + text_width(word.word)
            self._ends.append(column)

    def width(self, first: int, stop: int) -> int:
        return self._ends[stop - 1] - self._starts[first]

    def line_stop(self, first: int, width: int) -> int:
        """The end of the longest line from a word on. It is `first` if that word is too wide."""
        if first == len(self._starts):
            return first
        return max(first, bisect_right(self._ends, self._starts[first] + width))


@dataclass(frozen=True)
class CueMaker:
    """Divides turns into cues, within a style's limits. A word that exceeds them stands alone."""

    style: SubtitleStyle
    rules: Orthography
    is_written: bool

    def cues(self, turns: Sequence[Words]) -> list[Cue]:
        """Cues in time order. None mixes two speakers, so they overlap where the speakers do."""
        group_words = self._written_groups if self.is_written else self._spoken_groups
        groups = [group for turn in turns for group in group_words(turn)]
        groups.sort(key=lambda group: group[0].start)
        cues = []
        for group, following in zip(groups, [*groups[1:], None], strict=False):
            end = max(group[-1].end, group[0].start + MIN_CUE_SECONDS)
            if following:
                end = min(end, following[0].start)
                end = end if following[0].speaker == group[0].speaker else max(end, group[-1].end)
            cues.append(Cue(group[0].start, end, self._wrapped(group), group[0].speaker))
        return cues

    def _written_groups(self, turn: Words) -> Iterable[Words]:
        """A cue for each sentence. A long one is divided, and a very brief one joins the next."""
        groups: list[Words] = []
        is_whole = False  # whether the last group holds whole sentences
        for sentence in sentences(turn, True, self.rules):
            if is_whole and self._belong_together(groups[-1], sentence):
                groups[-1] = [*groups[-1], *sentence]
            else:
                parts = self._divided(sentence)
                groups += parts
                is_whole = len(parts) == 1
        return groups

    def _belong_together(self, first: Words, second: Words) -> bool:
        both = [*first, *second]
        is_fleeting = second[0].start - first[0].start < MIN_CUE_SECONDS
        is_close = pause(first[-1], second[0]) < _CUE_ENDING_PAUSE
        return is_fleeting and is_close and self._furthest_stops(both)[0] == len(both)

    def _furthest_stops(self, words: Words) -> list[int]:
        """For each word, the end of the longest cue that can start with it."""
        ruler, stops = _Ruler(words, self.rules), []
        for first, word in enumerate(words):
            stop = first
            for _ in range(self.style.max_line_count):
                stop = ruler.line_stop(stop, self.style.max_line_width)
            while stop > first and words[stop - 1].end - word.start > self.style.max_cue_seconds:
                stop -= 1
            stops.append(max(stop, first + 1))
        return stops

    def _divided(self, sentence: Words) -> list[Words]:
        """The division into cues whose breaks cost least, by dynamic programming from the end."""
        stops, count = self._furthest_stops(sentence), len(sentence)
        if stops[0] == count:
            return [sentence]
        ruler, room = _Ruler(sentence, self.rules), self.style.max_line_width
        room *= self.style.max_line_count
        breaks = [0.0, *(break_cost(*pair, self.rules) for pair in pairwise(sentence)), 0.0]
        best = {count: (0.0, count)}  # from each word on: the least cost, and where its cue stops
        for first in reversed(range(count)):
            choices = []
            for stop in range(first + 1, stops[first] + 1):
                width = ruler.width(first, stop) + 1
                scrap = 6 * max(0, 1 - width / min(_SHORT_CUE_WIDTH, room / 2))
                fullness = (width / room) ** 2  # its sum is least when the cues are even
                choices.append((breaks[stop] + scrap + fullness + best[stop][0], stop))
            best[first] = min(choices)
        cuts = [0]
        while cuts[-1] < count:
            cuts.append(best[cuts[-1]][1])
        return [sentence[first:stop] for first, stop in pairwise(cuts)]

    def _spoken_groups(self, words: Words) -> Iterator[Words]:
        first, stops = 0, self._furthest_stops(words)
        while first < len(words):
            stop = first + 1
            while not _ends_phrase(words, stop) and stop < stops[first]:
                stop += 1
            if not _ends_phrase(words, stop):
                # The cue is full. End it at the longest pause of its second half, and where
                # pauses are equal, leave no word or two stranded before the end of the phrase.
                stop = max(
                    range((first + stop + 1) // 2, stop + 1),
                    key=lambda cut: (
                        round(words[cut].start - words[cut - 1].end, 1),
                        not any(_ends_phrase(words, cut + ahead) for ahead in (1, 2)),
                        cut,
                    ),
                )
            yield words[first:stop]
            first = stop

    def _wrapped(self, words: Words) -> str:
        """The fewest lines that hold the words. They are fairly even, and break at good places."""
        ruler, count = _Ruler(words, self.rules), len(words)
        stops = [max(n + 1, ruler.line_stop(n, self.style.max_line_width)) for n in range(count)]
        lines = place = 0
        while place < count:
            lines, place = lines + 1, stops[place]
        if lines == 1:
            return text_of(words, self.rules)
        total = ruler.width(0, count)
        even = (total - self.rules.spaced * (lines - 1)) / lines
        breaks = [self.is_written * break_cost(*pair, self.rules) for pair in pairwise(words)]
        breaks.append(0.0)
        best = {0: (0.0, [0])}  # by the words that the lines so far hold: their cost and their cuts
        for _ in range(lines):
            before, best = best, {}
            for first, (cost, cuts) in before.items():
                for stop in range(first + 1, stops[first] + 1) if first < count else ():
                    unevenness = 5 * abs(ruler.width(first, stop) - even) / total
                    choice = round(cost + breaks[stop - 1] + unevenness, 9), [*cuts, stop]
                    best[stop] = min(choice, best.get(stop, (math.inf, [])))
        return "\n".join(text_of(words[a:b], self.rules) for a, b in pairwise(best[count][1]))


def _ends_phrase(words: Words, stop: int) -> bool:
    return stop >= len(words) or words[stop].start - words[stop - 1].end >= _CUE_ENDING_PAUSE
