"""Timing a corrected text. Unchanged words keep their times, and only the rest need the audio."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple, TypeVar

from lvcsr.aligning.manuscript import Block, Readings, Token, bare, readings_of, tokens_of
from lvcsr.aligning.matching import UNMATCHED, closest_readings, match_words
from lvcsr.aligning.result import AlignedText, Interval, Mismatch
from lvcsr.aligning.timing import (
    Slot,
    TimedText,
    guess_times,
    room_between,
    take_times,
    timed_text,
    usual_seconds,
)
from lvcsr.output.document import Document, Layout
from lvcsr.output.passages import Words
from lvcsr.words import Word

_CONTEXT_SECONDS = 0.4  # of unchanged words, aligned again on each side of a change
_FAR_SECONDS = 1.0  # a word beyond so long a pause is of no use as context
_DELETED_SECONDS = 1.0  # so much deleted speech is listed as not in the text
Label = TypeVar("Label")


class Stretch(NamedTuple):
    """Changed tokens with some unchanged ones around them, and the audio that holds them all."""

    start: float
    end: float
    channel: int | None
    places: list[int]  # of its tokens
    readings: list[Readings]


def reading_order(document: Document, as_cues: bool) -> list[Word]:
    """The readable words in the order in which a file showed them."""
    if document.layout is not None:
        return list(document.readable_words)
    segments = document.segments() if as_cues else document.paragraphs()
    return [word for segment in segments for word in segment.words]


def match_tokens(tokens: Sequence[Token], earlier: Words) -> list[int]:
    """For each token, the place of the earlier one that it repeats, or UNMATCHED."""
    ids: dict[str, int] = {}
    old = [ids.setdefault(bare(word.word), len(ids)) for word in earlier]
    new = [ids.setdefault(bare(token.text), len(ids)) for token in tokens]
    places = [UNMATCHED] * len(new)
    for place, found in enumerate(match_words(old, new, shortest=1).tolist()):
        if found != UNMATCHED:
            places[found] = place
    return places


def inherited(
    tokens: Sequence[Token], places: Sequence[int], labels: Sequence[Label]
) -> list[Label]:
    """For each token, the label of the earlier one that it repeats, replaces or stands beside.

    `places` is from `match_tokens`, and `labels` has one for each earlier token, at least one.
    """
    found, stop = [], 0
    for is_new, members in groupby(places, lambda place: place == UNMATCHED):
        first, stop = stop, stop + len(list(members))
        if not is_new:
            found += [labels[place] for place in places[first:stop]]
            continue
        before = places[first - 1] if first else -1
        after = places[stop] if stop < len(places) else len(labels)
        block_before = tokens[first - 1].block if first else None
        block_after = tokens[stop].block if stop < len(tokens) else None
        for n in range(first, stop):
            if (block := tokens[n].block) in (block_before, block_after) and (
                block_before != block_after
            ):
                place = before if block == block_before else after
            elif after > before + 1:
                place = before + 1 + (n - first) * (after - before - 1) // (stop - first)
            else:
                place = max(before, 0)
            found.append(labels[place])
    return found


class Reviser:
    """Call `take` with the alignment of each of `stretches`, and then `finish`."""

    def __init__(
        self,
        document: Document,
        blocks: Sequence[Block],
        seconds: float,
        untimed: Sequence[Mismatch] = (),
    ) -> None:
        """`document` is the version that was corrected. Its words in `untimed` are aligned too."""
        self._document, self._blocks, self._seconds = document, blocks, seconds
        self._old = reading_order(document, any(block.times for block in blocks))
        self._old_spoken = spoken_by_token(self._old, document.words)
        tokens = tokens_of(blocks, document.language)
        self._readings = readings_of(tokens, document.language or "und")
        self._places = match_tokens(tokens, self._old)
        labels = [(word.speaker, word.channel) for word in self._old] or [(None, None)]
        voices = _with_named_speakers(tokens, blocks, inherited(tokens, self._places, labels))
        self.slots = [
            Slot(token, speaker=speaker, channel=channel)
            for token, (speaker, channel) in zip(tokens, voices, strict=True)
        ]
        for n, place in enumerate(self._places):
            self.slots[n].expect(next(iter(self._readings[n]), ()))
            if place != UNMATCHED and self._can_keep(n, place, untimed):
                self._keep(n, place)
            else:
                self._places[n] = UNMATCHED
        self._other_speech: dict[int | None, list[Interval]] = defaultdict(list)
        self._deleted: list[Mismatch] = []
        self.stretches = [each for channel in self._channels() for each in self._plan(channel)]

    def _can_keep(self, n: int, place: int, untimed: Sequence[Mismatch]) -> bool:
        old = self._old[place]
        is_guessed = any(each.start <= _middle(old) <= each.end for each in untimed)
        return old.channel == self.slots[n].channel and not is_guessed

    def _keep(self, n: int, place: int) -> None:
        slot, old, words = self.slots[n], self._old[place], self._old_spoken[place]
        said = tuple(word.word for word in words)
        if said in self._readings[n] or said and any(map(str.isdigit, slot.token.text)):
            slot.said, slot.found = said, list(words)
        else:
            slot.found = list(_evenly(slot.said or ("",), old))
        is_named = self._blocks[slot.token.block].speaker is not None
        slot.kept = replace(old, speaker_confidence=None) if is_named else old
        self._places[n] = place

    def _channels(self) -> list[int | None]:
        return list(dict.fromkeys(slot.channel for slot in self.slots))

    def _on(self, channel: int | None) -> list[int]:
        return [n for n, slot in enumerate(self.slots) if slot.channel == channel]

    def _plan(self, channel: int | None) -> Iterator[Stretch]:
        """Time the changes that need no audio, and yield the stretches that hold the others."""
        own = self._on(channel)
        anchors = [(k, self._places[n]) for k, n in enumerate(own) if self.slots[n].kept]
        gaps = []
        for (i, before), (j, after) in pairwise([(-1, -1), *anchors, (len(own), len(self._old))]):
            gone = [p for p in range(before + 1, after) if self._old[p].channel == channel]
            words = [word for place in gone for word in self._old_spoken[place]]
            self._other_speech[channel] += [Interval(w.start, w.end, "") for w in words]
            if changed := [n for n in own[i + 1 : j] if self._readings[n]]:
                gaps += [] if self._takes_place_of(changed, words) else [(i + 1, j)]
            elif sum(word.end - word.start for word in words) >= _DELETED_SECONDS:
                self._deleted.append(Mismatch(words[0].start, words[-1].end, (), True))
        spans: list[list[int]] = []
        for first, stop in gaps:
            first, stop = self._widened(own, first, stop, -1), self._widened(own, first, stop, +1)
            if spans and first <= spans[-1][1]:
                spans[-1][1] = max(stop, spans[-1][1])
            else:
                spans.append([first, stop])
        for first, stop in spans:
            start, end = self._edge(own, first, -1), self._edge(own, stop - 1, +1)
            places = own[first:stop]
            readings = [
                (slot.said,) if (slot := self.slots[n]).timed and slot.said else self._readings[n]
                for n in places
            ]
            if end - start > 0.1:
                yield Stretch(start, end, channel, places, readings)

    def _takes_place_of(self, changed: list[int], words: list[Word]) -> bool:
        """Time a new spelling of the same words, or one word said in the time of another."""
        heard = [word.word for word in words]
        chosen = closest_readings([self._readings[n] for n in changed], heard)
        said = [word for reading in chosen for word in reading]
        if said != heard:
            if len(said) != 1 or len(words) != 1:
                return False
            if not 1 / 2.5 <= (words[0].end - words[0].start) / usual_seconds(said) <= 2.5:
                return False
        timed = (Word(new, old.start, old.end, 1.0) for new, old in zip(said, words, strict=True))
        for n, reading in zip(changed, chosen, strict=True):
            self.slots[n].said, self.slots[n].found = reading, [next(timed) for _ in reading]
        return True

    def _widened(self, own: list[int], first: int, stop: int, step: int) -> int:
        """One end of a gap, moved out over some context, and over words that the gap repeats."""
        repeated = {bare(self.slots[n].token.text) for n in own[first:stop]}
        k, taken = (first - 1 if step < 0 else stop), list[Word]()
        while 0 <= k < len(own) and (kept := self.slots[own[k]].kept):
            is_far = taken and _distance(taken[-1], kept) > _FAR_SECONDS
            is_enough = sum(word.end - word.start for word in taken) >= _CONTEXT_SECONDS
            if (is_far or is_enough) and bare(kept.word) not in repeated:
                break
            k, taken = k + step, [*taken, kept]
        return k + 1 if step < 0 else k

    def _edge(self, own: list[int], k: int, step: int) -> float:
        """Where the audio of a stretch starts or ends, given its first or last token."""
        while 0 <= k < len(own):
            if words := self.slots[own[k]].timed:
                edge = words[0].start - 0.05 if step < 0 else words[-1].end + 0.05
                return min(max(edge, 0.0), self._seconds)
            k += step
        return 0.0 if step < 0 else self._seconds

    def take(self, stretch: Stretch, aligned: AlignedText, offset: float) -> None:
        """Use an alignment, whose times are `offset` seconds later than the utterance's."""
        trial = [Slot(self.slots[n].token) for n in stretch.places]
        take_times(trial, aligned, offset)
        self._settle_repeats(stretch.places, trial)
        for n, tried in zip(stretch.places, trial, strict=True):
            if not self.slots[n].timed:
                self.slots[n].said, self.slots[n].found = tried.said, tried.found
        speech = self._other_speech[stretch.channel]
        speech += [Interval(a - offset, b - offset, "") for a, b, _ in aligned.other_speech]

    def _settle_repeats(self, places: list[int], trial: list[Slot]) -> None:
        """Of a word that is now there twice, the audio says which one was there before."""
        owners = {}
        for n in filter(lambda n: self.slots[n].kept, places):
            old = self._old[self._places[n]]
            overlaps = {
                m: min(old.end, tried.timed[-1].end) - max(old.start, tried.timed[0].start)
                for m, tried in zip(places, trial, strict=True)
                if tried.timed and bare(tried.token.text) == bare(old.word)
            }
            best = max(overlaps, key=overlaps.__getitem__, default=n)
            owners[n] = best if 2 * overlaps.get(best, 0) > old.end - old.start else n
        if all(a < b for a, b in pairwise(owners.values())):
            moved = {m: self._places[n] for n, m in owners.items() if m != n}
            for n in (n for n, m in owners.items() if m != n):
                self.slots[n].expect(self.slots[n].said)
                self._places[n] = UNMATCHED
            for m, place in moved.items():
                self._keep(m, place)

    def finish(self, unaligned: Iterable[Mismatch] = ()) -> TimedText:
        """The timed text. `unaligned` is the earlier version's, kept where nothing changed."""
        listed = list(self._deleted)
        for channel in self._channels():
            slots = [self.slots[n] for n in self._on(channel)]
            _confine(slots, self._seconds)
            listed += guess_times(slots, self._seconds, sorted(self._other_speech[channel]), 1.0)
        changed = [slot.written for slot in self.slots if not slot.kept]
        for each in unaligned:
            if not any(word.start < each.end and each.start < word.end for word in changed):
                listed.append(each)
        text = timed_text(self.slots, self._blocks, listed)
        return text._replace(layout=self._with_earlier(text.layout))

    def _with_earlier(self, layout: Layout) -> Layout:
        """Corrected subtitles keep a person's paragraphs, and corrected paragraphs their cues."""
        if (earlier := self._document.layout) is None or not self._old:
            return layout
        if layout.cues and earlier.paragraph_starts is not None:
            numbers = [bisect_right(earlier.paragraph_starts, n) for n in range(len(self._old))]
            now = inherited([slot.token for slot in self.slots], self._places, numbers)
            starts = (n for n, number in enumerate(now) if not n or number != now[n - 1])
            return layout._replace(paragraph_starts=tuple(starts))
        new_place, cues = {place: n for n, place in enumerate(self._places)}, []
        for cue in () if layout.cues else earlier.cues:
            first = new_place.get(cue.first, len(self.slots))
            slots = self.slots[first : first + cue.stop - cue.first]
            is_same = [slot.token.text for slot in slots] == [
                word.word for word in self._old[cue.first : cue.stop]
            ]
            if is_same and len({slot.speaker for slot in slots}) == 1:
                cues.append(cue._replace(first=first, stop=first + len(slots)))
        return layout._replace(cues=layout.cues or tuple(cues))


