"""Where finished results go: a run folder, or standard output."""

import json
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, Protocol

from lvcsr.errors import InputError
from lvcsr.jobs.output import recordings
from lvcsr.jobs.output.names import FileNames, remove_others
from lvcsr.jobs.output.rendering import Renderer, Sources, has_speakers
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.run.journal import LineFile, writing_to
from lvcsr.options import Options
from lvcsr.output.formats import FORMATS
from lvcsr.output.formats import parse_formats as parse_formats
from lvcsr.output.nist import UNKNOWN_SPEAKER, ctm_name
from lvcsr.output.passages import one_line
from lvcsr.textfiles import read_text, replacing, write_text

logger = logging.getLogger(__name__)

STATE_FOLDER = ".lvcsr"
_JOINT_FILES = {name: form.shared_file for name, form in FORMATS.items() if form.shared_file}
_SEPARATE = [name for name in FORMATS if name not in _JOINT_FILES]  # a folder of files each
_ONE_RECORDING = [name for name, form in FORMATS.items() if form.holds_one_recording]
# People have files of their own under these formats' names, so a run must claim them to write them.
_CLAIMED = ("rttm", "txt", "json", "html")
OUTPUT_NAMES = (
    "results.jsonl",
    "summary.json",
    "lattices",
    *(_JOINT_FILES.get(form, form) for form in FORMATS if form not in _CLAIMED),
    recordings.FOLDER,
)


class Output(Protocol):
    def add(self, row: int, result: Result) -> None:
        """Take the result of the input at `row`. Rows come in any order."""

    def finish(self, summary: dict[str, Any]) -> None:
        """Every row has come."""


def check_printable(options: Options, formats: list[str], count: int) -> None:
    """Refuse what standard output cannot hold, for a run over `count` recordings."""
    for is_asked, what in (
        (options.lattices, "--lattices"),
        (options.nbest, "--nbest"),
        (options.min_confidence, "--min-confidence"),
        (len(set(formats)) > 1, "more than one --format"),
        (formats[0] in _ONE_RECORDING and count > 1, f"--format {formats[0]} for several inputs"),
    ):
        if is_asked:
            raise InputError(f"{what} needs a folder to write to. Add -o DIR.")


def _order(form: str, ids: Sequence[str]) -> list[int]:
    """The rows as a format lists them: sclite needs a CTM sorted."""
    rows = range(len(ids))
    return sorted(rows, key=lambda row: ctm_name(ids[row])) if form == "ctm" else [*rows]


def _warn_of_unknown_speakers(count: int) -> None:
    if count:
        message = "the RTTM calls the speaker of %d of the inputs %r. Add --speakers auto."
        logger.warning(message, count, UNKNOWN_SPEAKER)


def _lacks_speakers(result: Result) -> bool:
    record = result.record
    is_named = record.keys() & {"speaker", "channel"} or has_speakers(result)
    return bool(record.get("words")) and not is_named


class PrintedOutput:
    """Prints each result once all those before it are printed, but a recording's parts as one.

    With `for_a_person`, one recording that has written text or speakers is shown as `txt`.
    """

    def __init__(
        self,
        form: str,
        channel: int | None,
        emit: Callable[[str], None],
        ids: Sequence[str],
        sources: Sources | None = None,
        for_a_person: bool = False,
    ) -> None:
        sources = sources or Sources()
        self._form, self._emit, self._renderer = form, emit, Renderer(channel, sources)
        self._is_alone = len(ids) == 1
        self._is_read = for_a_person and self._is_alone
        self._early: dict[int, str] = {}
        self._due = _order(form, ids)[::-1]
        is_joined = form in _ONE_RECORDING or form in _SEPARATE and sources.is_one_recording
        self._parts: list[Result] | None = [] if is_joined and not self._is_alone else None
        self._unnamed = 0

    def add(self, row: int, result: Result) -> None:
        if self._parts is not None:
            self._parts += [] if result.error else [result]
            return
        self._unnamed += self._form == "rttm" and _lacks_speakers(result)
        self._early[row] = self._render(result)
        while self._due and self._due[-1] in self._early:
            self._print(self._early.pop(self._due.pop()))

    def finish(self, summary: dict[str, Any]) -> None:
        if self._parts:
            self._parts.sort(key=lambda part: part.record["id"])
            self._print(self._renderer.recording(self._parts, self._form))
        _warn_of_unknown_speakers(self._unnamed)

    def _render(self, result: Result) -> str:
        if self._is_read and (result.is_written or has_speakers(result)):
            return self._renderer.utterance(result, "txt")
        text = self._renderer.utterance(result, self._form)
        if self._form == "txt" and not self._is_alone and not result.error:
            return f"==> {one_line(result.record['id'])} <==\n{text}\n"
        return text

    def _print(self, text: str) -> None:
        if text:
            self._emit(text.removesuffix("\n"))


