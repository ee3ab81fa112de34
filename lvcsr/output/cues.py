"""Which words share a subtitle, when it is shown, and where its line breaks."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from lvcsr.output.passages import Words, break_cost, pause, sentences, text_of, turns

# The usual limits for subtitles that can be read at a glance.
MAX_LINE_CHARACTERS = 42
MAX_CUE_SECONDS = 7.0
MIN_CUE_SECONDS = 1.0  # reached by staying on after the last word, where the next cue allows
_CUE_ENDING_PAUSE = 1.0
_SHORT_CUE_CHARACTERS = 20  # a part of a sentence that is shorter flashes by


class Cue(NamedTuple):
    start: float
    end: float
    text: str  # one line or two
    speaker: str | None


def make_cues(words: Words, is_written: bool) -> Iterator[Cue]:
    """Cues in time order. None mixes two speakers, so they overlap where the speakers do."""
    group_words, wrap = (_written_groups, _wrap_written) if is_written else (_spoken_groups, _wrap)
    groups = [group for turn in turns(words) for group in group_words(turn)]
    groups.sort(key=lambda group: group[0].start)
    for group, following in zip(groups, [*groups[1:], None], strict=False):
        end = max(group[-1].end, group[0].start + MIN_CUE_SECONDS)
        if following:
            end = min(end, following[0].start)
            end = end if following[0].speaker == group[0].speaker else max(end, group[-1].end)
        yield Cue(group[0].start, end, wrap(group), group[0].speaker)


def merge_cues(parts: Iterable[Iterable[Cue]]) -> list[Cue]:
    """The cues of a recording's parts, in time order."""
    cues = sorted((cue for part in parts for cue in part), key=lambda cue: round(cue.start, 3))
    for place, (cue, following) in enumerate(pairwise(cues[:])):
        start, end, due = (round(time, 3) for time in (cue.start, cue.end, following.start))
        # A short cue was prolonged without knowing of the next part. Longer ones truly overlap.
        if start + MIN_CUE_SECONDS / 4 < due < end <= start + MIN_CUE_SECONDS + 0.002:
            cues[place] = cue._replace(end=following.start)
    return cues


def _written_groups(turn: Words) -> list[Words]:
    """A cue for each sentence. A long one is divided, and a very brief one joins its neighbour."""
    groups: list[Words] = []
    is_whole = False  # whether the last group holds whole sentences
    for sentence in sentences(turn, is_written=True):
        if is_whole and _belong_together(groups[-1], sentence):
            groups[-1] = [*groups[-1], *sentence]
        else:
            parts = _divided(sentence)
            groups += parts
            is_whole = len(parts) == 1
    return groups


def _belong_together(first: Words, second: Words) -> bool:
    both = [*first, *second]
    is_fleeting = second[0].start - first[0].start < MIN_CUE_SECONDS
    is_close = pause(first[-1], second[0]) < _CUE_ENDING_PAUSE
    return is_fleeting and is_close and _furthest_stops(both)[0] == len(both)


def _furthest_stops(words: Words) -> list[int]:
    """For each word, the end of the longest cue that can start with it."""
    edges = [0, *accumulate(len(word.word) + 1 for word in words)]
    line_stops = [bisect_right(edges, edge + MAX_LINE_CHARACTERS + 1) - 1 for edge in edges]
    stops = []
    for first, word in enumerate(words):
        stop = line_stops[line_stops[first]]
        while stop > first + 1 and words[stop - 1].end - word.start > MAX_CUE_SECONDS:
            stop -= 1
        stops.append(max(stop, first + 1))
    return stops


def _divided(sentence: Words) -> list[Words]:
    """The division into cues whose breaks cost least, by dynamic programming from the end."""
    stops, count = _furthest_stops(sentence), len(sentence)
    if stops[0] == count:
        return [sentence]
    edges = [0, *accumulate(len(word.word) + 1 for word in sentence)]
    breaks = [0.0, *(break_cost(*pair) for pair in pairwise(sentence)), 0.0]
    best = {count: (0.0, count)}  # from each word on: the least cost, and where its cue stops
    for first in reversed(range(count)):
        choices = []
        for stop in range(first + 1, stops[first] + 1):
            width = edges[stop] - edges[first]
            scrap = 6 * max(0, 1 - width / _SHORT_CUE_CHARACTERS)
            fullness = (width / (2 * MAX_LINE_CHARACTERS)) ** 2  # least when the cues are even
            choices.append((breaks[stop] + scrap + fullness + best[stop][0], stop))
        best[first] = min(choices)
    cuts = [0]
    while cuts[-1] < count:
        cuts.append(best[cuts[-1]][1])
    return [sentence[first:stop] for first, stop in pairwise(cuts)]


def _wrap_written(words: Words) -> str:
    """One line, or two that are fairly even and break at a good place between tokens."""
    text, choices = text_of(words), []
    if len(text) <= MAX_LINE_CHARACTERS:
        return text
    for cut, edge in enumerate(accumulate(len(word.word) + 1 for word in words[:-1]), 1):
        upper, lower = text[: edge - 1], text[edge:]
        if max(len(upper), len(lower)) <= MAX_LINE_CHARACTERS:
            unevenness = 5 * abs(len(upper) - len(lower)) / len(text)
            choices.append((break_cost(words[cut - 1], words[cut]) + unevenness, upper, lower))
    return "\n".join(min(choices)[1:]) if choices else _wrap(words)


def _spoken_groups(words: Words) -> Iterator[Words]:
    first = 0
    while first < len(words):
        stop = first + 1
        while not _ends_phrase(words, stop) and _fits(words[first : stop + 1]):
            stop += 1
        if not _ends_phrase(words, stop):
            # The cue is full. End it at the longest pause of its second half, and where pauses
            # are equal, leave no word or two stranded before the end of the phrase.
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


def _ends_phrase(words: Words, stop: int) -> bool:
    return stop >= len(words) or words[stop].start - words[stop - 1].end >= _CUE_ENDING_PAUSE


def _fits(words: Words) -> bool:
    widest = max(map(len, _wrap(words).split("\n")))
    return widest <= MAX_LINE_CHARACTERS and words[-1].end - words[0].start <= MAX_CUE_SECONDS


def _wrap(words: Words) -> str:
    """One line, or two that are as even as they can be."""
    text = text_of(words)
    spaces = [place for place, character in enumerate(text) if character == " "]
    if len(text) <= MAX_LINE_CHARACTERS or not spaces:
        return text
    middle = min(spaces, key=lambda place: max(place, len(text) - 1 - place))
    return f"{text[:middle]}\n{text[middle + 1 :]}"