def _with_named_speakers(
    tokens: Sequence[Token], blocks: Sequence[Block], voices: list[tuple[str | None, int | None]]
) -> list[tuple[str | None, int | None]]:
    """The speakers that the text names, each on the channel where most of their words are."""
    names = [blocks[token.block].speaker for token in tokens]
    channels: dict[str | None, Counter[int | None]] = defaultdict(Counter)
    for name, (_, channel) in zip(names, voices, strict=True):
        channels[name][channel] += 1
    usual = {name: counts.most_common(1)[0][0] for name, counts in channels.items()}
    is_one_each = len(set(usual.values())) == len({channel for _, channel in voices})
    return [
        voice if name is None else (name, usual[name] if is_one_each else voice[1])
        for name, voice in zip(names, voices, strict=True)
    ]


def _confine(slots: Sequence[Slot], seconds: float) -> None:
    """Keep new words between the unchanged ones. One that lies elsewhere loses its time."""
    stop = 0
    for is_kept, members in groupby([bool(slot.kept) for slot in slots]):
        first, stop = stop, stop + len(list(members))
        if is_kept:
            continue
        before = slots[first - 1].kept if first else None
        after = slots[stop].kept if stop < len(slots) else None
        need = sum(word.end - word.start for slot in slots[first:stop] for word in slot.timed)
        start, end, _ = room_between(before, after, seconds, need)
        for slot in slots[first:stop]:
            for n, word in enumerate(slot.found):
                if word is None or min(word.end, end) - max(word.start, start) < 0.02:
                    slot.found[n] = None
                else:
                    opening = min(max(word.start, start), after.start if after else end)
                    slot.found[n] = Word(word.word, opening, min(word.end, end), 1.0)


