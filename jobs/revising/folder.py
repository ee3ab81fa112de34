"""A finished run folder, opened so that some of its results can be replaced."""

import json
import shlex
import shutil
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import locket

from lvcsr.errors import InputError
from lvcsr.jobs.output.files import SHARED_FILES, STATE_FOLDER, FolderFiles
from lvcsr.jobs.output.names import FileNames
from lvcsr.jobs.output.recordings import recording_of
from lvcsr.jobs.output.rendering import Sources
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.output.revisions import Revision, overlaid, read_revisions, store_revision
from lvcsr.jobs.output.summary import run_language
from lvcsr.jobs.run.journal import writing_to
from lvcsr.jobs.run.locks import locked
from lvcsr.output.cues import SubtitleStyle
from lvcsr.output.nist import ctm_name


class OpenRun:
    """The results of `transcribe -o` or `align -o`. Only the revised ones are held in memory."""

    def __init__(self, folder: Path, formats: Collection[str], style: SubtitleStyle | None) -> None:
        self.folder, self._path = folder, folder / "results.jsonl"
        self.settings = _read_settings(folder / "summary.json")
        self._revisions = {each.revised.record["id"]: each for each in read_revisions(folder)}
        self._offsets: dict[str, int] = {}
        self.recordings: dict[str, list[str]] = defaultdict(list)  # the ids of their parts
        self._has_parts = False
        self._index()
        sources = Sources(run_language(folder) or "en", subtitle_style=style)
        self.files = FolderFiles(folder, formats, self.settings.get("channel"), sources)

    def _index(self) -> None:
        offset = 0
        with open(self._path, "rb") as lines:
            for number, line in enumerate(lines, 1):
                try:
                    record = json.loads(line)
                    self._offsets[record["id"]] = offset
                    if record.keys() >= {"text", "words"}:
                        self.recordings[recording_of(record)].append(record["id"])
                except (ValueError, KeyError, TypeError, RecursionError):
                    raise InputError(
                        f"{self._path}, line {number} is not a result. "
                        "Run the command that wrote the folder again."
                    ) from None
                self._has_parts |= "recording" in record
                offset += len(line)

    @property
    def ids(self) -> list[str]:
        """Of all results in their order, with those that failed."""
        return list(self._offsets)

    def result(self, name: str) -> Result:
        """An utterance's current version."""
        with open(self._path, "rb") as stream:
            stream.seek(self._offsets[name])
            result = Result(json.loads(stream.readline()))
        revision = self._revisions.get(name)
        return overlaid(result, revision) if revision else result

    def store(self, revised: Result) -> None:
        """Keep a new version of an utterance. `write` carries it into the formats."""
        name = revised.record["id"]
        earlier = self._revisions.get(name)
        revision = Revision(earlier.recognized if earlier else self.result(name), revised)
        with writing_to(self.folder):
            store_revision(self.folder, revision)
        self._revisions[name] = revision

    def release(self, path: Path) -> None:
        """Let a file that was edited in place be written again, and keep a copy of it."""
        place = self.folder / STATE_FOLDER / "edited" / path.relative_to(self.folder)
        copies = (place.with_stem(f"{place.stem}-{number}") for number in count(1))
        with writing_to(place):
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, next(copy for copy in copies if not copy.exists()))
        self.files.own.accept(path)

    def name_speakers_in_subtitles(self) -> None:
        """Make that the folder's style from now on."""
        channel, sources = self.files.renderer.channel, self.files.renderer.sources
        style = replace(sources.subtitle_style or SubtitleStyle(), subtitle_speakers=True)
        restyled = FolderFiles(self.folder, (), channel, replace(sources, subtitle_style=style))
        self.files.renderer = restyled.renderer

    def write(self, is_whole: bool) -> None:
        """Write the files of the revised results, or of all, and those that hold every result."""
        files, names = self.files, FileNames(self._offsets)
        for name in self._offsets:
            if is_whole or name in self._revisions:
                files.write_utterance(self.result(name), names.of(name, ""))
        for form in files.formats.intersection(SHARED_FILES):
            order = sorted(self._offsets, key=ctm_name) if form == "ctm" else self.ids
            files.write_shared(form, map(self.result, order))
        if self._has_parts:
            ids = (self.recordings[name] for name in sorted(self.recordings, key=ctm_name))
            parts = (list(map(self.result, own)) for own in ids)
            files.write_recordings(parts, FileNames(self.recordings))
        if files.own.is_edited(self._path):  # its changes were read, and are written back
            self.release(self._path)
        records = (json.dumps(self.result(name).record, ensure_ascii=False) for name in self.ids)
        files.own.write_stream(self._path, (f"{line}\n".encode() for line in records))
        files.write_table()


@contextmanager
def open_run(
    folder: Path, formats: Collection[str], style: SubtitleStyle | None
) -> Iterator[OpenRun]:
    """Lock the folder. `formats` are added to its own, and `style` replaces its subtitles'."""
    state = folder / STATE_FOLDER
    if not (state.is_dir() and (folder / "results.jsonl").is_file()):
        if run := next((each for each in folder.parents if (each / STATE_FOLDER).is_dir()), None):
            line = shlex.join(["lvcsr", "revise", str(run)])
            raise InputError(f"{folder} is a part of a run. To use what you edited, run `{line}`.")
        raise InputError(
            f"{folder} is not a run folder. First name the one that `lvcsr transcribe -o` wrote. "
            "For a text that never came from a run, use `lvcsr align --format`."
        )
    with ExitStack() as stack:
        try:
            with writing_to(folder):
                stack.enter_context(locked(state / "lock", wait=False))
        except locket.LockError:
            raise InputError(f"another command is writing to {folder}. Wait for it.") from None
        if not (folder / "summary.json").is_file():
            raise InputError(
                f"the run in {folder} is not finished. Run its command again, which keeps your "
                "edited files, and then revise it."
            )
        yield OpenRun(folder, formats, style)


def _read_settings(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes())["settings"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged. Run the command that wrote it again.") from None
