"""Where finished results go: a run folder, or standard output."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from lvcsr.errors import InputError
from lvcsr.jobs.output import recordings, writers
from lvcsr.jobs.output.names import FileNames, remove_others
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.run.journal import LineFile, writing_to
from lvcsr.options import Options
from lvcsr.textfiles import replacing, write_text

_JOINT_FILES = {"text": "text", "trn": "results.trn", "ctm": "results.ctm"}
_SUBTITLES = ("srt", "vtt")  # each a folder, with a file for each utterance
FORMATS = (*_JOINT_FILES, *_SUBTITLES)
OUTPUT_NAMES = (
    "results.jsonl",
    "summary.json",
    "lattices",
    *_JOINT_FILES.values(),
    *_SUBTITLES,
    recordings.FOLDER,
)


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
    """Refuse what standard output cannot hold, for a run over `count` recordings."""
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
        return writers.format_ctm(record["id"], result.words(), record.get("channel", channel))
    return (writers.format_srt if form == "srt" else writers.format_vtt)(result.words())


def _order(form: str, ids: Sequence[str]) -> list[int]:
    """The rows as a format lists them: sclite needs a CTM sorted."""
    rows = range(len(ids))
    return sorted(rows, key=lambda row: recordings.ctm_key(ids[row])) if form == "ctm" else [*rows]


class PrintedOutput:
    """Prints each result once all those before it are printed, but subtitles as one file."""

    def __init__(
        self, form: str, channel: int | None, emit: Callable[[str], None], ids: Sequence[str]
    ) -> None:
        self._form, self._emit = form, emit
        self._render = partial(render, form=form, channel=channel)
        self._early: dict[int, str] = {}
        self._due = _order(form, ids)[::-1]
        self._parts: list[Result] | None = [] if form in _SUBTITLES and len(ids) > 1 else None

    def add(self, row: int, result: Result) -> None:
        if self._parts is not None:
            self._parts += [] if result.error else [result]
            return
        self._early[row] = self._render(result)
        while self._due and self._due[-1] in self._early:
            self._print(self._early.pop(self._due.pop()))

    def finish(self, summary: dict[str, Any]) -> None:
        if self._parts:
            self._parts.sort(key=lambda part: part.record["id"])
            self._print(recordings.joint_subtitles(self._parts, self._form, self._render))

    def _print(self, text: str) -> None:
        if text:
            self._emit(text.removesuffix("\n"))


class FolderOutput:
    """Appends results as they finish, and puts them in input order at the end.

    The files start afresh, as the results that a run reuses pass through here too.
    """

    def __init__(
        self, folder: Path, formats: Collection[str], channel: int | None, ids: Sequence[str]
    ) -> None:
        self._ids, self._names = ids, FileNames(ids)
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
        self._rows_of: dict[str, list[int]] = defaultdict(list)  # by recording
        self._has_parts = False
        self._written: set[Path] = set()  # in the subfolders

    def add(self, row: int, result: Result) -> None:
        utterance_id = result.record["id"]
        if result.packed_lattice:
            self._write("lattices", self._names.of(utterance_id, ".slf"), result.lattice_text())
        for form in () if result.error else self._formats.intersection(_SUBTITLES):
            name = self._names.of(utterance_id, f".{form}")
            self._write(form, name, render(result, form, self._channel))
        line = json.dumps(result.record, ensure_ascii=False) + "\n"
        self._offsets[row] = self._records.append(line)
        if not result.error:
            self._rows_of[recordings.recording_of(result.record)].append(row)
            self._has_parts |= "recording" in result.record
        self._text.append(render(result, "text", self._channel))

    def finish(self, summary: dict[str, Any]) -> None:
        offsets = [offset for _, offset in sorted(self._offsets.items())]
        self._text.close()  # Windows does not replace a file that is open
        for form in self._formats.intersection(_JOINT_FILES):
            with replacing(self._folder / _JOINT_FILES[form]) as path, open(path, "wb") as stream:
                for row in _order(form, self._ids):
                    stream.write(render(self._stored(row), form, self._channel).encode())
        if self._has_parts:
            self._write_by_recording()
        with replacing(self._folder / "results.jsonl") as path, open(path, "wb") as stream:
            stream.writelines(map(self._records.read, offsets))
            self._records.close()
        patterns = ["lattices/*.slf", *(f"{form}/*.{form}" for form in _SUBTITLES)]
        patterns += [f"{recordings.FOLDER}/*.{form}" for form in ("ctm", *_SUBTITLES)]
        # The others are of inputs that are gone, or now fail.
        remove_others(
            (path for each in patterns for path in self._folder.glob(each)), self._written
        )
        write_text(self._folder / "summary.json", json.dumps(summary, indent=2) + "\n")

    def close(self) -> None:
        self._records.close()
        self._text.close()

    def _stored(self, row: int) -> Result:
        return Result(json.loads(self._records.read(self._offsets[row])))

    def _write_by_recording(self) -> None:
        names, ctm = FileNames(self._rows_of), []
        forms = self._formats.intersection(("ctm", *_SUBTITLES))
        for name in sorted(self._rows_of, key=recordings.ctm_key) if forms else ():
            parts = [self._stored(row) for row in sorted(self._rows_of[name])]
            for form in forms:
                render_part = partial(render, form=form, channel=self._channel)
                if form == "ctm":
                    ctm.append(recordings.joint_ctm(parts, render_part))
                else:
                    text = recordings.joint_subtitles(parts, form, render_part)
                    self._write(recordings.FOLDER, names.of(name, f".{form}"), text)
        if "ctm" in forms:
            self._write(recordings.FOLDER, _JOINT_FILES["ctm"], "".join(ctm))

    def _write(self, subfolder: str, name: str, text: str) -> None:
        write_text(self._folder / subfolder / name, text)
        self._written.add(self._folder / subfolder / name)
