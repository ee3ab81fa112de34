"""The results in a folder of `transcribe` or `align`, each with the audio that it came from."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from lvcsr.audio.pipes import Source, is_pipe
from lvcsr.errors import InputError
from lvcsr.jobs.corpus.shards.members import Unreadable, source_of
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.output.summary import run_language
from lvcsr.textfiles import read_lines, read_text
from lvcsr.utterance import Utterance

_NO_AUDIO = "the run does not say where its audio is. Give the run's inputs again, with --audio."


class Transcribed(NamedTuple):
    result: Result
    audio: Source
    offset: float  # where in `audio` the result's times start, in seconds
    seconds: float
    channel: int | None
    language: str | None

    @property
    def is_whole(self) -> bool:
        return not self.offset and "recording" not in self.result.record


class FinishedRun:
    """Reads results.jsonl, which has the revised text wherever there is one.

    With `corpus`, the audio is that of its utterances, which are found by their ids.
    """

    def __init__(self, folder: Path, corpus: Mapping[str, Utterance] | None = None) -> None:
        self._corpus, self._results = corpus, folder / "results.jsonl"
        if not self._results.is_file():
            raise InputError(
                f"{folder} holds no results.jsonl. Name the folder that `lvcsr transcribe` or "
                "`lvcsr align` wrote with -o."
            )
        if (folder / ".lvcsr/journal").exists() and not (folder / "summary.json").exists():
            raise InputError(f"{folder} is not finished. Run its command again, and then export.")
        self._language, self._channel = run_language(folder), _channel_of(folder)
        self.failed = 0  # inputs that have an error in place of a transcript

    def __iter__(self) -> Iterator[Transcribed]:
        for number, line in enumerate(read_lines(self._results), 1):
            if not line.strip():
                continue
            try:
                found = self._transcribed(json.loads(line))
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                raise InputError(
                    f"{self._results}, line {number} is damaged. Run the command that wrote it "
                    "again."
                ) from None
            self.failed += found is None
            yield from [found] if found else ()

    def _transcribed(self, record: dict[str, Any]) -> Transcribed | None:
        result = Result(record)
        if result.error:
            return None
        words = [*result.words(), *result.written_words()]
        spans = [(each["start"], each["end"]) for each in record.get("unaligned", ())]
        is_timed = all(0 <= a <= b < 1e9 for a, b in spans + [(w.start, w.end) for w in words])
        are_words = all(isinstance(word.word, str) and 0 <= word.confidence <= 1 for word in words)
        if not (is_timed and are_words and isinstance(record["id"], str)):
            raise ValueError(record["id"])
        audio, offset = self._audio_of(record)
        # The first two releases stored no duration.
        seconds = float(record.get("duration") or max((word.end for word in words), default=0))
        channel, language = record.get("channel", self._channel), record.get("language")
        return Transcribed(result, audio, offset, seconds, channel, language or self._language)

    def _audio_of(self, record: dict[str, Any]) -> tuple[Source, float]:
        name, offset = record["id"], float(record.get("offset", 0))
        if self._corpus is not None:
            if utterance := self._corpus.get(name):
                return utterance.audio, utterance.start
            return Unreadable(name, "it is not among the inputs of --audio. Add it there."), offset
        if "source" in record:
            return source_of(record["source"]), offset
        path = record.get("audio") or record.get("recording_audio")
        if not path or is_pipe(Path(path)):
            return Unreadable(name, _NO_AUDIO), offset
        return Path(path), offset


def _channel_of(folder: Path) -> int | None:
    """The run's --channel."""
    with suppress(InputError, ValueError, LookupError, TypeError, RecursionError):
        return int(json.loads(read_text(folder / "summary.json"))["settings"]["channel"])
    return None
