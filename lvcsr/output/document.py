"""All that an output format is made from."""

from dataclasses import dataclass

from lvcsr.output.cues import Cue, make_cues, merge_cues
from lvcsr.output.passages import Words, paragraphs, sentences, text_of, turns
from lvcsr.words import Segment


@dataclass(frozen=True, kw_only=True)
class Document:
    """The words of an utterance or a recording, and what the formats say about them."""

    name: str  # the utterance's id
    text: str = ""  # the spoken words
    words: Words = ()  # as spoken
    written_words: Words = ()  # with capitals, punctuation and digits; none without pass 3
    language: str | None = None
    language_probability: float | None = None
    duration: float | None = None  # of the audio, in seconds
    channel: int | None = None  # of the words that have none of their own
    audio_links: tuple[str, ...] = ()  # where a page looks for its audio, in order
    parts: tuple["Document", ...] = ()  # the utterances that a recording was put together from

    @property
    def is_written(self) -> bool:
        return bool(self.written_words)

    @property
    def readable_words(self) -> Words:
        """What a person is shown: the written words, or else the spoken ones."""
        return self.written_words or self.words

    def paragraphs(self) -> list[Segment]:
        """The paragraphs in reading order. A turn starts where the speaker changes."""
        found = (paragraphs(turn, self.is_written) for turn in turns(self.readable_words))
        return [self._segment(words) for of_turn in found for words in of_turn]

    def segments(self) -> list[Segment]:
        """The sentences, in the order in which they start."""
        found = (sentences(turn, self.is_written) for turn in turns(self.readable_words))
        segments = [self._segment(words) for of_turn in found for words in of_turn]
        return sorted(segments, key=lambda segment: segment.start)

    def cues(self) -> list[Cue]:
        """The subtitles. Each part keeps its own, so that none mixes two speakers' words."""
        if self.parts:
            return merge_cues(part.cues() for part in self.parts)
        return list(make_cues(self.readable_words, self.is_written))

    def _segment(self, words: Words) -> Segment:
        return Segment(text_of(words), tuple(words))
