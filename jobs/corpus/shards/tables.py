"""The recordings in Parquet and Arrow files, as Hugging Face's `datasets` embeds them."""

import io
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import soundfile

from lvcsr.jobs.corpus.fields import audio_heading, is_media
from lvcsr.jobs.corpus.shards.samples import PART_ROWS, SLICE_BYTES, Cursor, Place, Sample
from lvcsr.storage.addresses import File
from lvcsr.storage.blocks import read_range
from lvcsr.storage.columnar import naming_damage, open_parquet, open_ranges, pyarrow, with_stamp
from lvcsr.storage.stored import StorageError

if TYPE_CHECKING:
    from pyarrow import DataType, RecordBatch, Schema, Table
    from pyarrow.parquet import ParquetFile

_BATCH_ROWS = 100
_ARROW_FILE = b"ARROW1\0\0"  # followed by a stream


def read_parquet(file: File, cursor: Cursor, with_audio: bool) -> Iterator[Sample]:
    """A cursor is a row group and a row in it. A damaged row group spoils no other."""
    with naming_damage(file):
        table = open_parquet(file)
        column, wanted = _columns_of(table.schema_arrow, file, with_audio)
    sizes = [table.metadata.row_group(group).num_rows for group in range(table.num_row_groups)]
    first_group, first_row = cursor or (0, 0)
    for group in range(first_group, len(sizes)):
        before, rows, step = sum(sizes[:group]), sizes[group], _slice_rows(table, group)
        for first in range(first_row if group == first_group else 0, rows, step):
            last = min(first + step, rows)
            resume = (group, last) if last < rows else (group + 1, 0)
            name = f"{file}, in rows {before + first + 1:,} to {before + last:,},"
            try:
                with naming_damage(name):
                    batch = _read_rows(file, group, first, last, wanted)
                    place = Place("parquet", 0, (group, first, last), column)
                    samples = _samples(batch, place, before + first, resume)
            except StorageError as error:
                samples = [Sample("", before + first, error=str(error), resume=resume)]
            yield from samples


def load_parquet(file: File, place: Place) -> list[bytes]:
    group, first, last = place.numbers
    with naming_damage(file):
        rows = _read_rows(file, group, first, last, [place.column])
        return [data for _, data in _recordings(rows, place.column)]


