"""One export: cut the clips, have the workers encode them shard by shard, and write the lists."""

import hashlib
import json
import logging
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import locket

from lvcsr import __version__
from lvcsr.errors import InputError
from lvcsr.jobs.cluster.connection import cluster_map
from lvcsr.jobs.corpus.exports import FORMAT_VERSION, MARKER, read_marker
from lvcsr.jobs.corpus.ids import SeenNames
from lvcsr.jobs.exporting.clips import Clip, ClipMaker, Filters
from lvcsr.jobs.exporting.encoding import Encoded, encode, encode_if_visible
from lvcsr.jobs.exporting.layouts import LAYOUTS, Json, json_line
from lvcsr.jobs.exporting.runs import FinishedRun
from lvcsr.jobs.progress import Progress
from lvcsr.jobs.run.groups import stamp_of
from lvcsr.jobs.run.journal import Journal, writing_to
from lvcsr.jobs.run.locks import locked
from lvcsr.textfiles import write_text

logger = logging.getLogger(__name__)

SHARD_SECONDS, SHARD_CLIPS = 1800, 1000  # at most; half an hour of FLAC is about 30 MB
_SHARDS_WORTH_A_CLUSTER = 8
_ONE_SPEAKER_SECONDS = 60  # a longer recording is likely to hold several


class Shard(NamedTuple):
    number: int
    clips: list[Clip]

    def digest(self) -> str:
        """It changes with the clips and with their recordings."""
        sources = dict.fromkeys(clip.audio for clip in self.clips)
        stamps = [
            stamp_of(Path(each) if isinstance(each, str | os.PathLike) else each)
            for each in sources
        ]
        facts = [self.number, [clip.fields() for clip in self.clips], stamps]
        return hashlib.sha256(ascii(facts).encode()).hexdigest()


