"""A run's results as one Parquet table, beside the columns that the input had."""

import io
import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lvcsr.storage.columnar import pyarrow

if TYPE_CHECKING:
    from pyarrow import DataType

FORMAT_VERSION = 1
_ROWS_AT_ONCE, _BYTES_AT_ONCE = 10_000, 8 << 20
# A column of the input that has one of these names gains `input_`, whether or not a result does.
_FIELDS = (
    *("id", "text", "written", "confidence", "language", "language_probability", "duration"),
    *("speaker", "gender", "audio", "recording", "offset", "channel", "rejected", "adapted"),
    *("words", "written_words", "speakers", "alternatives", "tags", "names", "warnings", "error"),
    *("revised", "layout", "unaligned"),
)


def table_chunks(results: Path) -> Iterator[bytes]:
    """The table's bytes. results.jsonl is read twice: for the columns' types, and for the rows."""
    arrow = pyarrow()
    # None is the type of a column whose cells disagree. Those are written as JSON.
    kinds: dict[str, DataType | None] = dict.fromkeys(("id", "text", "error"), arrow.string())
    for rows in _batches(results):
        for name in dict.fromkeys(name for row in rows for name in row):
            known = kinds.get(name, arrow.null())
            kinds[name] = None if known is None else _widened(known, [r.get(name) for r in rows])
    names = sorted(kinds, key=lambda name: _FIELDS.index(name) if name in _FIELDS else len(_FIELDS))
    fields = [(name, arrow.string() if kinds[name] is None else kinds[name]) for name in names]
    schema = arrow.schema(fields, metadata={"lvcsr_format_version": str(FORMAT_VERSION)})
    as_text = [name for name in names if kinds[name] is None]
    sink = io.BytesIO()  # emptied after each row group; pyarrow counts the bytes by itself
    with pyarrow("parquet").ParquetWriter(sink, schema) as table:
        for rows in _batches(results):
            for row in rows:
                row |= {name: _as_text(row.get(name)) for name in as_text}
            table.write_table(arrow.Table.from_pylist(rows, schema))
            yield sink.getvalue()
            sink.seek(0)
            sink.truncate()
    yield sink.getvalue()


def _batches(results: Path) -> Iterator[list[dict[str, Any]]]:
    with open(results, "rb") as stream:
        while lines := stream.readlines(_BYTES_AT_ONCE):
            rows = map(_row, map(json.loads, lines))
            while batch := list(islice(rows, _ROWS_AT_ONCE)):
                yield batch


def _row(record: dict[str, Any]) -> dict[str, Any]:
    columns = record.pop("columns", {})
    if source := record.pop("source", None):
        record["audio"] = "#".join(source[key] for key in ("file", "member") if key in source)
    elif "recording_audio" in record:
        record["audio"] = record.pop("recording_audio")
    for heading, cell in columns.items():
        name = heading
        while name in _FIELDS or name in record or name != heading and name in columns:
            name = f"input_{name}"
        record[name] = cell
    return record


def _widened(known: "DataType", cells: list[Any]) -> "DataType | None":
    """The type that holds these cells as well, if Parquet has one."""
    arrow = pyarrow()
    try:
        schemas = [arrow.schema([("", kind)]) for kind in (known, arrow.array(cells).type)]
        kind = arrow.unify_schemas(schemas, promote_options="permissive").field(0).type
    except (arrow.ArrowException, OverflowError):
        return None
    return None if "struct<>" in str(kind) else kind


def _as_text(cell: Any) -> str | None:
    return cell if cell is None or isinstance(cell, str) else json.dumps(cell, ensure_ascii=False)
