"""What the recognizer returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from lvcsr.words import Segment, Turn, Word, rounded

if TYPE_CHECKING:
    from lvcsr.lattice.lattice import Lattice
    from lvcsr.output.document import Document

__all__ = ["Alternative", "Segment", "Speaker", "Transcript", "Turn", "Word"]
_UNNAMED = "transcript"


class SubtitleFlags(TypedDict, total=False):
    """The keywords that shape subtitles. `lvcsr.output.cues.SubtitleStyle` explains each."""

    max_line_width: int
    max_line_count: int
    max_cue_seconds: float
    subtitle_speakers: bool


@dataclass(frozen=True)
class Speaker:
    """One of a recording's speakers."""

    name: str  # as in `Word.speaker`
    gender: str | None
    seconds: float  # of their words
    # Private: their embedding as text, from which `lvcsr revise --voices` enrols them.
    voice: str = field(default="", compare=False, repr=False)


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
    warnings: tuple[str, ...] = ()  # such as that the speech is in another language
    tags: tuple[str, ...] = ()  # the grammar's tags along the words
    names: tuple[str, ...] = ()  # those of a book that were said, as they were typed
    alternatives: tuple[Alternative, ...] = ()
    speakers: tuple[Speaker, ...] = ()  # with `Options.speakers`
    turns: tuple[Turn, ...] = ()  # who spoke when, where voices were told apart
    # Private: each word's voice, packed, until the pieces of a recording are joined.
    embeddings: bytes = field(default=b"", compare=False, repr=False)
    lattice: "Lattice | None" = field(default=None, compare=False, repr=False)
    # Counts and CPU seconds, named `section.item`, that add up over utterances.
    statistics: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """The sentences, in time order. Without written text, pauses divide the words."""
        return tuple(self._document(_UNNAMED).segments())

    @overload
    def render(  # type: ignore[overload-overlap]
        self, format: Literal["docx"], *, name: str = ..., **subtitles: Unpack[SubtitleFlags]
    ) -> bytes: ...

    @overload
    def render(
        self, format: str, *, name: str = ..., **subtitles: Unpack[SubtitleFlags]
    ) -> str: ...

    def render(
        self, format: str, *, name: str = _UNNAMED, **subtitles: Unpack[SubtitleFlags]
    ) -> str | bytes:
        """The content of a file in one of the command's formats: bytes for "docx", or else text.

        `name` is the recording's id, for the formats that have one, and a document's title.
        The other keywords are the command's flags for subtitles, such as `max_line_width`.
        """
        from lvcsr.output.formats import find_format

        return find_format(format).render(self._document(name, subtitles))

    def save(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        audio: str | os.PathLike[str] | None = None,
        **subtitles: Unpack[SubtitleFlags],
    ) -> None:
        """Write a file, whole or not at all. The file's stem is the recording's id.

        `format` defaults to the one that the suffix of `path` names.
        `audio` is the recording that an HTML page plays. Without it, the page asks for one.
        The other keywords are as for `render`.
        """
        from lvcsr.output.formats import find_format, format_of_file
        from lvcsr.output.page import audio_links
        from lvcsr.textfiles import replacing

        path = Path(path)
        chosen = format_of_file(path) if format is None else find_format(format)
        links = tuple(audio_links(Path(audio), path.parent)) if audio else ()
        content = chosen.render(replace(self._document(path.stem, subtitles), audio_links=links))
        with replacing(path) as temporary:
            temporary.write_bytes(content.encode() if isinstance(content, str) else content)

    def to_dict(self, *, name: str = _UNNAMED) -> dict[str, Any]:
        """The content of the "json" format, which has Whisper's keys. `name` is its `id`."""
        from lvcsr.output.whisper_json import as_dict

        return as_dict(self._document(name))

    def _document(self, name: str, subtitles: SubtitleFlags | None = None) -> "Document":
        from lvcsr.output.cues import SubtitleStyle
        from lvcsr.output.document import Document

        return Document(
            name=name,
            text=self.text,
            words=[rounded(word) for word in self.words],
            written_words=[rounded(word) for word in self.written_words],
            speaker_turns=self.turns,
            language=self.language,
            language_probability=self.language_probability,
            duration=self.duration,
            subtitle_style=SubtitleStyle(**(subtitles or {})),
        )
