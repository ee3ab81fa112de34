"""Where finished results go: a run folder, or standard output."""

import json
import logging
import sys
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, Protocol

from lvcsr.errors import InputError
from lvcsr.jobs.output import recordings
from lvcsr.jobs.output.files import CLAIMED, SEPARATE, SHARED_FILES, TABLE, FolderFiles
from lvcsr.jobs.output.files import STATE_FOLDER as STATE_FOLDER
from lvcsr.jobs.output.names import FileNames
from lvcsr.jobs.output.rendering import Renderer, Sources, as_bytes, has_speakers
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.output.revisions import has_revisions, with_revision
from lvcsr.jobs.run.journal import LineFile, writing_to
from lvcsr.options import Options
from lvcsr.output.formats import FORMATS
from lvcsr.output.formats import parse_formats as parse_documents
from lvcsr.output.nist import UNKNOWN_SPEAKER, ctm_name
from lvcsr.output.passages import one_line
from lvcsr.storage.columnar import pyarrow
from lvcsr.textfiles import replacing, write_text
from lvcsr.utterance import Utterance

logger = logging.getLogger(__name__)

_ONE_RECORDING = [name for name, form in FORMATS.items() if form.holds_one_recording]
OUTPUT_NAMES = (
    "results.jsonl",
    "summary.json",
    "lattices",
    *(SHARED_FILES.get(form, form) for form in FORMATS if form not in CLAIMED),
    recordings.FOLDER,
)


class Output(Protocol):
    def expect(self, utterances: Sequence[Utterance]) -> None:
        """These inputs follow those that are known, all of whose results have come."""

    def add(self, row: int, result: Result) -> None:
        """Take the result of the input at `row`. Rows come in any order."""

    def finish(self, summary: dict[str, Any]) -> None:
        """Every row has come."""


def parse_formats(formats: str | Collection[str]) -> list[str]:
    """The formats of documents, and `parquet`, which `all` leaves out since it needs an extra."""
    names = formats.split(",") if isinstance(formats, str) else list(formats)
    documents = [name for name in names if name.strip().lower() != TABLE]
    if len(documents) == len(names):
        return parse_documents(documents)
    pyarrow("parquet")  # a missing extra must not wait for the end of the run
    return [*(parse_documents(documents) if documents else ()), TABLE]


def check_printable(options: Options, formats: list[str], count: int) -> None:
    """Refuse what standard output cannot hold, for a run over `count` recordings."""
    for is_asked, what in (
        (options.lattices, "--lattices"),
        (options.nbest, "--nbest"),
        (options.min_confidence, "--min-confidence"),
        (TABLE in formats, "--format parquet"),
        (len(set(formats)) > 1, "more than one --format"),
        (formats[0] in _ONE_RECORDING and count > 1, f"--format {formats[0]} for several inputs"),
    ):
        if is_asked:
            raise InputError(f"{what} needs a folder to write to. Add -o DIR.")
    if formats[0] == "docx" and sys.stdout.isatty():
        raise InputError("--format docx cannot be shown in a terminal. Add > FILE.docx or -o DIR.")


