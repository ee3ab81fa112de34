"""A result, or the parts of one recording, in any of the formats."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from lvcsr.jobs.output import documents, page, recordings, writers
from lvcsr.jobs.output.results import Result
from lvcsr.transcript import Word
from lvcsr.utterance import Utterance


@dataclass(frozen=True)
class Sources:
    """What some formats say of a run, and its results do not."""

    language: str | None = None
    audio: Mapping[str, Path] = field(default_factory=dict)  # by id
    is_one_recording: bool = False

    @classmethod
    def of(cls, utterances: Sequence[Utterance], language: str | None) -> "Sources":
        audio = {each.id: each.audio for each in utterances if isinstance(each.audio, Path)}
        return cls(language, audio, len({each.recording or each.id for each in utterances}) == 1)


def has_speakers(result: Result) -> bool:
    return any("speaker" in word for word in result.record.get("words", ()))


def _by_channel(words: list[Word], channel: int | None) -> list[tuple[int | None, list[Word]]]:
    """A CTM lists one channel after another. `--speakers channels` names them in its labels."""
    sides = defaultdict(list)
    for word in words:
        label = re.fullmatch("channel-([0-9]+)", word.speaker or "")
        sides[int(label[1]) if label else channel].append(word)
    return sorted(sides.items(), key=lambda side: side[0] or 1)


@dataclass(frozen=True)
class Renderer:
    channel: int | None
    sources: Sources
    folder: Path | None = None  # of the run; None when the text is printed

    def utterance(self, result: Result, form: str) -> str:
        """A failure has no text, so that it cannot pass for silence."""
        record = result.record
        channel = record.get("channel", self.channel)
        if result.error:
            return ""
        if form == "text":
            return writers.format_text(record["id"], record["text"])
        if form == "trn":
            return writers.format_trn(record["id"], record["text"])
        if form == "ctm":
            return "".join(
                writers.format_ctm(record["id"], words, side)
                for side, words in _by_channel(result.words(), channel)
            )
        if form == "rttm":
            whole = recordings.joint_result([result])
            return writers.format_rttm(whole.record["id"], whole.words(), channel)
        if form == "html":  # it plays the whole recording, and so keeps that one's clock
            return self._page(record["id"], recordings.on_recording_clock(result), result)
        words = result.readable_words()
        if form == "json":
            language = self.sources.language
            return documents.format_json(record["id"], words, result.is_written, language)
        write = {"srt": writers.format_srt, "vtt": writers.format_vtt, "txt": documents.format_txt}
        return write[form](words, result.is_written)

    def recording(self, parts: Sequence[Result], form: str) -> str:
        """The parts together, on their recording's clock."""
        if form == "ctm":
            return recordings.joint_ctm(parts, partial(self.utterance, form=form))
        if form in ("srt", "vtt"):
            return recordings.joint_subtitles(parts, form, partial(self.utterance, form=form))
        whole = recordings.joint_result(parts)
        if form == "html":
            return self._page(whole.record["id"], whole, parts[0])
        return self.utterance(whole, form)

    def _page(self, title: str, shown: Result, heard: Result) -> str:
        audio = self.sources.audio.get(heard.record["id"]) or heard.record.get("audio")
        # Every page of a run lies one folder down. A printed one is likely to be saved here.
        place = self.folder / "html" if self.folder else Path()
        links = page.audio_links(Path(audio), place) if audio else []
        words = shown.readable_words()
        return page.format_page(title, words, shown.is_written, self.sources.language, links)
