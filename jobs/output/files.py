"""The files of a run folder in each of its formats."""

import json
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.output import recordings
from lvcsr.jobs.output.earlier_files import unedited_files
from lvcsr.jobs.output.edits import OwnFiles
from lvcsr.jobs.output.names import FileNames
from lvcsr.jobs.output.rendering import Renderer, Sources
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.output.table import table_chunks
from lvcsr.jobs.run.journal import writing_to
from lvcsr.output.cues import SubtitleStyle
from lvcsr.output.formats import FORMATS
from lvcsr.textfiles import read_text, write_text

STATE_FOLDER = ".lvcsr"
SHARED_FILES = {name: form.shared_file for name, form in FORMATS.items() if form.shared_file}
SEPARATE = [name for name in FORMATS if name not in SHARED_FILES]  # a folder of files each
# People have files of their own under these formats' names, so a run must claim them to write them.
CLAIMED = ("rttm", "txt", "json", "html", "docx")
TABLE, _TABLE_FILE = "parquet", "results.parquet"  # a format of whole runs only
_STYLE_VERSION = 1


class FolderFiles:
    """Renders results into a folder. The formats and subtitle style of earlier runs still hold."""

    def __init__(
        self, folder: Path, formats: Collection[str], channel: int | None, sources: Sources
    ) -> None:
        self.folder, self.own = folder, OwnFiles(folder)
        with writing_to(folder):
            self.formats = _claim_formats(folder, formats)
            if not self.own.has_ledger:
                earlier = Renderer(channel, replace(sources, subtitle_style=None), folder)
                self.own.start_ledger(unedited_files(folder, earlier))
        style = _subtitle_style(folder, sources.subtitle_style)
        self.renderer = Renderer(channel, replace(sources, subtitle_style=style), folder)

    def write_utterance(self, result: Result, stem: str) -> None:
        """Write its lattice, and its file in each format that has one for each utterance."""
        if result.packed_lattice:
            self.own.write(self.folder / "lattices" / f"{stem}.slf", result.lattice_text())
        for form in () if result.error else self.formats.intersection(SEPARATE):
            path = self.folder / form / f"{stem}.{form}"
            self.own.write(path, self.renderer.content(result, form))

    def write_shared(self, form: str, results: Iterable[Result]) -> None:
        """Write the one file that holds all results in a format, in the order given."""
        lines = (self.renderer.content(result, form) for result in results)
        self.own.write_stream(self.folder / SHARED_FILES[form], lines)

    def write_table(self) -> None:
        """Write results.jsonl as Parquet, if that is among the formats."""
        if TABLE in self.formats:
            chunks = table_chunks(self.folder / "results.jsonl")
            self.own.write_stream(self.folder / _TABLE_FILE, chunks)

    def write_recordings(self, parts_of_each: Iterable[Sequence[Result]], names: FileNames) -> None:
        """Write `by-recording/`. The recordings must come in the order of a CTM."""
        forms, ctm = self.formats.intersection(("ctm", *SEPARATE)), []
        for parts in parts_of_each if forms else ():
            for form in forms:
                content = self.renderer.recording(parts, form)
                if form == "ctm":
                    ctm.append(content)
                else:
                    name = names.of(recordings.recording_of(parts[0].record), f".{form}")
                    self.own.write(self.folder / recordings.FOLDER / name, content)
        if "ctm" in forms:
            self.own.write_stream(self.folder / recordings.FOLDER / SHARED_FILES["ctm"], ctm)

    def remove_others(self) -> None:
        """Delete the files of inputs that are gone, or that now fail."""
        ours = [form for form in SEPARATE if form in self.formats or form not in CLAIMED]
        patterns = ["lattices/*.slf", *(f"{form}/*.{form}" for form in ours)]
        patterns += [f"{recordings.FOLDER}/*.{form}" for form in ("ctm", *ours)]
        self.own.remove_unwanted(self.own.matching(patterns))


def _claim_formats(folder: Path, asked: Collection[str]) -> set[str]:
    """The formats to write. One that an earlier run wrote is kept up to date with the rest."""
    listing = folder / STATE_FOLDER / "formats"
    ours = {*FORMATS} - {*CLAIMED} | {*(read_text(listing).split() if listing.is_file() else ())}
    files = SHARED_FILES | {TABLE: _TABLE_FILE}
    present = {
        form for form in (*FORMATS, TABLE) if os.path.lexists(folder / files.get(form, form))
    }
    for form in sorted(present.intersection(asked) - ours):
        path = folder / files.get(form, form)
        if form in files or not path.is_dir() or any(path.iterdir()):
            raise InputError(
                f"{path} was not written by this run, and would be overwritten. "
                "Move it, or give -o another folder."
            )
    formats = {"text", *asked} | present & ours
    if claimed := sorted(formats.intersection((*CLAIMED, TABLE))):
        write_text(listing, "\n".join(claimed) + "\n")
    else:
        listing.unlink(missing_ok=True)
    return formats


def _subtitle_style(folder: Path, given: SubtitleStyle | None) -> SubtitleStyle | None:
    """Store the style that is given, or else return the one that was given last."""
    path = folder / STATE_FOLDER / "subtitles.json"
    if given is not None:
        write_text(path, json.dumps({"format_version": _STYLE_VERSION, **asdict(given)}) + "\n")
    if given is not None or not path.exists():
        return given
    try:
        stored = json.loads(path.read_bytes())
        if stored.pop("format_version") == _STYLE_VERSION:
            return SubtitleStyle(**stored)
    except (ValueError, KeyError, TypeError, AttributeError, InputError):
        pass
    raise InputError(f"{path} is damaged, or of a later lvcsr. Delete it, or give subtitle flags.")
