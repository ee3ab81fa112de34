"""Opening Parquet files, on a disk or at an address, and reading no more of them than is asked."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from lvcsr.storage.addresses import File
from lvcsr.storage.blocks import ByteRange, RangeReader, read_range
from lvcsr.storage.stored import Stamp, StorageError, import_extra

if TYPE_CHECKING:
    from pyarrow.parquet import FileMetaData, ParquetFile

STREAMING_BYTES = 1 << 20  # of each column, where a row group is too large to be read whole
_MAGIC = b"PAR1"


def pyarrow(part: str = "") -> ModuleType:
    return import_extra(f"pyarrow.{part}".rstrip("."), "parquet", "Parquet or Arrow")


def with_stamp(file: File) -> tuple[File, Stamp]:
    """The file in the form that can be read by ranges, and its stamp."""
    if not isinstance(file, Path):
        file = file.stamped()
        return file, file.stamp
    try:
        status = os.stat(file)
    except OSError as error:
        raise StorageError(f"{file}: {error.strerror}. Check the path.") from None
    return file, (status.st_size, status.st_mtime_ns)


def open_ranges(file: File, chunk_bytes: int = 0) -> RangeReader:
    file, stamp = with_stamp(file)
    return RangeReader(ByteRange(file, 0, stamp[0]), chunk_bytes)


def open_parquet(file: File, is_streamed: bool = False) -> "ParquetFile":
    """Use it inside `naming_damage`."""
    file, stamp = with_stamp(file)
    return pyarrow("parquet").ParquetFile(
        open_ranges(file),
        metadata=_footer(file, stamp),
        pre_buffer=False,
        buffer_size=STREAMING_BYTES if is_streamed else 0,
        page_checksum_verification=True,
    )


@lru_cache(16)
def _footer(file: File, stamp: Stamp) -> "FileMetaData":
    """pyarrow would read the last 64 kB at each opening."""
    parquet, size = pyarrow("parquet"), stamp[0]
    tail = read_range(file, max(0, size - 8), min(8, size))
    length = int.from_bytes(tail[:4], "little")
    if tail[4:] != _MAGIC or length > size - 12:
        raise StorageError(f"{file} is not Parquet, or is cut short. Copy it again.")
    footer = read_range(file, size - 8 - length, length)
    return parquet.read_metadata(io.BytesIO(_MAGIC + footer + tail))


@contextmanager
def naming_damage(name: object) -> Iterator[None]:
    """Turn pyarrow's errors into one that names the file."""
    errors = pyarrow().ArrowException, OSError, EOFError, ValueError, OverflowError
    try:
        yield
    except errors as error:
        reason = " ".join(ascii(str(error))[1:-1].replace("\\n", " ").split())[:150].rstrip(".")
        raise StorageError(f"{name} is damaged ({reason}). Copy it again.") from None
