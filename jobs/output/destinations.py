"""Where finished results go: a run folder, or standard output."""

import json
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Protocol

from lvcsr.errors import InputError
from lvcsr.jobs.output import writers
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.run.journal import LineFile, writing_to
from lvcsr.options import Options
from lvcsr.textfiles import replacing, write_text

_JOINT_FILES = {"text": "text", "trn": "results.trn", "ctm": "results.ctm"}
_SUBTITLES = ("srt", "vtt")  # each a folder, with a file for each utterance
FORMATS = (*_JOINT_FILES, *_SUBTITLES)
OUTPUT_NAMES = ("results.jsonl", "summary.json", "lattices", *_JOINT_FILES.values(), *_SUBTITLES)


class Output(Protocol):
    def add(self, row: int, result: Result) -> None:
        """Take the result of the input at `row`. Rows come in any order."""

    def finish(self, summary: dict[str, Any]) -> None:
        """Every row has come."""


def parse_formats(formats: str | Collection[str]) -> list[str]:
    """From a list of names, or one string with commas between them."""
    names = [
        name.strip().lower()
        for name in (formats.split(",") if isinstance(formats, str) else formats)
    ]
    for name in names:
        if name not in FORMATS:
            raise InputError(f"there is no format {name!r}. Choose from {', '.join(FORMATS)}.")
    return names


def check_printable(options: Options, formats: list[str], count: int) -> None:
    """Refuse what standard output cannot hold, for a run over `count` inputs."""
    for is_asked, what in (
        (options.lattices, "--lattices"),
        (options.nbest, "--nbest"),
        (options.min_confidence, "--min-confidence"),
        (len(set(formats)) > 1, "more than one --format"),
        (formats[0] in ("srt", "vtt") and count > 1, f"--format {formats[0]} for several inputs"),
    ):
        if is_asked:
            raise InputError(f"{what} needs a folder to write to. Add -o DIR.")


def render(result: Result, form: str, channel: int | None) -> str:
    """A result in one of FORMATS. A failure has no text, so that it cannot pass for silence."""
    record = result.record
    if result.error:
        return ""
    if form == "text":
        return writers.format_text(record["id"], record["text"])
    if form == "trn":
        return writers.format_trn(record["id"], record["text"])
    if form == "ctm":
        return writers.format_ctm(record["id"], result.words(), channel)
    return (writers.format_srt if form == "srt" else writers.format_vtt)(result.words())


class PrintedOutput:
    """Prints each result once all those before it are printed."""

    def __init__(self, form: str, channel: int | None, emit: Callable[[str], None]) -> None:
        self._form, self._channel, self._emit = form, channel, emit
        self._early: dict[int, str] = {}
        self._next_row = 0

    def add(self, row: int, result: Result) -> None:
        self._early[row] = render(result, self._form, self._channel)
        while self._next_row in self._early:
            if text := self._early.pop(self._next_row):
                self._emit(text.removesuffix("\n"))
            self._next_row += 1

    def finish(self, summary: dict[str, Any]) -> None:
        pass


class FolderOutput:
    """Appends results as they finish, and puts them in input order at the end.

    The files start afresh, as the results that a run reuses pass through here too.
    """

    def __init__(self, folder: Path, formats: Collection[str], channel: int | None) -> None:
        self._folder, self._channel = folder, channel
        # A format that an earlier run wrote is kept up to date, or it would contradict the rest.
        self._formats = {"text", *formats} | {
            form for form in FORMATS if (folder / _JOINT_FILES.get(form, form)).exists()
        }
        with writing_to(folder):
            (folder / "summary.json").unlink(missing_ok=True)
        self._records = LineFile(folder / "results.jsonl")
        self._text = LineFile(folder / "text")
        self._offsets: dict[int, int] = {}
        self._written: set[str] = set()  # the names of lattices and subtitles

    def add(self, row: int, result: Result) -> None:
        utterance_id = result.record["id"]
        if result.packed_lattice:
            self._write("lattices", writers.file_name(utterance_id, ".slf"), result.lattice_text())
        for form in () if result.error else self._formats.intersection(_SUBTITLES):
            name = writers.file_name(utterance_id, f".{form}")
            self._write(form, name, render(result, form, self._channel))
        line = json.dumps(result.record, ensure_ascii=False) + "\n"
        self._offsets[row] = self._records.append(line)
        self._text.append(render(result, "text", self._channel))

    def finish(self, summary: dict[str, Any]) -> None:
        offsets = [offset for _, offset in sorted(self._offsets.items())]
        self._text.close()  # Windows does not replace a file that is open
        for form in self._formats.intersection(_JOINT_FILES):
            with replacing(self._folder / _JOINT_FILES[form]) as path, open(path, "wb") as stream:
                for offset in offsets:
                    result = Result(json.loads(self._records.read(offset)))
                    stream.write(render(result, form, self._channel).encode())
        with replacing(self._folder / "results.jsonl") as path, open(path, "wb") as stream:
            stream.writelines(map(self._records.read, offsets))
            self._records.close()
        for pattern in "lattices/*.slf", *(f"{form}/*.{form}" for form in _SUBTITLES):
            for path in self._folder.glob(pattern):
                if path.name not in self._written:  # of an input that is gone, or now fails
                    path.unlink()
        write_text(self._folder / "summary.json", json.dumps(summary, indent=2) + "\n")

    def close(self) -> None:
        self._records.close()
        self._text.close()

    def _write(self, subfolder: str, name: str, text: str) -> None:
        write_text(self._folder / subfolder / name, text)
        self._written.add(name)
