"""From aligned words to a timed manuscript. Words that were not found get guessed times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from statistics import fmean
from typing import NamedTuple

from lvcsr.aligning.manuscript import Block, Reading, Token
from lvcsr.aligning.result import AlignedText, Interval, Mismatch
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.output.document import Layout, OwnCue
from lvcsr.words import Word

SECONDS_A_LETTER = 0.06  # of ordinary speech
_MOST_CRAMMED = 12  # words; a longer run that cannot have been said in its gap is left out


@dataclass
class Slot:
    """A token while it is being timed."""

    token: Token
    said: Reading = ()
    found: list[Word | None] = field(default_factory=list)  # for each of `said`, or one if none
    speaker: str | None = None
    channel: int | None = None
    kept: Word | None = None  # the earlier token whose times it keeps

    def expect(self, said: Reading) -> None:
        """Start again with these words, none of which has a time."""
        self.said, self.found, self.kept = said, [None] * max(len(said), 1), None

    @property
    def timed(self) -> list[Word]:
        return [word for word in self.found if word]

    @property
    def written(self) -> Word:
        """The token with its times. All its words must have theirs."""
        words = self.timed
        fit = min(word.confidence for word in words)
        timed = self.kept or Word("", words[0].start, words[-1].end, fit)
        return self._labelled(replace(timed, word=self.token.text))

    @property
    def spoken(self) -> list[Word]:
        return list(map(self._labelled, self.timed)) if self.said else []

    def _labelled(self, word: Word) -> Word:
        sureness = self.kept.speaker_confidence if self.kept else None
        return replace(
            word, speaker=self.speaker, channel=self.channel, speaker_confidence=sureness
        )


class TimedText(NamedTuple):
    """A person's text with its times, in seconds from the start of the utterance."""

    words: list[Word]
    written_words: list[Word]
    layout: Layout
    unaligned: list[Mismatch]

    @property
    def confidence(self) -> float:
        return fmean(word.confidence for word in self.words) if self.words else 0.0


def take_times(slots: Sequence[Slot], aligned: AlignedText, offset: float) -> None:
    """Give each slot its reading and the words that were found, `offset` seconds earlier."""
    found: list[Word | None] = [None] * len(aligned.text)
    for passage in aligned.passages:
        fits = passage.fits or [1.0] * len(passage.words)
        for place, (word, fit) in enumerate(zip(passage.words, fits, strict=True), passage.first):
            found[place] = Word(word.label, word.start - offset, word.end - offset, fit)
    for slot, (first, stop) in zip(slots, pairwise([0, *aligned.token_stops]), strict=True):
        slot.expect(aligned.text[first:stop])
        slot.found = found[first:stop] or [None]


def timed_manuscript(
    blocks: Sequence[Block], tokens: Sequence[Token], aligned: AlignedText
) -> TimedText:
    """The times of a text that was aligned whole. A word that was not found has a fit of 0."""
    slots = [Slot(token, speaker=blocks[token.block].speaker) for token in tokens]
    take_times(slots, aligned, aligned.start)
    seconds = aligned.end - aligned.start
    speech = [
        Interval(a - aligned.start, b - aligned.start, "") for a, b, _ in aligned.other_speech
    ]
    slots = _without_unspoken_passages(slots, seconds)
    guess_times(slots, seconds, speech, confidence=0.0)
    unaligned = [
        each._replace(start=each.start - aligned.start, end=each.end - aligned.start)
        for each in aligned.mismatches()
    ]
    text = timed_text(slots, blocks, unaligned)
    # The subtitles keep their division, but their times are what aligning is to find.
    whole = {block: len(list(own)) for block, own in groupby(token.block for token in tokens)}
    words, cues = text.written_words, []
    for cue in text.layout.cues:
        if cue.stop - cue.first == whole[slots[cue.first].token.block]:
            due = words[cue.stop].start if cue.stop < len(words) else seconds
            start, end = words[cue.first].start, words[cue.stop - 1].end
            cues.append(cue._replace(start=start, end=max(end, min(start + 1, due))))
    return text._replace(layout=text.layout._replace(cues=tuple(cues)))


def _without_unspoken_passages(slots: list[Slot], seconds: float) -> list[Slot]:
    """Leave out a preface or another chapter: a long run for which its gap has no room."""
    kept: list[Slot] = []
    place = 0
    for is_found, members in groupby(slots, lambda slot: bool(slot.timed)):
        run = list(members)
        place += len(run)
        if not is_found and len(run) > _MOST_CRAMMED:
            start = kept[-1].timed[-1].end if kept else 0.0
            end = slots[place].timed[0].start if place < len(slots) else seconds
            if 3 * (end - start) < usual_seconds(word for slot in run for word in slot.said):
                head = _rest_of_sentence([*kept[-1:], *run]) if kept else 0
                tail = _rest_of_sentence([slots[place], *run[::-1]], -1) if slots[place:] else 0
                run = run[:head] + run[max(head, len(run) - tail) :]
        kept += run
    return kept


