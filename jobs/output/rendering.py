"""A result, or the parts of one recording, in any of the formats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lvcsr.jobs.output.recordings import Part, joint_document, recording_of
from lvcsr.jobs.output.results import Result
from lvcsr.output.cues import SubtitleStyle
from lvcsr.output.document import Document
from lvcsr.output.formats import FORMATS
from lvcsr.output.page import audio_links
from lvcsr.utterance import Utterance


@dataclass(frozen=True)
class Sources:
    """What some formats say of a run, and its results do not."""

    language: str | None = None  # of the results that name none
    audio: Mapping[str, Path] = field(default_factory=dict)  # by id
    is_one_recording: bool = False
    subtitle_style: SubtitleStyle | None = None  # None where the user gave no flag for it

    @classmethod
    def of(
        cls,
        utterances: Sequence[Utterance],
        language: str | None,
        subtitle_style: SubtitleStyle | None = None,
    ) -> "Sources":
        audio = {each.id: each.audio for each in utterances if isinstance(each.audio, Path)}
        is_one_recording = len({each.recording or each.id for each in utterances}) == 1
        return cls(language, audio, is_one_recording, subtitle_style)


def as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="surrogatepass") if isinstance(content, str) else content


def has_speakers(result: Result) -> bool:
    return any("speaker" in word for word in result.record.get("words", ()))


@dataclass(frozen=True)
class Renderer:
    channel: int | None
    sources: Sources
    folder: Path | None = None  # of the run; None when the text is printed

    def content(self, result: Result, form: str) -> bytes:
        """A failure has no text, so that it cannot pass for silence."""
        if result.error:
            return b""
        part = self.part(result, form)
        document = part.document
        if form == "rttm":  # it says who speaks when in the whole recording
            document = replace(joint_document([part]), channel=document.channel)
        elif form == "html":  # it plays the whole recording
            is_part = not result.record.keys().isdisjoint(("recording", "recording_audio"))
            duration = None if is_part else document.duration
            document = replace(part.on_recording_clock(), name=document.name, duration=duration)
        return as_bytes(FORMATS[form].render(document))

    def recording(self, parts: Sequence[Result], form: str) -> bytes:
        """The parts together, on their recording's clock."""
        document = joint_document([self.part(each, form) for each in parts])
        return as_bytes(FORMATS[form].render(document))

    def part(self, result: Result, form: str) -> Part:
        record = result.record
        has_words = form not in ("text", "trn")  # making the words would take most of their time
        document = Document(
            name=record["id"],
            text=record["text"],
            words=result.words() if has_words else (),
            written_words=result.written_words() if has_words else (),
            layout=result.layout(),
            speaker_turns=result.turns(),
            language=record.get("language", self.sources.language),
            language_probability=record.get("language_probability"),
            duration=record.get("duration"),
            channel=record.get("channel", self.channel),
            audio_links=self._audio_links(result) if form == "html" else (),
            subtitle_style=self.sources.subtitle_style or SubtitleStyle(),
        )
        by_channel = f"channel {record['channel']}" if "channel" in record else None
        return Part(
            document,
            recording=recording_of(record),
            offset=record.get("offset", 0.0),
            speaker=record.get("speaker") or by_channel,
        )

    def _audio_links(self, result: Result) -> tuple[str, ...]:
        named = result.record.get("audio") or result.record.get("recording_audio")
        audio = self.sources.audio.get(result.record["id"]) or named
        # Every page of a run lies one folder down. A printed one is likely to be saved here.
        place = self.folder / "html" if self.folder else Path()
        return tuple(audio_links(Path(audio), place)) if audio else ()
