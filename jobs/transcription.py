"""One run over a corpus: segment, group, decode, and hand each result on as it is complete."""

import json
import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.audio.pipes import is_pipe, spooled
from lvcsr.jobs import stages
from lvcsr.jobs.cluster.runners import InProcess
from lvcsr.jobs.cluster.workforce import Workforce
from lvcsr.jobs.corpus.waves import Corpus, Wave
from lvcsr.jobs.measuring import Measurer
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


class Run:
    """Transcribes on `client`, else on up to `workers` local processes.

    With None, there is one for each core, as far as the memory holds them.
    A corpus is taken in waves, and only one of them is held at a time.
    """

    def __init__(
        self,
        utterances: Corpus | Sequence[Utterance],
        setup: Setup,
        history: History,
        progress: Progress,
        client: "Client | None" = None,
        workers: int | None = None,
    ) -> None:
        self._corpus, self._setup, self._progress = utterances, setup, progress
        self._journal, died, self._upgrades = history
        self._resources = ExitStack()
        self._workforce = Workforce(setup, self._resources, client, workers, died)
        self._totals = Totals()
        self._diarizer = setup.diarizer()
        self._apart = setup.options.speakers == "channels"
        self._measurer = Measurer(self._workforce, self._journal, setup.channel, self._apart)
        # Embeddings from another speaker model must not be taken from the journal.
        self._group_kind = f"group-{SPEAKER_MODEL}" if self._diarizer else "group"
        self._seconds_before = 0.0  # of the earlier waves

        # The rest is of the present wave, whose rows count from 0.
        self._wave = Wave()
        self._utterances: Sequence[Utterance] = ()
        self._copies: dict[int, Path] = {}  # of what pipes gave
        self._segmentations: dict[int, Segmentation] = {}
        # The results of long recordings' pieces wait as JSON, which takes much less memory.
        self._unjoined: dict[int, list[tuple[int, float, str]]] = defaultdict(list)

    def execute(self, output: Output) -> Summary:
        """`output` knows the utterances of a list, or the `first` of a corpus, and is told more."""
        started, first_row = time.monotonic(), 0
        with self._resources:
            for wave in self._waves(output):
                self._wave, self._copies, self._segmentations = wave, {}, {}
                self._utterances = self._measurer.with_stamps(wave.utterances)
                for row, result in self._settled_results():
                    output.add(first_row + row, self._reported(row, result))
                first_row += len(wave.utterances)
                self._seconds_before = self._seconds_known()
        self._progress.update(self._seconds_before, self._seconds_before)
        workers = self._workforce.runner.capacity
        summary = self._totals.summary(time.monotonic() - started, workers)
        settings = {**self._setup.settings(), "language": self._setup.language()}
        upgrades = {"upgrades": self._upgrades} if self._upgrades else {}
        output.finish(summary.as_json(settings) | upgrades)
        return summary

    def _waves(self, output: Output) -> Iterator[Wave]:
        if not isinstance(self._corpus, Corpus):
            yield Wave(list(self._corpus), is_last=True)
            return
        for wave in self._corpus.waves(self._measurer.list_parts):
            if wave.utterances is not self._corpus.first:
                output.expect(wave.utterances)
            yield wave

    def _reported(self, row: int, result: Result) -> Result:
        """The result as it is written, once it has been counted and its messages shown."""
        if row in self._copies:
            pipe = str(self._utterances[row].audio)
            name = "standard input" if pipe == "-" else pipe
            result = with_audio_named(result, str(self._copies[row]), name)
        for message in [result.error] if result.error else result.record.get("warnings", ()):
            self._progress.write(f"{result.record['id']}: {message}")
        self._progress.failures += bool(result.error)
        self._totals.add(result, seconds := self._segmentations[row].seconds)
        if not result.error and "duration" not in result.record:  # it was joined from pieces
            result = result._replace(record=result.record | {"duration": round(seconds, 3)})
        return labelled(result, self._utterances[row])

    def _settled_results(self) -> Iterator[tuple[int, Result]]:
        """The wave's results. A file that changed after it was measured is done once more."""
        wholes = {row: self._whole(row) for row in range(len(self._utterances))}
        changed = []
        for row, result in self._results(list(wholes.values())):
            if _has_changed(wholes[row]):
                changed.append(row)
            else:
                yield row, result
        for name in dict.fromkeys(str(wholes[row].audio) for row in changed):
            logger.info("%s changed during the run: reading it again", name)
        wholes = {row: self._whole(row) for row in sorted(changed)}
        for row, result in self._results(list(wholes.values())) if wholes else ():
            if _has_changed(wholes[row]):
                result = _while_changing(result, wholes[row], self._segmentations[row])
            yield row, result

    def _results(self, wholes: Sequence[Piece]) -> Iterator[tuple[int, Result]]:
        self._segment(wholes)
        for whole in wholes:
            found = self._segmentations[whole.row]
            if found.error:
                yield whole.row, failure(whole.id, found.error)
            elif found.segments is not None and not found.segments:  # nothing but silence
                yield whole.row, join_results(whole.id, [], found.warnings, self._setup.options)
        to_do = []
        for group in self._groups(wholes):
            if stored := self._journal.get(key_of(self._group_kind, group)):
                self._totals.reused_seconds += seconds_of([group])
                yield from self._completed_by(group, [Result(*fields) for fields in stored])
            else:
                to_do.append(group)
        if to_do:
            yield from self._decode(to_do)

    def _whole(self, row: int) -> Piece:
        whole = Piece.whole(row, self._utterances[row])
        if isinstance(whole.audio, Path) and is_pipe(whole.audio):
            copy = self._copies[row] = self._resources.enter_context(spooled(whole.audio))
            return whole._replace(audio=copy, stamp=stamp_of(copy))
        return whole

    def _segment(self, wholes: Sequence[Piece]) -> None:
        for whole in wholes:
            self._segmentations.pop(whole.row, None)
        unmeasured = [whole for whole in wholes if whole.row not in self._wave.measures]
        stored = dict(self._measurer.stored(unmeasured))
        self._segmentations |= {whole.row: found for whole, found in stored.items()}
        if self._upgrades:
            self._forget_unused_segmentations(list(stored))
        to_do = [whole for whole in unmeasured if whole.row not in self._segmentations]
        self._segmentations |= {whole.row: found for whole, found in self._measurer.segment(to_do)}
        self._segmentations |= {row: Segmentation(*x) for row, x in self._wave.measures.items()}

    def _forget_unused_segmentations(self, wholes: Sequence[Piece]) -> None:
        """An earlier release may have missed sound: keep only the cuts that have results."""
        groups = self._groups(wholes)
        finished = (group for group in groups if key_of(self._group_kind, group) in self._journal)
        rows = {piece.row for group in finished for piece in group}
        for whole in wholes:
            if whole.row not in rows:
                del self._segmentations[whole.row]

    def _groups(self, wholes: Sequence[Piece]) -> Iterator[Group]:
        for window in self._wave.window_rows():
            pieces = (self._pieces(whole) for whole in wholes if whole.row in window)
            yield from make_groups(self._utterances, pieces)

    def _pieces(self, whole: Piece) -> list[Piece]:
        stretches = self._segmentations[whole.row].stretches(whole.start, whole.end)
        return [
            whole._replace(start=start, end=end, seconds=seconds, channel=side or whole.channel)
            for start, end, seconds, side in stretches
        ]

    def _seconds_known(self) -> float:
        """Of all the inputs so far, with the pauses that are not decoded."""
        return self._seconds_before + math.fsum(x.seconds for x in self._segmentations.values())

    def _decode(self, groups: Sequence[Group]) -> Iterator[tuple[int, Result]]:
        total, shares = self._seconds_known(), self._shares_of_audio(groups)
        done, is_last = max(0.0, total - math.fsum(shares.values())), self._wave.is_last
        if self._totals.reused_seconds and not self._progress.done:
            of_all = f" of {total / 3600:.2f}" if is_last else ""
            logger.info("continuing: %.2f%s h are done", done / 3600, of_all)
        runner = self._workforce.for_decoding(seconds_of(groups), len(groups), is_last)
        self._progress.restart(done=done, total=total if is_last else 0.0)
        in_order, writes = isinstance(runner, InProcess), self._setup.options.passes == 3
        for group, results in stages.decode(runner, groups, self._setup.channel, in_order, writes):
            if not any(result.error for result in results):  # else the next run tries again
                self._journal.put(key_of(self._group_kind, group), results)
            yield from self._completed_by(group, results)
            self._progress.update(min(total, self._progress.done + shares[group]))

    def _shares_of_audio(self, groups: Iterable[Group]) -> dict[Group, float]:
        """The seconds of each group, with its part of the pauses in its recordings."""
        scales = {}
        for row, segmentation in self._segmentations.items():
            decoded = sum(stretch.seconds for stretch in segmentation.stretches())
            scales[row] = segmentation.seconds / (decoded or 1)
        return {group: sum(each.seconds * scales[each.row] for each in group) for group in groups}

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


def _has_changed(whole: Piece) -> bool:
    return isinstance(whole.audio, Path) and stamp_of(whole.audio) != whole.stamp


def _while_changing(result: Result, whole: Piece, segmentation: Segmentation) -> Result:
    """The result of a file that is still being written."""
    advice = "Run the same command again when it is complete."
    if result.error:
        return failure(whole.id, f"{whole.audio} keeps changing, and could not be read. {advice}")
    warning = f"{whole.audio} keeps changing; {segmentation.seconds:.1f} s were used. {advice}"
    warnings = [*result.record.get("warnings", ()), warning]
    return result._replace(record=result.record | {"warnings": warnings})
