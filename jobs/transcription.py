"""One run over a corpus: segment, group, decode, and hand each result on as it is complete."""

import json
import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.audio.pipes import is_pipe, spooled
from lvcsr.jobs import stages
from lvcsr.jobs.cluster import connection
from lvcsr.jobs.cluster.runners import InProcess, OnCluster, Runner
from lvcsr.jobs.output.destinations import Output
from lvcsr.jobs.output.results import Result, failure, join_results, labelled, with_audio_named
from lvcsr.jobs.output.summary import Summary, Totals
from lvcsr.jobs.progress import Progress
from lvcsr.jobs.run.folder import History
from lvcsr.jobs.run.groups import Group, Piece, key_of, make_groups, seconds_of, stamp_of
from lvcsr.jobs.run.setup import Setup
from lvcsr.recording.segmenting import Segmentation
from lvcsr.recording.speakers import SPEAKER_MODEL
from lvcsr.utterance import Utterance

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

# Up to this much is segmented by the client, which then knows how many workers it has work for.
_QUICK_SEGMENTING_FILES, _QUICK_SEGMENTING_BYTES = 2000, 200 << 20
_SECONDS_WORTH_A_WORKER = 150  # of audio; less is decoded sooner than a worker starts


class Run:
    """Transcribes on `client`, else on up to `workers` local processes (None: one a core)."""

    def __init__(
        self,
        utterances: Sequence[Utterance],
        setup: Setup,
        history: History,
        progress: Progress,
        client: "Client | None" = None,
        workers: int | None = None,
    ) -> None:
        self._utterances, self._setup, self._progress = utterances, setup, progress
        self._journal, self._died, self._upgrades = history
        self._client, self._workers = client, workers
        self._resources = ExitStack()
        self._runner: Runner = InProcess(setup)
        self._totals = Totals()
        self._copies: dict[int, Path] = {}  # of what pipes gave, by row
        self._segmentations: dict[int, Segmentation] = {}
        # The results of long recordings' pieces wait as JSON, which takes much less memory.
        self._unjoined: dict[int, list[tuple[int, float, str]]] = defaultdict(list)
        self._diarizer = setup.diarizer()
        self._apart = setup.options.speakers == "channels"
        # Embeddings from another speaker model must not be taken from the journal.
        self._group_kind = f"group-{SPEAKER_MODEL}" if self._diarizer else "group"

    def execute(self, output: Output) -> Summary:
        started = time.monotonic()
        with self._resources:
            for row, result in self._results():
                if row in self._copies:
                    pipe = str(self._utterances[row].audio)
                    name = "standard input" if pipe == "-" else pipe
                    result = with_audio_named(result, str(self._copies[row]), name)
                for message in (
                    [result.error] if result.error else result.record.get("warnings", ())
                ):
                    self._progress.write(f"{result.record['id']}: {message}")
                self._progress.failures += bool(result.error)
                self._totals.add(result, self._segmentations[row].seconds)
                output.add(row, labelled(result, self._utterances[row]))
        summary = self._totals.summary(time.monotonic() - started, self._runner.capacity)
        settings = {**self._setup.settings(), "language": self._setup.language()}
        upgrades = {"upgrades": self._upgrades} if self._upgrades else {}
        output.finish(summary.as_json(settings) | upgrades)
        return summary

    def _results(self) -> Iterator[tuple[int, Result]]:
        wholes = [self._whole(row, utterance) for row, utterance in enumerate(self._utterances)]
        self._segment(wholes)
        for whole in wholes:
            segmentation = self._segmentations[whole.row]
            if segmentation.error:
                yield whole.row, failure(whole.id, segmentation.error)
            elif (
                segmentation.segments is not None and not segmentation.segments
            ):  # nothing but silence
                yield (
                    whole.row,
                    join_results(whole.id, [], segmentation.warnings, self._setup.options),
                )
        groups = make_groups(self._utterances, map(self._pieces, wholes))
        to_do = []
        for group in groups:
            if stored := self._journal.get(key_of(self._group_kind, group)):
                self._totals.reused_seconds += seconds_of([group])
                yield from self._completed_by(group, [Result(*fields) for fields in stored])
            else:
                to_do.append(group)
        total = math.fsum(segmentation.seconds for segmentation in self._segmentations.values())
        if to_do:
            yield from self._decode(to_do, total)
        self._progress.update(total, total)

    def _whole(self, row: int, utterance: Utterance) -> Piece:
        audio = utterance.audio
        if isinstance(audio, Path) and is_pipe(audio):
            audio = self._copies[row] = self._resources.enter_context(spooled(audio))
        whole = Piece(row, utterance.id, audio, stamp_of(audio), utterance.start, utterance.end)
        return whole._replace(channel=utterance.channel)

    def _segment(self, wholes: Sequence[Piece]) -> None:
        kind = f"layout{self._setup.channel or ''}"
        for whole in wholes:
            if stored := self._journal.get(key_of(kind, [whole])):
                self._segmentations[whole.row] = Segmentation(*stored)
        if self._upgrades:
            self._forget_unused_segmentations(wholes)
        to_do = [whole for whole in wholes if whole.row not in self._segmentations]
        size = sum(whole.stamp[0] for whole in to_do if whole.stamp and whole.end is None)
        is_large = len(to_do) > _QUICK_SEGMENTING_FILES or size > _QUICK_SEGMENTING_BYTES
        if is_large and len(to_do) > 1:
            self._enlist(self._workers or connection.usable_cores())
            self._runner.prepare()  # a wrong setting must not wait for a long segmentation
        elif to_do and (self._client or self._died):
            self._enlist(self._workers or connection.usable_cores())
        with Progress("measuring", len(to_do), "files") as progress:
            found = stages.segment(self._runner, to_do, self._setup.channel, self._apart)
            for whole, segmentation in found:
                self._segmentations[whole.row] = segmentation
                if not segmentation.error:
                    self._journal.put(key_of(kind, [whole]), segmentation)
                progress.advance(failures=bool(segmentation.error))

    def _forget_unused_segmentations(self, wholes: Sequence[Piece]) -> None:
        """An earlier release may have missed sound: keep only the cuts that have results."""
        known = (self._pieces(whole) for whole in wholes if whole.row in self._segmentations)
        groups = make_groups(self._utterances, known)
        finished = (group for group in groups if key_of(self._group_kind, group) in self._journal)
        rows = {piece.row for group in finished for piece in group}
        self._segmentations = {row: self._segmentations[row] for row in rows}

    def _pieces(self, whole: Piece) -> list[Piece]:
        stretches = self._segmentations[whole.row].stretches(whole.start, whole.end)
        return [
            whole._replace(start=start, end=end, seconds=seconds, channel=side or whole.channel)
            for start, end, seconds, side in stretches
        ]

    def _decode(self, groups: Sequence[Group], total: float) -> Iterator[tuple[int, Result]]:
        """`total` is the seconds of all the inputs, with the pauses that are not decoded."""
        seconds, shares = seconds_of(groups), self._shares_of_audio(groups)
        done = max(0.0, total - math.fsum(shares.values()))
        if self._totals.reused_seconds:
            logger.info("continuing: %.2f of %.2f h are done", done / 3600, total / 3600)
        worthwhile = min(connection.usable_cores(), int(seconds / _SECONDS_WORTH_A_WORKER))
        self._enlist(min(self._workers or max(1, worthwhile), len(groups)))
        self._runner.prepare()
        self._progress.restart(done=done, total=total)
        in_order = isinstance(self._runner, InProcess)
        for group, results in stages.decode(self._runner, groups, self._setup.channel, in_order):
            if not any(result.error for result in results):  # else the next run tries again
                self._journal.put(key_of(self._group_kind, group), results)
            yield from self._completed_by(group, results)
            self._progress.update(min(total, self._progress.done + shares[group]))

    def _shares_of_audio(self, groups: Sequence[Group]) -> dict[Group, float]:
        """The seconds of each group, with its part of the pauses in its recordings."""
        scales = {}
        for row, segmentation in self._segmentations.items():
            decoded = sum(stretch.seconds for stretch in segmentation.stretches())
            scales[row] = segmentation.seconds / (decoded or 1)
        return {group: sum(each.seconds * scales[each.row] for each in group) for group in groups}

    def _enlist(self, workers: int) -> None:
        """Move to a cluster, if there is reason to and that has not happened yet."""
        # If a recording killed the last run, let it kill only a worker this time.
        if isinstance(self._runner, InProcess) and (self._client or workers > 1 or self._died):
            enter = self._resources.enter_context
            client = self._client or enter(connection.local_cluster(workers, retries=1))
            self._runner = enter(OnCluster(client, self._setup))

    def _completed_by(self, group: Group, results: list[Result]) -> Iterator[tuple[int, Result]]:
        """The utterances that these results complete, with times from their starts."""
        for piece, result in zip(group, results, strict=True):
            segmentation = self._segmentations[piece.row]
            if segmentation.segments is None and not self._diarizer:
                yield piece.row, result
                continue
            offset = piece.start - self._utterances[piece.row].start
            self._unjoined[piece.row].append((piece.channel or 0, offset, json.dumps(result)))
            if len(self._unjoined[piece.row]) == len(segmentation.segments or [piece]):
                waiting = sorted(self._unjoined.pop(piece.row))
                parts = ((start, Result(*json.loads(stored))) for _, start, stored in waiting)
                channels = [side for side, _, _ in waiting if self._apart]
                settings = self._setup.options, self._diarizer, channels
                yield piece.row, join_results(piece.id, parts, segmentation.warnings, *settings)