def _slice_rows(table: "ParquetFile", group: int) -> int:
    facts = table.metadata.row_group(group)
    fitting = facts.num_rows * 2 * SLICE_BYTES // max(1, facts.total_byte_size)
    return max(1, min(PART_ROWS, facts.num_rows if fitting >= facts.num_rows else fitting // 2))


def _read_rows(file: File, group: int, first: int, last: int, columns: list[str]) -> "Table":
    table = open_parquet(file)
    if group >= table.num_row_groups:
        raise ValueError("it has changed")
    if (first, last) == (0, table.metadata.row_group(group).num_rows):
        return table.read_row_group(group, columns, use_threads=False)
    batches, row = [], 0
    stream = open_parquet(file, is_streamed=True)
    for batch in stream.iter_batches(_BATCH_ROWS, [group], columns, use_threads=False):
        if row + len(batch) > first:
            batches.append(batch.slice(max(0, first - row), last - max(row, first)))
        if (row := row + len(batch)) >= last:
            break
    return pyarrow().Table.from_batches(batches)


def read_arrow(file: File, cursor: Cursor, with_audio: bool) -> Iterator[Sample]:
    """A cursor is where the head starts and ends, a batch's first byte, and its first row.

    The head, which is the schema with its dictionaries, makes a stream of any one batch.
    """
    ipc, (file, stamp) = pyarrow("ipc"), with_stamp(file)
    if not cursor:
        start = len(_ARROW_FILE) * (read_range(file, 0, min(8, stamp[0])) == _ARROW_FILE)
        cursor = start, start, start, 0
    head_start, head_end, start, number = cursor
    stream, head = open_ranges(file), read_range(file, head_start, head_end - head_start)
    stream.seek(start)
    with naming_damage(file):
        while True:
            try:
                message = ipc.read_message(stream)
            except EOFError:
                if stream.tell() == start:
                    raise EOFError("it is cut short") from None
                return
            data, end = message.serialize().to_pybytes(), stream.tell()
            if message.type == "record batch":
                batch = ipc.open_stream(head + data).read_next_batch()
                column, wanted = _columns_of(batch.schema, file, with_audio=True)
                place = Place("arrow", 0, (head_start, head_end, start, end), column)
                resume = head_start, head_end, end, number + len(batch)
                yield from _samples(batch.select(wanted), place, number, resume)
                number += len(batch)
            elif start == head_end:
                head, head_end = head + data, end
            else:
                raise StorageError(f"{file} changes its dictionaries. Save it as Parquet.")
            start = end


def load_arrow(file: File, place: Place) -> list[bytes]:
    head_start, head_end, start, end = place.numbers
    data = read_range(file, head_start, head_end - head_start)
    data += read_range(file, start, end - start)
    with naming_damage(file):
        batch = pyarrow("ipc").open_stream(data).read_next_batch()
        return [data for _, data in _recordings(batch, place.column)]


def names_files(file: File) -> bool:
    """Whether a Parquet file is a manifest: it has the paths of recordings, and not their bytes."""
    with suppress(StorageError), naming_damage(file):
        table = open_parquet(file)
        if (column := _audio_column(table.schema_arrow)) is None:
            return audio_heading(table.schema_arrow.names) is not None
        group = table.metadata.row_group(0) if table.num_row_groups else None
        for chunk in map(group.column, range(group.num_columns)) if group else ():
            if chunk.path_in_schema == f"{column}.bytes" and chunk.is_stats_set:
                return chunk.statistics.null_count == chunk.num_values
    return False


def read_parquet_rows(file: File) -> Iterator[dict[str, Any]]:
    with naming_damage(file):
        for batch in open_parquet(file, is_streamed=True).iter_batches(1000, use_threads=False):
            yield from batch.to_pylist()


def _audio_column(schema: "Schema") -> str | None:
    """The column that `datasets` marks as audio, else the one that looks most like it."""
    holding = [field.name for field in schema if _holds_audio(field.type)]
    features = {}
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        features = dict(json.loads(schema.metadata[b"huggingface"])["info"]["features"])
    kinds = {name: facts.get("_type") for name, facts in features.items() if type(facts) is dict}
    holding = [name for name in holding if kinds.get(name) not in ("Image", "Pdf")]
    marked = [name for name in holding if kinds.get(name) in ("Audio", "Video")]
    named = [name for name in holding if "audio" in name.lower() or is_media(f".{name}")]
    return audio_heading(marked or holding) or next(iter(marked or named or holding), None)


def _holds_audio(kind: "DataType") -> bool:
    fields = _fields_of(kind)
    return "binary" in str(kind).split("<")[0] or "bytes" in fields or _is_array(fields)


def _fields_of(kind: "DataType") -> set[str]:
    return {field.name for field in kind} if pyarrow().types.is_struct(kind) else set()


def _is_array(fields: set[str]) -> bool:
    return {"array", "sampling_rate"} <= fields


def _columns_of(schema: "Schema", file: File, with_audio: bool) -> tuple[str, list[str]]:
    """The column of audio, and those to read: not other media, or matrices of features."""
    if (column := _audio_column(schema)) is None:
        raise StorageError(
            f"{file} has no column of audio among {', '.join(schema.names[:20])}. "
            "Give it one named `audio`, with each recording's bytes."
        )
    if len(set(schema.names)) < len(schema.names):
        raise StorageError(f"{file} has two columns of one name. Keep one.")
    wanted = [
        field.name
        for field in schema
        if not _holds_audio(field.type) and str(field.type).count("list<") < 2
    ]
    if with_audio:
        return column, [*wanted, column]
    return column, wanted + [f"{column}.path"] * ("path" in _fields_of(schema.field(column).type))


def _recordings(rows: "Table | RecordBatch", column: str) -> Iterator[tuple[str, bytes]]:
    """Each row's file name and bytes, either of which may be empty."""
    if column not in rows.schema.names:
        yield from [("", b"")] * len(rows)
        return
    fields = _fields_of(rows.schema.field(column).type)
    for cell in rows.column(column):
        if not cell.is_valid or not fields:
            yield "", cell.as_py() or b""
            continue
        data = cell["bytes"].as_py() if "bytes" in fields else None
        if not data and _is_array(fields) and cell["array"].is_valid:
            samples = np.asarray(cell["array"].values.to_numpy(zero_copy_only=False).tolist())
            data = _as_file(samples, cell["sampling_rate"].as_py())
        yield str(cell["path"].as_py() or "") if "path" in fields else "", data or b""


def _as_file(samples: np.ndarray, rate: int | None) -> bytes:
    """Samples as an AU file, since a WAV of floats would hold the time of its writing."""
    if samples.dtype.kind == "i":
        samples = samples / 32768
    samples = samples.T if samples.ndim == 2 and len(samples) < samples.shape[1] else samples
    output = io.BytesIO()
    with suppress(soundfile.LibsndfileError, TypeError, ValueError):
        soundfile.write(output, samples, rate or 0, "FLOAT", format="AU")
    return output.getvalue()


def _samples(rows: "Table | RecordBatch", place: Place, first: int, resume: Cursor) -> list[Sample]:
    rows.validate(full=True)  # Arrow has no checksums, and a wrong offset would crash
    recordings = list(_recordings(rows, place.column))
    place = place._replace(size=sum(len(data) for _, data in recordings))
    others = rows.select([name for name in rows.schema.names if name != place.column])
    cells = others.to_pylist() if others.num_columns else [{}] * len(recordings)
    return [
        Sample(
            name=name.replace("\\", "/").rpartition("/")[2].partition("?")[0],
            number=first + cell,
            place=place,
            cell=cell,
            data=data,
            columns=cells[cell],
            resume=resume if cell == len(recordings) - 1 else None,
        )
        for cell, (name, data) in enumerate(recordings)
    ]
