"""Blocks, which are loaded as a whole, and the cache that keeps them from being read twice."""

import io
import os
import threading
from collections import OrderedDict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Protocol, cast

from lvcsr.storage.stored import StorageError, defer_read_fault

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

    from lvcsr.storage.addresses import Address

CACHE_BYTES = 640 << 20  # for each thread
MAX_WHOLE_BYTES = 128 << 20  # a longer range is read in chunks, as they are needed
CHUNK_BYTES = 4 << 20  # of a file that is read from start to end
_SOUGHT_CHUNK_BYTES = 1 << 20


class Block(Protocol):
    """A hashable description of bytes that are read together, such as a row group of Parquet."""

    @property
    def file(self) -> "Path | Address": ...

    @property
    def size(self) -> int:
        """About how many bytes it holds."""

    def load(self) -> Sequence[bytes]:
        """Read its cells."""


@dataclass(frozen=True, slots=True)
class ByteRange:
    """A block of one cell."""

    file: "Path | Address"
    start: int
    size: int

    def load(self) -> list[bytes]:
        return [read_range(self.file, self.start, self.size)]

    def open(self) -> BinaryIO:
        if self.size <= MAX_WHOLE_BYTES:
            return io.BytesIO(cells_of(self)[0])
        return cast(BinaryIO, RangeReader(self, _SOUGHT_CHUNK_BYTES, is_cached=True))


def read_range(file: "Path | Address", start: int, size: int) -> bytes:
    """Exactly these bytes of a local file or of a stamped address."""
    if isinstance(file, Path):
        try:
            with open(file, "rb") as stream:
                stream.seek(start)
                data = stream.read(size)
        except OSError as error:
            raise StorageError(f"{file}: {error.strerror}. Check the path.") from None
    else:
        data = file.read_range(start, size)
    if len(data) != size:
        raise changed(file)
    return data


def changed(file: object) -> StorageError:
    return StorageError(f"{file} changed while it was being read. Run the same command again.")


class RangeReader(io.RawIOBase):
    """A range as a file that reads chunks of `chunk_bytes`, or with 0 only what is asked for."""

    def __init__(self, whole: ByteRange, chunk_bytes: int = 0, is_cached: bool = False) -> None:
        self._whole, self._chunk_bytes, self._is_cached = whole, chunk_bytes, is_cached
        self._position = self._chunk_start = 0
        self._chunk = b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, (0, self._position, self._whole.size)[whence] + offset)
        return self._position

    def read(self, size: int = -1) -> bytes:
        """As many bytes as are asked for, unless the end comes first."""
        end = self._whole.size if size < 0 else min(self._position + size, self._whole.size)
        parts = []
        try:
            while self._position < end:
                if not 0 <= self._position - self._chunk_start < len(self._chunk):
                    self._fetch(end)
                first = self._position - self._chunk_start
                parts.append(self._chunk[first : end - self._chunk_start])
                self._position += len(parts[-1])
        except StorageError as error:
            if not defer_read_fault(error):
                raise
        return b"".join(parts)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)

    def _fetch(self, end: int) -> None:
        start, size = self._position, max(self._chunk_bytes, end - self._position)
        if self._is_cached:  # chunks lie on a grid, so that another reader finds them
            start, size = start - start % self._chunk_bytes, self._chunk_bytes
        whole = self._whole
        chunk = ByteRange(whole.file, whole.start + start, min(size, whole.size - start))
        [self._chunk] = cells_of(chunk) if self._is_cached else chunk.load()
        self._chunk_start = start


class _Cache(threading.local):
    """A thread's most recently used blocks, and always the last one, however large it is."""

    def __init__(self) -> None:
        self.blocks: OrderedDict[Block, Sequence[bytes]] = OrderedDict()
        self.bytes = 0

    def drop(self, block: Block) -> None:
        self.bytes -= sum(map(len, self.blocks.pop(block, ())))


_cache = _Cache()


def cells_of(block: Block) -> Sequence[bytes]:
    """The cells of a block, loaded unless this thread has them."""
    if block not in _cache.blocks:
        remember_block(block, block.load())
    _cache.blocks.move_to_end(block)
    return _cache.blocks[block]


def remember_block(block: Block, cells: Sequence[bytes]) -> None:
    """Keep cells that were loaded in another way."""
    _cache.drop(block)
    _cache.blocks[block] = cells
    _cache.bytes += sum(map(len, cells))
    while _cache.bytes > CACHE_BYTES and len(_cache.blocks) > 1:
        _cache.drop(next(iter(_cache.blocks)))


def forget_blocks(keep: Collection[Block] = ()) -> None:
    """Free the memory of all blocks but these."""
    for block in [block for block in _cache.blocks if block not in keep]:
        _cache.drop(block)
