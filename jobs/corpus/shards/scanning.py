"""Listing one part of a shard, which a worker can do, into plain data, which a run can store."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.shards import samples
from lvcsr.jobs.corpus.shards.labels import Label, Labeller
from lvcsr.jobs.corpus.shards.members import InMemory, Member, Unreadable
from lvcsr.jobs.corpus.shards.samples import Cursor, Place, Sample, Shard
from lvcsr.jobs.corpus.shards.tables import read_arrow, read_parquet
from lvcsr.jobs.corpus.shards.tars import read_tar
from lvcsr.storage.addresses import File
from lvcsr.storage.stored import MissingExtra, Stored
from lvcsr.utterance import Utterance

Measure = Callable[[Utterance], Any]  # is given each utterance while its bytes are at hand


class Part(NamedTuple):
    shard: Shard
    cursor: Cursor = ()


class Row(NamedTuple):
    """An utterance of a shard, or a failure."""

    label: Label
    member: tuple[Any, ...] = ()  # the fields of its `Member`, but for the file
    error: str = ""
    measure: Any = None

    def utterance(self, file: File) -> Utterance:
        label = Label(*self.label)
        if self.error:
            audio: Stored = Unreadable(f"{file}#{label.id}", self.error)
        else:
            name, (kind, size, numbers, column), *rest = self.member
            audio = Member(file, name, Place(kind, size, tuple(numbers), column), *rest)
        return _utterance(label, audio)


class Listing(NamedTuple):
    rows: list[Row]
    following: Cursor | None = None  # the next part's, if there is one
    labels_expected: int = 0  # in the whole shard, by its manifest
    labels_found: int = 0

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Listing":
        rows, following, *counts = fields
        return cls([Row(*row) for row in rows], following and tuple(following), *counts)

    @classmethod
    def failed(cls, part: Part, error: str) -> "Listing":
        return cls([Row(Label(part.shard.file.name), error=error)])


def list_part(part: Part, measure: Measure | None = None, with_audio: bool = True) -> Listing:
    """Read a part once. Without audio, its members have their labels but cannot be opened."""
    rows: list[Row] = []
    size = 0
    try:
        labeller = Labeller(part.shard)
        for sample in _read(part, with_audio):
            rows += _rows(part.shard.file, sample, labeller, measure)
            size += len(sample.data or b"")
            is_full = len(rows) >= samples.PART_ROWS or size >= samples.PART_BYTES
            if is_full and sample.resume:
                return Listing(rows, sample.resume, labeller.expected, labeller.found)
    except MissingExtra:
        raise
    except InputError as error:
        return Listing(rows + Listing.failed(part, str(error)).rows)
    if not rows and not part.cursor:
        return Listing.failed(part, f"{part.shard.file} holds no recordings. Leave it out.")
    return Listing(rows, None, labeller.expected, labeller.found)


def _read(part: Part, with_audio: bool) -> Iterator[Sample]:
    file = part.shard.file
    readers = {".parquet": read_parquet, ".arrow": read_arrow, ".feather": read_arrow}
    return readers.get(file.suffix.lower(), read_tar)(file, part.cursor, with_audio)


def _rows(file: File, sample: Sample, labeller: Labeller, measure: Measure | None) -> list[Row]:
    if sample.error or sample.place is None:
        name = sample.key.strip("\0") or f"{file.name}-{sample.number + 1}"
        return [Row(Label(name), error=f"{file}: {sample.error}" if sample.name else sample.error)]
    data, name = sample.data, sample.name or f"row-{sample.number + 1}"
    size, checksum = (sample.place.size, 0) if data is None else (len(data), zlib.crc32(data))
    fields = name, sample.place, sample.cell, size, checksum
    try:
        labels = labeller.labels(sample)
    except InputError as error:
        return [Row(Label(sample.key or name), error=str(error))]
    if measure is None:
        return [Row(label, fields) for label in labels]
    member = Member(file, *fields)
    with closing(InMemory(member, data or b"")) as at_hand:
        audio = member if data is None else at_hand
        return [Row(label, fields, measure=measure(_utterance(label, audio))) for label in labels]


def _utterance(label: Label, audio: Stored) -> Utterance:
    return Utterance(
        id=label.id,
        audio=audio,
        speaker=label.speaker,
        sex=label.sex,
        text=label.text,
        start=label.start,
        end=label.end,
        channel=label.channel,
        columns=label.columns or None,
    )
