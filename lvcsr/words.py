"""Timed words, and the stretches of them that people read."""

from dataclasses import dataclass, replace
from statistics import fmean


@dataclass(frozen=True)
class Word:
    """A word, its times in seconds, and the probability that it is right."""

    word: str
    start: float
    end: float
    confidence: float
    speaker: str | None = None  # where speakers were told apart
    channel: int | None = None  # from 1, where channels were transcribed separately
    speaker_confidence: float | None = None  # the probability that `speaker` is right


def rounded(word: Word) -> Word:
    """The word as files hold it: times to the millisecond, and probabilities to four places."""
    sureness = word.speaker_confidence
    return replace(
        word,
        start=round(float(word.start), 3),
        end=round(float(word.end), 3),
        confidence=round(float(word.confidence), 4),
        speaker_confidence=None if sureness is None else round(float(sureness), 4),
    )


@dataclass(frozen=True)
class Segment:
    """A sentence or a paragraph of one speaker. It has at least one word."""

    text: str
    words: tuple[Word, ...]  # as written, with their punctuation, where there is written text

    @property
    def start(self) -> float:
        """When its first word starts, in seconds."""
        return self.words[0].start

    @property
    def end(self) -> float:
        """When its last word ends, in seconds."""
        return self.words[-1].end

    @property
    def speaker(self) -> str | None:
        """Who says it, where speakers were told apart."""
        return self.words[0].speaker

    @property
    def speaker_confidence(self) -> float | None:
        """The probability that `speaker` is right, where that is known."""
        known = [w.speaker_confidence for w in self.words if w.speaker_confidence is not None]
        return round(fmean(known), 4) if known else None


@dataclass(frozen=True)
class Turn:
    """A stretch in which one person speaks, with recognized words or without. Turns may overlap."""

    speaker: str
    start: float
    end: float
    confidence: float | None = None  # the probability that `speaker` is right
