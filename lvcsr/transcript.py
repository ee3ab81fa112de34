"""What the recognizer returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lvcsr.lattice.lattice import Lattice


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


@dataclass(frozen=True)
class Speaker:
    """One of a recording's speakers."""

    name: str  # as in `Word.speaker`
    gender: str | None
    seconds: float  # of their words


@dataclass(frozen=True)
class Alternative:
    """An entry of an N-best list. Scores are natural logarithms."""

    text: str
    acoustic: float  # unscaled
    language: float  # unscaled
    score: float  # what it is ranked by: both, with the language weight and the word penalty
    from_pass: int = 2  # whose lattice it is a path of


@dataclass(frozen=True, kw_only=True)
class Transcript:
    """The words of one utterance or recording."""

    text: str
    words: tuple[Word, ...] = ()
    written: str | None = None  # from pass 3: with capitals, punctuation and digits
    written_words: tuple[Word, ...] = ()  # its tokens, as they stand between its spaces
    language: str | None = None  # its code, such as "en"
    language_probability: float | None = None  # None unless the language was detected
    duration: float | None = None  # of the audio, in seconds
    gender: str | None = None  # None where no gender's models were chosen
    adapted: bool = False  # whether a speaker transform was used
    confidence: float = 0.0
    rejected: bool = False
    tags: tuple[str, ...] = ()  # the grammar's tags along the words
    names: tuple[str, ...] = ()  # those of a book that were said, as they were typed
    alternatives: tuple[Alternative, ...] = ()
    speakers: tuple[Speaker, ...] = ()  # with `Options.speakers`
    # Private: each word's voice, packed, until the pieces of a recording are joined.
    embeddings: bytes = field(default=b"", compare=False, repr=False)
    lattice: "Lattice | None" = field(default=None, compare=False, repr=False)
    # Counts and CPU seconds, named `section.item`, that add up over utterances.
    statistics: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)