def _claim_formats(folder: Path, asked: Collection[str]) -> set[str]:
    """The formats to write. One that an earlier run wrote is kept up to date with the rest."""
    listing = folder / STATE_FOLDER / "formats"
    ours = {*FORMATS} - {*_CLAIMED} | {*(read_text(listing).split() if listing.is_file() else ())}
    present = {form for form in FORMATS if os.path.lexists(folder / _JOINT_FILES.get(form, form))}
    for form in sorted(present.intersection(asked) - ours):
        path = folder / _JOINT_FILES.get(form, form)
        if form in _JOINT_FILES or not path.is_dir() or any(path.iterdir()):
            raise InputError(
                f"{path} was not written by this run, and would be overwritten. "
                "Move it, or give -o another folder."
            )
    formats = {"text", *asked} | present & ours
    if claimed := sorted(formats.intersection(_CLAIMED)):
        write_text(listing, "\n".join(claimed) + "\n")
    else:
        listing.unlink(missing_ok=True)
    return formats


class FolderOutput:
    """Appends results as they finish, and puts them in input order at the end.

    The files start afresh, as the results that a run reuses pass through here too.
    """

    def __init__(
        self,
        folder: Path,
        formats: Collection[str],
        channel: int | None,
        ids: Sequence[str],
        sources: Sources | None = None,
    ) -> None:
        self._ids, self._names, self._folder = ids, FileNames(ids), folder
        self._renderer = Renderer(channel, sources or Sources(), folder)
        self._unnamed = 0
        with writing_to(folder):
            self._formats = _claim_formats(folder, formats)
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
        for form in () if result.error else self._formats.intersection(_SEPARATE):
            name = self._names.of(utterance_id, f".{form}")
            self._write(form, name, self._renderer.utterance(result, form))
        line = json.dumps(result.record, ensure_ascii=False) + "\n"
        self._offsets[row] = self._records.append(line)
        if not result.error:
            self._rows_of[recordings.recording_of(result.record)].append(row)
            self._has_parts |= "recording" in result.record
        self._unnamed += "rttm" in self._formats and _lacks_speakers(result)
        self._text.append(self._renderer.utterance(result, "text"))

    def finish(self, summary: dict[str, Any]) -> None:
        offsets = [offset for _, offset in sorted(self._offsets.items())]
        self._text.close()  # Windows does not replace a file that is open
        for form in self._formats.intersection(_JOINT_FILES):
            with replacing(self._folder / _JOINT_FILES[form]) as path, open(path, "wb") as stream:
                for row in _order(form, self._ids):
                    stream.write(self._renderer.utterance(self._stored(row), form).encode())
        if self._has_parts:
            self._write_by_recording()
        with replacing(self._folder / "results.jsonl") as path, open(path, "wb") as stream:
            stream.writelines(map(self._records.read, offsets))
            self._records.close()
        ours = [form for form in _SEPARATE if form in self._formats or form not in _CLAIMED]
        patterns = ["lattices/*.slf", *(f"{form}/*.{form}" for form in ours)]
        patterns += [f"{recordings.FOLDER}/*.{form}" for form in ("ctm", *ours)]
        # The others are of inputs that are gone, or now fail.
        remove_others(
            (path for each in patterns for path in self._folder.glob(each)), self._written
        )
        write_text(self._folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        _warn_of_unknown_speakers(self._unnamed)

    def close(self) -> None:
        self._records.close()
        self._text.close()

    def _stored(self, row: int) -> Result:
        return Result(json.loads(self._records.read(self._offsets[row])))

    def _write_by_recording(self) -> None:
        names, ctm = FileNames(self._rows_of), []
        forms = self._formats.intersection(("ctm", *_SEPARATE))
        for name in sorted(self._rows_of, key=ctm_name) if forms else ():
            parts = [self._stored(row) for row in sorted(self._rows_of[name])]
            for form in forms:
                text = self._renderer.recording(parts, form)
                if form == "ctm":
                    ctm.append(text)
                else:
                    self._write(recordings.FOLDER, names.of(name, f".{form}"), text)
        if "ctm" in forms:
            self._write(recordings.FOLDER, _JOINT_FILES["ctm"], "".join(ctm))

    def _write(self, subfolder: str, name: str, text: str) -> None:
        write_text(self._folder / subfolder / name, text)
        self._written.add(self._folder / subfolder / name)
