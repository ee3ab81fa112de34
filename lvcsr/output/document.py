"""All that an output format is made from."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from lvcsr.lm.normalize.orthography import Orthography, orthography
from lvcsr.output import passages
from lvcsr.output.cues import Cue, CueMaker, SubtitleStyle, merge_cues, with_name
from lvcsr.output.passages import Words
from lvcsr.words import Segment, Turn


class OwnCue(NamedTuple):
    """A subtitle as a person divided and timed it. It holds the written words `first:stop`."""

    first: int
    stop: int
    start: float
    end: float
    text: str  # with a line feed between its lines


class Layout(NamedTuple):
    """How a person arranged the written words. Their order and their marks are then kept too."""

    paragraph_starts: tuple[int, ...] | None = None  # places among the words; None leaves it to us
    cues: tuple[OwnCue, ...] = ()  # in order; the words that none holds are divided as usual


@dataclass(frozen=True, kw_only=True)
class Document:
    """The words of an utterance or a recording, and what the formats say about them."""

    name: str  # the utterance's id
    text: str = ""  # the spoken words
    words: Words = ()  # as spoken
    written_words: Words = ()  # with capitals, punctuation and digits; none without pass 3
    layout: Layout | None = None  # where the text is a person's own
    speaker_turns: tuple[Turn, ...] = ()  # all speech, where voices were told apart
    language: str | None = None
    language_probability: float | None = None
    duration: float | None = None  # of the audio, in seconds
    channel: int | None = None  # of the words that have none of their own
    audio_links: tuple[str, ...] = ()  # where a page looks for its audio, in order
    subtitle_style: SubtitleStyle = SubtitleStyle()
    parts: tuple["Document", ...] = ()  # the utterances that a recording was put together from

    @property
    def is_written(self) -> bool:
        return bool(self.written_words)

    @property
    def readable_words(self) -> Words:
        """What a person is shown: the written words, or else the spoken ones."""
        return self.written_words or self.words

    @property
    def orthography(self) -> Orthography:
        return orthography(self.language)

    def gaps(self, words: Words) -> list[str]:
        """What stands before each of some words in running text: a space, or nothing."""
        return passages.gaps(words, self.orthography)

    @cached_property
    def turns(self) -> list[Words]:
        """The readable words in reading order, in runs of one speaker."""
        if self.layout is not None:
            return passages.by_speaker(self.readable_words)
        found = passages.turns(self.readable_words, self.orthography)
        return passages.closed_turns(found, self.orthography) if self.is_written else found

    def paragraphs(self) -> list[Segment]:
        """The paragraphs in reading order. A turn starts where the speaker changes."""
        found = self._own_paragraphs() or (
            words
            for turn in self.turns
            for words in passages.paragraphs(turn, self.is_written, self.orthography)
        )
        return list(map(self._segment, found))

    def segments(self) -> list[Segment]:
        """The sentences, in the order in which they start."""
        segments = [
            self._segment(words)
            for run in self._own_paragraphs() or self.turns
            for words in passages.sentences(run, self.is_written, self.orthography)
        ]
        return sorted(segments, key=lambda segment: segment.start)

    def cues(self) -> list[Cue]:
        """The subtitles. Each part keeps its own, so that none mixes two speakers' words."""
        if self.parts:
            return merge_cues(part.cues() for part in self.parts)
        maker = CueMaker(self.subtitle_style, self.orthography, self.is_written)
        if self.layout is not None:
            return self._cues_of_layout(self.layout, maker)
        is_named = self.subtitle_style.subtitle_speakers
        return maker.cues([with_name(turn) if is_named else turn for turn in self.turns])

    def _cues_of_layout(self, layout: Layout, maker: CueMaker) -> list[Cue]:
        words, is_named = self.readable_words, self.subtitle_style.subtitle_speakers

        def is_named_at(place: int) -> bool:
            return is_named and (not place or words[place - 1].speaker != words[place].speaker)

        own = []
        for cue in layout.cues:
            name = passages.one_line(words[cue.first].speaker or "")
            text = f"{name}: {cue.text}" if name and is_named_at(cue.first) else cue.text
            own.append(Cue(cue.start, cue.end, text, words[cue.first].speaker))
        held = {place for cue in layout.cues for place in range(cue.first, cue.stop)}
        edges = {edge for cue in layout.cues for edge in (cue.first, cue.stop)}
        runs = [
            with_name(words[first:stop]) if is_named_at(first) else words[first:stop]
            for first, stop in self._spans({*edges, *(layout.paragraph_starts or ())})
            if first not in held
        ]
        made = maker.cues(runs)
        return merge_cues([own, made]) if own and made else own or made

    def _own_paragraphs(self) -> list[Words]:
        if self.layout is None or self.layout.paragraph_starts is None:
            return []
        spans = self._spans(set(self.layout.paragraph_starts))
        return [self.readable_words[first:stop] for first, stop in spans]

    def _spans(self, starts: set[int]) -> list[tuple[int, int]]:
        """The readable words, cut at these places and wherever the speaker changes."""
        words = self.readable_words
        changes = {n for n, (a, b) in enumerate(pairwise(words), 1) if a.speaker != b.speaker}
        return list(pairwise(sorted({0, *starts, *changes, len(words)})))

    def _segment(self, words: Words) -> Segment:
        return Segment(passages.text_of(words, self.orthography), tuple(words))
