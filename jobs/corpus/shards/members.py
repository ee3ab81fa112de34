"""A recording inside a shard, as something that the audio readers can open."""

import io
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, Self

from lvcsr.jobs.corpus.shards.samples import Place
from lvcsr.jobs.corpus.shards.tables import load_arrow, load_parquet
from lvcsr.jobs.corpus.shards.tars import load_packed
from lvcsr.storage.addresses import Address, File, as_file
from lvcsr.storage.blocks import (
    MAX_WHOLE_BYTES,
    Block,
    ByteRange,
    cells_of,
    changed,
    forget_blocks,
)
from lvcsr.storage.stored import Stamp, StorageError, Stored

_LOADERS = {"parquet": load_parquet, "arrow": load_arrow, "packed": load_packed}


@dataclass(frozen=True, slots=True)
class Recordings:
    """A block of a shard whose recordings cannot be read one by one."""

    file: File
    place: Place

    @property
    def size(self) -> int:
        return self.place.size

    def load(self) -> Sequence[bytes]:
        return _LOADERS[self.place.kind](self.file, self.place)


@dataclass(frozen=True, slots=True)
class Member(Stored):
    """Its checksum shows that the bytes which are decoded are those that were listed."""

    file: File
    label: str  # its name in the shard, or its row's number
    place: Place
    cell: int
    size: int
    checksum: int  # CRC-32, or 0 for a recording that is too large to be read whole

    def __str__(self) -> str:
        return f"{self.file}#{self.label}"

    @property
    def name(self) -> str:
        return self.label.rpartition("/")[2]

    @property
    def stamp(self) -> Stamp:
        return self.size, self.checksum

    def stamped(self) -> Self:
        if isinstance(self.file, Address) and not self.file.stamp:
            return replace(self, file=self.file.stamped())
        return self

    def block(self) -> Block | None:
        if self.place.kind != "bytes":
            return Recordings(self.file, self.place)
        return self._range() if self.size <= MAX_WHOLE_BYTES else None

    def _range(self) -> ByteRange:
        return ByteRange(self.file, self.place.numbers[0], self.size)

    def open(self) -> BinaryIO:
        if (block := self.block()) is None:
            return self._range().open()
        for _ in range(2):  # the cache may hold the block of an earlier file of this name
            cells = cells_of(block)
            if self.cell < len(cells) and zlib.crc32(cells[self.cell]) == self.checksum:
                return io.BytesIO(cells[self.cell])
            forget_blocks()
        raise changed(self.file)


class InMemory(Stored):
    """A member while its shard is being listed, when its bytes are at hand."""

    def __init__(self, member: Member, data: bytes) -> None:
        self._member, self._data = member, data

    def __str__(self) -> str:
        return str(self._member)

    @property
    def name(self) -> str:
        return self._member.name

    @property
    def stamp(self) -> Stamp:
        return self._member.stamp

    def open(self) -> BinaryIO:
        return io.BytesIO(self._data)

    def close(self) -> None:
        """Free the bytes, since the decoders' caches keep their sources as keys."""
        self._data = b""


@dataclass(frozen=True, slots=True)
class Unreadable(Stored):
    """Stands for what a damaged shard should have held, so that it fails as a bad file does."""

    label: str
    reason: str

    def __str__(self) -> str:
        return self.label

    @property
    def name(self) -> str:
        return self.label.rpartition("/")[2]

    @property
    def stamp(self) -> Stamp:
        return ()

    def stamped(self) -> Self:
        raise StorageError(self.reason)

    def open(self) -> BinaryIO:
        raise StorageError(self.reason)


def source_record(audio: Stored) -> dict[str, Any]:
    """The `source` of a result, from which `source_of` finds the audio again."""
    if not isinstance(audio, Member):
        return {"file": str(audio)}
    kind, size, numbers, column = audio.place
    block = [kind, size, list(numbers), column]
    facts = {"cell": audio.cell, "bytes": audio.size, "crc32": audio.checksum}
    return {"file": str(audio.file), "member": audio.label, "block": block, **facts}


def source_of(record: Mapping[str, Any]) -> File | Member:
    file = as_file(record["file"])
    if "member" not in record:
        return file
    kind, size, numbers, column = record["block"]
    if kind != "bytes" and kind not in _LOADERS:
        raise ValueError(kind)
    place = Place(kind, size, tuple(numbers), column)
    return Member(file, record["member"], place, record["cell"], record["bytes"], record["crc32"])
