"""What `lvcsr align` writes or prints: its own files, and the formats of a run."""

import json
import logging
import os
import sys
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from lvcsr import __version__
from lvcsr.aligning.result import AlignedText
from lvcsr.aligning.timing import timed_manuscript
from lvcsr.errors import InputError
from lvcsr.jobs.output.alignments import format_intervals, format_textgrid, text_fields
from lvcsr.jobs.output.destinations import PrintedOutput
from lvcsr.jobs.output.files import SHARED_FILES, FolderFiles
from lvcsr.jobs.output.names import FileNames
from lvcsr.jobs.output.recordings import recording_of
from lvcsr.jobs.output.rendering import Sources
from lvcsr.jobs.output.results import Result, failure, labelled
from lvcsr.jobs.output.revisions import with_revision
from lvcsr.jobs.output.summary import FORMAT_VERSION
from lvcsr.jobs.texts.known import KnownText
from lvcsr.output.nist import ctm_name, id_token
from lvcsr.textfiles import write_text

logger = logging.getLogger(__name__)

WORDS, PHONES, UNALIGNED, GRIDS = "words.ctm", "phones.ctm", "unaligned.txt", "textgrids"


def aligned_result(known: KnownText, aligned: AlignedText | str, language: str) -> Result:
    """A line of results.jsonl. `aligned` may be the reason why there is no alignment."""
    utterance = known.utterance
    if isinstance(aligned, str) or not aligned.passages:
        reason = aligned if isinstance(aligned, str) else "none of its text was found."
        return labelled(failure(utterance.id, reason), utterance)
    text = timed_manuscript(known.blocks, known.tokens, aligned)
    facts = {
        "confidence": round(text.confidence, 4),
        "language": language,
        "duration": round(aligned.end - aligned.start, 3),
    }
    record: dict[str, Any] = {"id": utterance.id, **text_fields(text, language), **facts}
    if left_out := len(known.tokens) - len(text.written_words):
        record["warnings"] = [f"{left_out:,} words are not in the recording, and are left out."]
    return labelled(Result(record), utterance)


def _mismatch_lines(known: KnownText, aligned: AlignedText) -> str:
    return "".join(f"{id_token(known.utterance.id)}\t{each}\n" for each in aligned.mismatches())


class PrintedAlignments:
    """Prints the words' CTM, or else one format. What did not align goes to standard error."""

    def __init__(self, form: str | None, ids: Sequence[str], sources: Sources) -> None:
        self._output = PrintedOutput(form, None, print, ids, sources) if form else None
        self._row = 0

    def add(self, known: KnownText, aligned: AlignedText | str, result: Result) -> None:
        if self._output:
            self._output.add(self._row, result)
            self._row += 1
        if not isinstance(aligned, str):
            sys.stdout.write(
                "" if self._output else format_intervals(known.utterance, aligned.words)
            )
            sys.stderr.write(_mismatch_lines(known, aligned))

    def finish(self, settings: Mapping[str, Any]) -> None:
        if self._output:
            self._output.finish({})


class AlignedFolder:
    """Writes CTMs and TextGrids, and beside them the results that `export` and `revise` read."""

    def __init__(
        self, folder: Path, formats: Collection[str], ids: Sequence[str], sources: Sources
    ) -> None:
        if folder.is_file():
            raise InputError(f"{folder} is a file. Give -o a folder.")
        self._folder, self._names = folder, FileNames(ids)
        self._lines: dict[str, list[str]] = {WORDS: [], PHONES: [], UNALIGNED: []}
        self._results: list[str] = []  # as JSON, which takes much less memory
        self._files = None
        if not _holds_other_results(folder):
            self._files = FolderFiles(folder, formats, None, sources)
            if "text" not in formats:  # a Kaldi corpus has its own
                self._files.formats.discard("text")
        elif formats:
            raise InputError(f"{folder} holds the results of a run. Give -o another folder.")
        else:
            logger.warning(
                "%s holds the results of a run, so the words' fits are not stored", folder
            )

    def add(self, known: KnownText, aligned: AlignedText | str, result: Result) -> None:
        stem = self._names.of(known.utterance.id, "")
        if self._files:
            result = with_revision(self._folder, result)
            self._files.write_utterance(result, stem)
            self._results.append(json.dumps(result.record, ensure_ascii=False) + "\n")
        if not isinstance(aligned, str):
            self._lines[WORDS].append(format_intervals(known.utterance, aligned.words))
            self._lines[PHONES].append(format_intervals(known.utterance, aligned.phones))
            self._lines[UNALIGNED].append(_mismatch_lines(known, aligned))
            write_text(self._folder / GRIDS / f"{stem}.TextGrid", format_textgrid(aligned))

    def finish(self, settings: Mapping[str, Any]) -> None:
        for name, parts in self._lines.items():
            write_text(self._folder / name, "".join(parts))
        if not (files := self._files):
            return
        rows_of, has_parts = defaultdict(list), False
        for row, result in enumerate(map(self._stored, range(len(self._results)))):
            if not result.error:
                rows_of[recording_of(result.record)].append(row)
                has_parts |= "recording" in result.record
        for form in files.formats.intersection(SHARED_FILES):
            files.write_shared(form, map(self._stored, range(len(self._results))))
        if has_parts:
            rows = (rows_of[name] for name in sorted(rows_of, key=ctm_name))
            files.write_recordings(
                (list(map(self._stored, own)) for own in rows), FileNames(rows_of)
            )
        head = {"format_version": FORMAT_VERSION, "lvcsr": __version__, "command": "align"}
        failed = len(self._results) - sum(map(len, rows_of.values()))
        summary = head | {"settings": settings, "utterances": len(self._results), "failed": failed}
        write_text(self._folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        files.own.write_stream(self._folder / "results.jsonl", map(str.encode, self._results))
        files.write_table()
        files.own.report_kept(f"`lvcsr revise {self._folder}` carries it into every format.")

    def _stored(self, row: int) -> Result:
        return Result(json.loads(self._results[row]))


def _holds_other_results(folder: Path) -> bool:
    try:
        return json.loads((folder / "summary.json").read_bytes())["command"] != "align"
    except FileNotFoundError:
        return os.path.lexists(folder / "results.jsonl")
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return True
