"""The stages of a run: listing, segmentation and decoding. Each outlives the death of a worker."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from lvcsr.jobs.cluster.runners import CRASHED, Runner
from lvcsr.jobs.corpus.shards.scanning import Listing, Part
from lvcsr.jobs.output.results import Result, failure
from lvcsr.jobs.run.groups import Group, Piece, blocks_of, make_batches, seconds_of
from lvcsr.jobs.run.listing import ListPart
from lvcsr.jobs.run.tasks import STEPPED_SECONDS, Decode, Segment
from lvcsr.recording.grouping import even_shares
from lvcsr.recording.segmenting import Segmentation
from lvcsr.storage.blocks import Block

_SEGMENTING_FILES, _SEGMENTING_BYTES = 500, 64 << 20  # of one task


def list_parts(runner: Runner, tasks: Sequence[ListPart]) -> Iterator[tuple[Part, Listing]]:
    """The listing of each part of a shard, in any order."""
    for task, listing in _retry(runner, tasks) if len(tasks) > 1 else runner.run(tasks):
        if listing is CRASHED:  # perhaps by one recording, which `segment` will then find
            [(_, listing)] = runner.run([replace(task, measures=False)], alone=True)
        if listing is CRASHED:
            problem = "killed every worker that read it. Check it, and the workers' memory."
            listing = Listing.failed(task.part, f"{task.part.shard.file} {problem}")
        yield task.part, listing


def segment(
    runner: Runner, pieces: Sequence[Piece], channel: int | None, apart: bool = False
) -> Iterator[tuple[Piece, Segmentation]]:
    """The segmentation of each whole utterance, in any order."""
    suspects: list[Piece] = []
    for task, segmentations in runner.run(
        Segment(batch, channel, apart) for batch in _segmenting_batches(pieces)
    ):
        if segmentations is CRASHED:
            suspects += task.pieces
        else:
            yield from zip(task.pieces, segmentations, strict=True)
    trials = [Segment([piece], channel, apart) for piece in suspects]
    for task, segmentations in _retry(runner, trials):
        piece = task.pieces[0]
        yield (
            piece,
            Segmentation(error=_killer(piece)) if segmentations is CRASHED else segmentations[0],
        )


def _segmenting_batches(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    batch: list[Piece] = []
    size = 0
    for piece in pieces:
        batch.append(piece)
        size += piece.stamp[0] if piece.stamp and piece.end is None else 0
        if len(batch) == _SEGMENTING_FILES or size >= _SEGMENTING_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def decode(
    runner: Runner,
    groups: Sequence[Group],
    channel: int | None,
    in_order: bool,
    steps_together: bool = False,
) -> Iterator[tuple[Group, list[Result]]]:
    """Each group with the results of its pieces. `in_order` suits a run in one process.

    With `steps_together`, pass 3 writes the texts of a task's lone utterances at once.
    """
    batches: Iterable[Sequence[Group]] = make_batches(groups, runner.capacity)
    if in_order:
        batches = _with_lone_neighbours(groups) if steps_together else zip(groups)
    tasks = _decoding_tasks(list(batches), channel)
    suspects: list[Group] = []
    for task, results in runner.run(replace(task, steps_together=steps_together) for task in tasks):
        if results is CRASHED:
            suspects += task.groups
        else:
            yield from zip(task.groups, results, strict=True)
    yield from _decode_suspects(
        runner, suspects, lambda group: Decode([group], channel, steps_together=steps_together)
    )


def _with_lone_neighbours(groups: Sequence[Group]) -> Iterator[Sequence[Group]]:
    """A batch for each group, but one for a few minutes of consecutive lone utterances."""
    for is_lone, alike in groupby(groups, lambda group: len(group) == 1):
        run = list(alike)
        shares = even_shares([seconds_of([group]) for group in run], STEPPED_SECONDS)
        yield from (run[share] for share in shares) if is_lone else zip(run)


def _decoding_tasks(batches: Sequence[Sequence[Group]], channel: int | None) -> Iterator[Decode]:
    """Each task knows which blocks later ones need, so that none is read twice or kept in vain."""
    last_use = {block: n for n, batch in enumerate(batches) for block in blocks_of(batch)}
    kept: frozenset[Block] = frozenset()
    for number, batch in enumerate(batches):
        blocks, kept_before = blocks_of(batch), kept
        kept = frozenset(block for block in kept | blocks if last_use[block] > number)
        reused = blocks & (kept | kept_before)
        shared = [block for block in reused if not isinstance(block.file, Path)]
        yield Decode(batch, channel, shared=shared, kept=kept)


def _decode_suspects(
    runner: Runner, groups: Sequence[Group], task_for: Callable[[Group], Decode]
) -> Iterator[tuple[Group, list[Result]]]:
    """Find the pieces that kill workers, then decode the rest of each group together."""
    trials = [task_for((piece,)) for group in groups if len(group) > 1 for piece in group]
    killers = {task.groups[0][0] for task, answer in _retry(runner, trials) if answer is CRASHED}

    def completed(group: Group, found: dict[Piece, Result]) -> tuple[Group, list[Result]]:
        return group, [found.get(piece) or failure(piece.id, _killer(piece)) for piece in group]

    wholes = {}
    for group in groups:
        if rest := tuple(piece for piece in group if piece not in killers):
            wholes[rest] = group
        else:
            yield completed(group, {})
    for task, answer in _retry(runner, [task_for(rest) for rest in wholes]):
        rest = task.groups[0]
        found = {} if answer is CRASHED else dict(zip(rest, answer[0], strict=True))
        yield completed(wholes[rest], found)


def _retry(runner: Runner, tasks: Sequence[Any]) -> Iterator[tuple[Any, Any]]:
    """Confirm a crash by running the task alone, since a death blames a worker's whole queue."""
    doubtful = list(tasks) if len(tasks) == 1 else []
    for task, answer in runner.run(() if doubtful else tasks):
        if answer is CRASHED:
            doubtful.append(task)
        else:
            yield task, answer
    yield from runner.run(doubtful, alone=True)


def _killer(piece: Piece) -> str:
    place = f" at {piece.start:g} s" if piece.start else ""
    return (
        f"{piece.audio}{place} killed every worker that tried it. "
        "Check that it plays, and that the workers have enough memory."
    )
