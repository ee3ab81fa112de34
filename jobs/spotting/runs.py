"""A finished run folder, read back as transcripts with their lattices.

Pronunciations come from the run's own model and lexicon, unless the search names others.
"""

import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.jobs.output.names import spellings
from lvcsr.jobs.output.summary import FORMAT_VERSION
from lvcsr.lattice.quick_slf import read_slf_quickly
from lvcsr.textfiles import read_lines, read_text
from lvcsr.transcript import Transcript, Word

_DAMAGE = ValueError, LookupError, TypeError, AttributeError, RecursionError
_LATTICE_ENDS = ".slf", ".slf.gz", ".slf.bz2", ".slf.xz"
MAX_SECONDS = 100 * 3600  # of one utterance; a later time is damage, and would fill the memory


class Entry(NamedTuple):
    """A line of results.jsonl."""

    id: str
    words: tuple[Word, ...] = ()
    written: str | None = None
    audio: Path | None = None
    recording: str = ""  # what it is a part of
    offset: float = 0.0  # and where in that it starts, in seconds
    error: str = ""


def is_run(path: str | Path) -> bool:
    return os.path.isfile(Path(path, "results.jsonl"))


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    model: str | None  # as the run was given it
    language: str | None
    lexicon: str | None
    seconds: float  # of audio

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        if not (path := folder / "summary.json").is_file():
            raise InputError(
                f"{folder} holds an unfinished run. Run its command again to finish it."
            )
        try:
            summary = json.loads(read_text(path))
            settings = summary["settings"]
            if (version := summary["format_version"]) != FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, but this lvcsr reads version "
                    f"{FORMAT_VERSION}. Upgrade lvcsr."
                )
            names = (settings.get(name) for name in ("model", "language", "lexicon"))
            model, language, lexicon = (None if name is None else str(name) for name in names)
            run = cls(folder, model, language, lexicon, float(summary["audio_seconds"]))
            has_words = bool(summary["words"])
        except _DAMAGE:
            raise InputError(f"{path} is damaged. Run its command again to mend it.") from None
        if settings.get("phones"):
            raise InputError(f"{folder} holds phones, not words. Transcribe without --phones.")
        if has_words and not (folder / "lattices").is_dir():
            raise InputError(
                f"{folder} holds no lattices. Transcribe with --lattices, or give the recordings."
            )
        return run

    def entries(self) -> Iterator[Entry]:
        path = self.folder / "results.jsonl"
        for number, line in enumerate(read_lines(path), 1):
            try:
                yield from [_entry(json.loads(line))] if line.strip() else ()
            except _DAMAGE:
                raise InputError(
                    f"{path}, line {number} is damaged. Run its command again to mend it."
                ) from None

    def transcript(self, entry: Entry) -> Transcript:
        names = [name for end in _LATTICE_ENDS for name in spellings(entry.id, end)]
        paths = [self.folder / "lattices" / name for name in names]
        path, lattice = next(filter(os.path.exists, paths), None), None
        if path or entry.words:  # silence is never decoded, and has none
            lattice = read_slf_quickly(path := path or paths[1])
            if lattice.lm_weight <= 0 or lattice.time.max() > MAX_SECONDS:
                raise InputError(f"{path} has an impossible time or lmscale. Transcribe it again.")
        text = " ".join(word.word for word in entry.words)
        return Transcript(text=text, words=entry.words, written=entry.written, lattice=lattice)


def _entry(record: dict) -> Entry:
    if "error" in record:
        return Entry(str(record["id"]), error=str(record["error"]))
    words = tuple(
        Word(str(each["word"]), float(each["start"]), float(each["end"]), float(each["confidence"]))
        for each in record["words"]
    )
    if not all(0 <= w.start <= w.end <= MAX_SECONDS and 0 <= w.confidence <= 1 for w in words):
        raise ValueError("a word's numbers are impossible")
    audio = Path(name) if (name := record.get("audio") or record.get("recording_audio")) else None
    recording, offset = str(record.get("recording", "")), float(record.get("offset", 0))
    if not math.isfinite(offset):
        raise ValueError("the offset is impossible")
    return Entry(str(record["id"]), words, record.get("written"), audio, recording, offset)
