"""The documents of a recording's parts, put together on that recording's clock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lvcsr.output.document import Document
from lvcsr.output.passages import Words
from lvcsr.words import Word

FOLDER = "by-recording"


class Part(NamedTuple):
    """An utterance's document, and what its corpus says of it."""

    document: Document
    recording: str
    offset: float  # where in the recording it starts, in seconds
    speaker: str | None

    def on_recording_clock(self) -> Document:
        return replace(
            self.document,
            name=self.recording,
            words=self._shifted(self.document.words),
            written_words=self._shifted(self.document.written_words),
        )

    def _shifted(self, words: Words) -> list[Word]:
        return [
            replace(w, start=round(w.start + self.offset, 3), end=round(w.end + self.offset, 3))
            for w in words
        ]


def recording_of(record: dict[str, Any]) -> str:
    return record.get("recording", record["id"])


def joint_document(parts: Sequence[Part]) -> Document:
    """The words of all the parts. Words with no speaker take their part's."""
    documents = [part.on_recording_clock() for part in parts]
    words: list[Word] = []
    readable: list[Word] = []
    for part, own in sorted(zip(parts, documents, strict=True), key=lambda pair: pair[0].offset):
        words += (replace(word, speaker=word.speaker or part.speaker) for word in own.words)
        readable += (
            replace(word, speaker=word.speaker or part.speaker) for word in own.readable_words
        )
    first = documents[0]
    return Document(
        name=first.name,
        words=words,
        written_words=readable if any(each.is_written for each in documents) else (),
        language=first.language,
        audio_links=first.audio_links,
        parts=tuple(documents),
    )