def _order(form: str, rows: range, id_of: Callable[[int], str]) -> Iterable[int]:
    """The rows as a format lists them: sclite needs a CTM sorted."""
    return sorted(rows, key=lambda row: ctm_name(id_of(row))) if form == "ctm" else rows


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
    `is_streamed` says that more inputs than `ids` are to be expected.
    """

    def __init__(
        self,
        form: str,
        channel: int | None,
        emit: Callable[[str], None],
        ids: Sequence[str],
        sources: Sources | None = None,
        for_a_person: bool = False,
        is_streamed: bool = False,
    ) -> None:
        sources = sources or Sources()
        self._form, self._emit, self._renderer = form, emit, Renderer(channel, sources)
        self._is_alone = len(ids) == 1 and not is_streamed
        self._is_read = for_a_person and self._is_alone
        self._early: dict[int, bytes] = {}
        self._due: list[int] = []
        self._rows = 0
        self._await(ids)
        is_one_recording = sources.is_one_recording and not is_streamed
        is_joined = form in _ONE_RECORDING or form in SEPARATE and is_one_recording
        self._parts: list[Result] | None = [] if is_joined and not self._is_alone else None
        self._unnamed = 0

    def expect(self, utterances: Sequence[Utterance]) -> None:
        self._await([utterance.id for utterance in utterances])

    def _await(self, ids: Sequence[str]) -> None:
        order = _order(self._form, range(len(ids)), ids.__getitem__)
        self._due = [self._rows + row for row in order][::-1]
        self._rows += len(ids)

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

    def _render(self, result: Result) -> bytes:
        if self._is_read and (result.is_written or has_speakers(result)):
            return self._renderer.content(result, "txt")
        content = self._renderer.content(result, self._form)
        if self._form == "txt" and not self._is_alone and not result.error:
            return as_bytes(f"==> {one_line(result.record['id'])} <==\n") + content + b"\n"
        return content

    def _print(self, content: bytes) -> None:
        if self._form == "docx":
            sys.stdout.buffer.write(content)
        elif content:
            self._emit(content.decode(errors="surrogatepass").removesuffix("\n"))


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
        self._names, self._folder = FileNames(ids), folder
        self._files = FolderFiles(folder, formats, channel, sources or Sources())
        self._formats, self._has_revisions = self._files.formats, has_revisions(folder)
        self._unnamed = 0
        with writing_to(folder):
            if (folder / "summary.json").exists():  # else these two were still growing
                self._files.own.set_aside(folder / "results.jsonl")
                self._files.own.set_aside(folder / "text")
            (folder / "summary.json").unlink(missing_ok=True)
        self._records = LineFile(folder / "results.jsonl")
        self._text = LineFile(folder / "text")
        self._offsets = array("q", [0]) * len(ids)  # of each row's record
        self._has_parts = False

    def expect(self, utterances: Sequence[Utterance]) -> None:
        self._names.add(utterance.id for utterance in utterances)
        self._offsets.extend([0] * len(utterances))

    def add(self, row: int, result: Result) -> None:
        result = with_revision(self._folder, result) if self._has_revisions else result
        self._files.write_utterance(result, self._names.of(result.record["id"], ""))
        line = json.dumps(result.record, ensure_ascii=False) + "\n"
        self._offsets[row] = self._records.append(line)
        self._has_parts |= "recording" in result.record
        self._unnamed += "rttm" in self._formats and _lacks_speakers(result)
        self._text.append(self._files.renderer.content(result, "text").decode(errors="replace"))

    def finish(self, summary: dict[str, Any]) -> None:
        rows = range(len(self._offsets))
        self._text.close()  # Windows does not replace a file that is open
        self._files.own.accept(self._folder / "text")
        for form in self._formats.intersection(SHARED_FILES):
            order = _order(form, rows, lambda row: self._stored(row).record["id"])
            self._files.write_shared(form, map(self._stored, order))
        if self._has_parts and self._formats.intersection(("ctm", *SEPARATE)):
            self._write_by_recording()
        with replacing(self._folder / "results.jsonl") as path, open(path, "wb") as stream:
            stream.writelines(map(self._records.read, self._offsets))
            self._records.close()
        self._files.own.note(self._folder / "results.jsonl")
        self._files.write_table()
        self._files.remove_others()
        self._files.own.report_kept(
            f"`lvcsr revise {self._folder}` carries corrected text into every format. "
            "Delete a file to have it written anew."
        )
        write_text(self._folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        _warn_of_unknown_speakers(self._unnamed)

    def close(self) -> None:
        self._records.close()
        self._text.close()

    def _write_by_recording(self) -> None:
        rows_of = defaultdict(list)
        for row in range(len(self._offsets)):
            if not (result := self._stored(row)).error:
                rows_of[recordings.recording_of(result.record)].append(row)
        names = sorted(rows_of, key=ctm_name)
        parts = (list(map(self._stored, rows_of[name])) for name in names)
        self._files.write_recordings(parts, FileNames(names))

    def _stored(self, row: int) -> Result:
        return Result(json.loads(self._records.read(self._offsets[row])))
