"""The documents of a recording's parts, put together on that recording's clock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lvcsr.output.document import Document, Layout
from lvcsr.output.nist import rttm_turns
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
        layout = self.document.layout
        if layout is not None:
            cues = (
                c._replace(start=c.start + self.offset, end=c.end + self.offset)
                for c in layout.cues
            )
            layout = layout._replace(cues=tuple(cues))
        return replace(
            self.document,
            layout=layout,
            name=self.recording,
            words=self._shifted(self.document.words),
            written_words=self._shifted(self.document.written_words),
            speaker_turns=tuple(
                replace(turn, start=turn.start + self.offset, end=turn.end + self.offset)
                for turn in self.document.speaker_turns
            ),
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
    labelled = [_with_speaker(*pair) for pair in zip(documents, parts, strict=True)]
    in_time = [
        labelled[place] for place in sorted(range(len(parts)), key=lambda n: parts[n].offset)
    ]
    first, is_written = documents[0], any(each.is_written for each in documents)
    has_turns = any(each.speaker_turns for each in documents)
    return Document(
        name=first.name,
        words=[word for each in in_time for word in each.words],
        written_words=[word for each in in_time for word in each.readable_words if is_written],
        speaker_turns=tuple(turn for each in in_time if has_turns for turn in rttm_turns(each)),
        layout=_joint_layout([each for each in in_time if each.readable_words]),
        language=first.language,
        audio_links=first.audio_links,
        parts=tuple(labelled if first.subtitle_style.subtitle_speakers else documents),
    )


def _with_speaker(document: Document, part: Part) -> Document:
    def labelled(words: Words) -> Words:
        return [word if word.speaker else replace(word, speaker=part.speaker) for word in words]

    written = labelled(document.written_words)
    return replace(document, words=labelled(document.words), written_words=written)


def _joint_layout(documents: Sequence[Document]) -> Layout | None:
    """A person's paragraphs are kept where they gave those of every part."""
    if all(each.layout is None for each in documents):
        return None
    starts: list[int] = []
    before = 0
    for each in documents:
        if each.layout is None or each.layout.paragraph_starts is None:
            return Layout()
        starts += (before + place for place in each.layout.paragraph_starts)
        before += len(each.readable_words)
    return Layout(tuple(starts))