class Export:
    """Writes a training set into `folder`, and keeps the shards of it that are already there."""

    def __init__(self, run: FinishedRun, folder: Path, form: str, filters: Filters) -> None:
        self._run, self._folder, self._form, self._filters = run, folder, form, filters
        self._layout, self._maker = LAYOUTS[form](folder), ClipMaker(filters)
        self._counts = {"clips": 0, "reused_clips": 0, "failed_clips": 0}
        self._wanted = SeenNames()  # the files of the shards

    def execute(self, workers: int | None, scheduler: str | None) -> dict[str, Any]:
        """Return the content of summary.json."""
        listing = self._folder / MARKER.with_name("clips")
        with self._claimed() as journal:
            with writing_to(listing), open(listing, "wb") as rows:
                self._write_shards(journal, rows, workers, scheduler)
            self._layout.write_lists(partial(_read_rows, listing))
            listing.unlink()
            self._remove_stale_files()
            summary = self._summary()
            write_text(self._folder / "summary.json", json.dumps(summary, indent=2) + "\n")
            self._mark(is_finished=True)
        return summary

    @contextmanager
    def _claimed(self) -> Iterator[Journal]:
        folder = self._folder
        if (marker := read_marker(folder)) is None:
            if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
                raise InputError(f"{folder} holds something else. Give -o a new or empty folder.")
        elif marker.format != self._form:
            raise InputError(
                f"{folder} holds an export for {marker.format}. Give -o another folder."
            )
        with ExitStack() as stack:
            with writing_to(folder):
                (folder / MARKER.parent).mkdir(parents=True, exist_ok=True)
                try:
                    stack.enter_context(locked(folder / MARKER.with_name("lock"), wait=False))
                except locket.LockError:
                    raise InputError(
                        f"another export is writing to {folder}. Wait for it, or give -o another "
                        "folder."
                    ) from None
                self._mark(is_finished=False)
                (folder / "summary.json").unlink(missing_ok=True)
            yield stack.enter_context(closing(Journal(folder / MARKER.with_name("shards"))))

    def _mark(self, is_finished: bool) -> None:
        marker = {"format": self._form, "entrance": self._layout.entrance, "finished": is_finished}
        write_text(self._folder / MARKER, json.dumps({"format_version": FORMAT_VERSION} | marker))

    def _write_shards(
        self, journal: Journal, rows: IO[bytes], workers: int | None, scheduler: str | None
    ) -> None:
        shards = _in_shards(self._clips())
        first = list(islice(shards, _SHARDS_WORTH_A_CLUSTER))
        if len(first) < (2 if workers else _SHARDS_WORTH_A_CLUSTER):
            workers = 1
        waiting: deque[tuple[Shard, str, bool]] = deque()

        def tasks() -> Iterator[Sequence[Clip]]:
            """A shard that is done keeps its place, as a task with nothing to do."""
            for shard in chain(first, shards):
                digest = shard.digest()
                is_done = journal.get(str(shard.number)) == [digest, self._size_on_disk(shard)]
                waiting.append((shard, digest, is_done))
                yield [] if is_done else shard.clips

        suffix = self._layout.suffix
        with (
            cluster_map(workers, scheduler) as map,
            Progress("exporting", unit="audio") as progress,
        ):
            for encoded in map(partial(encode_if_visible, suffix), tasks()):
                shard, digest, is_done = waiting.popleft()
                kept = shard.clips
                if not is_done:
                    journal.put(str(shard.number), None)  # its files are about to change
                    encoded = encode(suffix, shard.clips) if encoded is None else encoded
                    kept = self._write_shard(shard, encoded, progress)
                    if len(kept) == len(shard.clips):  # else the next export tries again
                        journal.put(str(shard.number), [digest, self._size_on_disk(shard)])
                self._counts["reused_clips"] += len(kept) * is_done
                self._counts["clips"] += len(kept)
                for clip in kept:
                    self._wanted.add(file := self._layout.file_of(shard.number, clip))
                    self._maker.seconds["kept"] += clip.seconds
                    rows.write(json_line({"file": file} | clip.fields()))
                progress.advance(sum(clip.seconds for clip in shard.clips))

    def _clips(self) -> Iterator[Clip]:
        unlabelled = 0
        for source in self._run:
            clips = list(self._maker.clips(source))
            is_long = source.seconds > _ONE_SPEAKER_SECONDS
            unlabelled += is_long and any(clip.speaker is None for clip in clips)
            yield from clips
        if unlabelled:
            logger.warning(
                "%d of the recordings are long and have no speakers, so a clip may hold two. "
                "To avoid that, transcribe with --speakers auto.",
                unlabelled,
            )

    def _write_shard(
        self, shard: Shard, encoded: Sequence[Encoded], progress: Progress
    ) -> list[Clip]:
        """Return the clips that could be read."""
        kept, problems = [], {}
        for clip, data in zip(shard.clips, encoded, strict=True):
            if isinstance(data, bytes):
                kept.append((clip, data))
            else:
                problems[clip.source_id] = data
                self._counts["failed_clips"] += 1
                self._maker.seconds["failed"] += clip.seconds
        for name, problem in problems.items():
            progress.write(f"{name}: {problem}")
        progress.failures += len(problems)
        if kept:
            self._layout.write_shard(shard.number, kept)
        return [clip for clip, _ in kept]

    def _size_on_disk(self, shard: Shard) -> int | None:
        """The bytes of its files, so that one which was deleted or cut short is written again."""
        names = {self._layout.file_of(shard.number, clip) for clip in shard.clips}
        try:
            return sum((self._folder / name).stat().st_size for name in names)
        except OSError:
            return None

    def _remove_stale_files(self) -> None:
        """Those that an earlier export wrote with other filters or other results."""
        suffixes = self._layout.suffix, Path(self._layout.shard_pattern).suffix
        for path in self._folder.glob(self._layout.shard_pattern):
            is_ours = path.suffix and path.suffix in suffixes
            if is_ours and self._wanted.add(path.relative_to(self._folder).as_posix()):
                path.unlink()

    def _summary(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "lvcsr": __version__,
            "settings": {"format": self._form, **asdict(self._filters)},
            **self._counts,
            "inputs_without_text": self._run.failed,
            "hours": {fate: round(each / 3600, 6) for fate, each in self._maker.seconds.items()},
        }


def _in_shards(clips: Iterable[Clip]) -> Iterator[Shard]:
    shard, seconds = Shard(0, []), 0.0
    for clip in clips:
        is_full = seconds + clip.seconds > SHARD_SECONDS or len(shard.clips) == SHARD_CLIPS
        if is_full and shard.clips:
            yield shard
            shard, seconds = Shard(shard.number + 1, []), 0.0
        shard.clips.append(clip)
        seconds += clip.seconds
    if shard.clips:
        yield shard


def _read_rows(listing: Path) -> Iterator[Json]:
    with open(listing, "rb") as lines:
        yield from map(json.loads, lines)