def _rest_of_sentence(slots: Sequence[Slot], step: int = 1) -> int:
    """How many slots after the first share its sentence, if few do. -1 says they run backwards."""
    for count, pair in enumerate(pairwise(slots[: _MOST_CRAMMED // 2])):
        first, second = (slot.token for slot in pair[::step])
        if first.block != second.block or orthography(None).ends_sentence(first.text, second.text):
            return count
    return 0


def timed_text(
    slots: Sequence[Slot], blocks: Sequence[Block], unaligned: Iterable[Mismatch]
) -> TimedText:
    """Put together slots that all have their times. Subtitles keep the times of their blocks."""
    numbers = [slot.token.block for slot in slots]
    starts = [n for n, number in enumerate(numbers) if not n or number != numbers[n - 1]]
    cues = [
        OwnCue(first, stop, *block.times, block.text)
        for first, stop in pairwise([*starts, len(slots)])
        if (block := blocks[numbers[first]]).times
    ]
    starts = [first for first in starts if not blocks[numbers[first]].continues]
    return TimedText(
        words=[word for slot in slots for word in slot.spoken],
        written_words=[slot.written for slot in slots],
        layout=Layout(None if cues else tuple(starts), tuple(cues)),
        unaligned=sorted(unaligned),
    )


def usual_seconds(words: Iterable[str]) -> float:
    """How long words take to say. A character of Chinese or Japanese counts as three letters."""
    return SECONDS_A_LETTER * sum(1 + sum(1 + 2 * (c > "\u2e80") for c in word) for word in words)


def room_between(before: Word | None, after: Word | None, seconds: float, need: float) -> Interval:
    """The gap between two words. If it is far too short, up to half of each word is added."""
    start, end = before.end if before else 0.0, after.start if after else seconds
    start = min(start, end)
    if (lack := need / 2 - (end - start)) > 0:
        start -= min(lack / 2, (start - before.start) / 2) if before else 0
        end += min(lack / 2, (after.end - after.start) / 2) if after else 0
    return Interval(start, end, "")


def guess_times(
    slots: Sequence[Slot], seconds: float, speech: Sequence[Interval], confidence: float
) -> list[Mismatch]:
    """Time each word that has no time, between its neighbours, and return those stretches.

    `speech` is where something unknown is said, in order. `seconds` is the utterance's length.
    """
    places = [(slot, n) for slot in slots for n in range(len(slot.found))]
    guessed, stop = [], 0
    for is_found, members in groupby([bool(slot.found[n]) for slot, n in places]):
        first, stop = stop, stop + len(list(members))
        if is_found:
            continue
        edges = [places[n] if 0 <= n < len(places) else None for n in (first - 1, stop)]
        before, after = (edge and edge[0].found[edge[1]] for edge in edges)
        run = places[first:stop]
        labels = [slot.said[n] if slot.said else "" for slot, n in run]
        needs = [usual_seconds([label]) for label in labels]
        start, end, _ = room_between(before, after, seconds, sum(needs))
        heard = [each for each in speech if start < (each.start + each.end) / 2 < end]
        is_one_turn = run[0][0].token.block == run[-1][0].token.block and any(labels)
        if is_one_turn and heard and 2 * (heard[-1].end - heard[0].start) >= sum(needs):
            start, end = max(start, heard[0].start), min(end, heard[-1].end)
            needs = [2 * need for need in needs]
        tokens = [edge and edge[0].token for edge in (edges[0], *run, edges[1])]
        spans = _spread(needs, list(map(_pause_weight, tokens, tokens[1:])), start, end)
        for (slot, n), label, (a, b) in zip(run, labels, spans, strict=True):
            slot.found[n] = Word(label, min(a, after.start) if after else a, b, confidence)
        if words := tuple(filter(None, labels)):
            guessed.append(Mismatch(spans[0][0], spans[-1][1], words, bool(heard)))
    return guessed


def _pause_weight(token: Token | None, following: Token | None) -> float:
    """How much of a gap's spare time goes between two words: most between two turns."""
    if token is None or following is None or token.block != following.block:
        return 1000.0
    return 1.0 if token is following or token.text[-1:].isalnum() else 30.0


def _spread(
    needs: Sequence[float], pauses: Sequence[float], start: float, end: float
) -> list[tuple[float, float]]:
    """The spans of words that need so many seconds. There is a pause on each side of each."""
    pace = min(1.0, (end - start) / sum(needs))
    spare = (end - start - pace * sum(needs)) / sum(pauses)
    spans = []
    for need, pause in zip(needs, pauses, strict=False):
        spans.append((start + spare * pause, start + spare * pause + pace * need))
        start = spans[-1][1]
    return spans
