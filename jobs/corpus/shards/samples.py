"""What the readers of every kind of shard give."""

from typing import Any, NamedTuple

from lvcsr.storage.addresses import File

PART_ROWS, PART_BYTES = 4000, 400 << 20  # a task reads about this much of a shard
SLICE_BYTES = 256 << 20  # of a row group or a compressed tar that is too large to hold whole

Cursor = tuple[int, ...]  # where a reader goes on; () is the start


class Shard(NamedTuple):
    file: File
    labels: File | None = None  # NeMo's manifest or Lhotse's cuts, for a tar


class Place(NamedTuple):
    """Where in a shard a block of recordings lies."""

    kind: str  # "bytes", "packed", "parquet" or "arrow"
    size: int  # of the recordings, in bytes
    numbers: tuple[int, ...]  # as the reader of that kind defines them
    column: str = ""


class Sample(NamedTuple):
    """One recording of a shard, or the reason that some are missing."""

    name: str  # its file's name, or "" if it has none
    number: int  # its row, from 0
    place: Place | None = None
    cell: int = 0  # among the recordings of its block
    data: bytes | None = None  # None if it is too large to hold, or was not asked for
    key: str = ""  # WebDataset's name for it
    columns: dict[str, Any] = {}
    error: str = ""
    resume: Cursor | None = None  # where the next part may start, if it can after this sample
