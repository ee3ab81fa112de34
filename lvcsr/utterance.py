"""One entry of a corpus: where its audio is, and what is known about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lvcsr.storage.stored import Stored


@dataclass(frozen=True)
class Command:
    """A shell command that writes a recording to its standard output.

    Reading it runs it. It is a type of its own so that no file name is ever taken for one.
    """

    line: str
    folder: Path  # where it runs

    def __str__(self) -> str:
        return f"{self.line} |"


@dataclass(frozen=True, slots=True)
class Utterance:
    """A recording, or a stretch of one. Speaker, sex and text are "" when unknown."""

    id: str
    audio: Path | Command | Stored
    speaker: str = ""  # "" is a speaker for this utterance alone, never a shared one
    sex: str = ""  # "male" or "female"
    text: str = ""  # as the corpus gives it, not normalized
    start: float = 0.0  # seconds into the recording
    end: float | None = None  # None is the end of the recording
    channel: int | None = None  # from 1; None is all of them, mixed
    recording: str = field(default="", compare=False)  # the name of what it is a part of
    # The other cells of its row, under the corpus's own headings, as values that JSON can hold.
    columns: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)

    @property
    def is_whole(self) -> bool:
        return self.start == 0 and self.end is None and self.channel is None