def spoken_by_token(tokens: Words, words: Words) -> list[list[Word]]:
    """Give each spoken word to the token with its very times, or else to one that overlaps it most.

    Tokens may overlap, where a new one had to borrow time from its unchanged neighbours.
    """
    spoken: list[list[Word]] = [[] for _ in tokens]
    by_channel = defaultdict(list)
    for place in sorted(range(len(tokens)), key=lambda place: tokens[place].start):
        by_channel[tokens[place].channel].append(place)
    by_times = {(each.channel, each.start, each.end): place for place, each in enumerate(tokens)}
    for word in words:
        places = by_channel[word.channel]
        at = bisect_right(places, _middle(word), key=lambda place: tokens[place].start)
        if (same := by_times.get((word.channel, word.start, word.end))) is not None:
            spoken[same].append(word)
        elif near := places[max(at - 3, 0) : at + 1]:
            best = min(near, key=lambda n: (round(_distance(tokens[n], word), 3), -tokens[n].start))
            spoken[best].append(word)
    return spoken


def _distance(word: Word, other: Word) -> float:
    """The seconds between two words, which are negative where they overlap."""
    return max(word.start, other.start) - min(word.end, other.end)


def _middle(word: Word) -> float:
    return (word.start + word.end) / 2


def _evenly(said: Sequence[str], token: Word) -> Iterator[Word]:
    step = (token.end - token.start) / len(said)
    for n, word in enumerate(said):
        yield Word(word, token.start + n * step, token.start + (n + 1) * step, token.confidence)
