"""Rows of named cells from TSV, CSV and JSON, also as spreadsheets save them."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import is_media
from lvcsr.lm.reading.columns import plain_heading
from lvcsr.lm.reading.delimited import MAX_TITLE_ROWS, Table, open_table
from lvcsr.textfiles import read_blocks

__all__ = ["MAX_TITLE_ROWS", "read_table"]

MAX_LINES, MAX_CHARACTERS = 20_000_000, 2_000_000_000
Row = tuple[int, dict[str, str]]  # the line number, and the cells by column
Record = tuple[int, dict[str, Any]]  # the same by plain heading; only JSON holds more than text
Columns = Mapping[str, tuple[str, ...]]  # the headings that each column goes by, best first

_JSON = re.compile(r"\s*+\[?\s*+\{")
_plain = lru_cache(1000)(plain_heading)


class NoHeaderError(InputError):
    """The file is no table, or lacks the column that is required."""


def read_table(path: Path, columns: Columns, required: str) -> Iterator[Row]:
    """The rows that are not empty, with those of `columns` that the table has."""
    for line, record in read_records(path, read_within_limits(path), columns, required):
        yield line, cells_of(record, columns, f"{path}, line {line}")


def read_within_limits(path: Path) -> list[str]:
    """Blocks of whole lines. A small compressed file may unpack to any size."""
    blocks, lines, characters = [], 0, 0
    for block in read_blocks(path):
        blocks.append(block)
        lines, characters = lines + block.count("\n"), characters + len(block)
        if lines > MAX_LINES or characters > MAX_CHARACTERS:
            raise InputError(
                f"{path} has over {MAX_LINES:,} lines or {MAX_CHARACTERS:,} characters. "
                "Delete its empty lines, or split it."
            )
    return blocks


def read_records(
    path: Path,
    blocks: list[str],
    columns: Columns,
    required: str,
    is_wanted: Callable[[str], object] = lambda heading: False,
) -> Iterator[Record]:
    """Whole JSON objects; or of a table, the cells of `columns` and of other wanted headings."""
    if blocks and _JSON.match(blocks[0]):
        return _json_records(path, "".join(blocks))

    def is_header(cells: list[str]) -> bool:
        is_named = any(_plain(cell) in columns[required] for cell in cells)
        return is_named and not any(is_media(cell.strip()) for cell in cells)

    table = open_table(blocks, path, is_header)
    if not table.header:
        raise NoHeaderError(
            f"{path} has no header with the column `{required}`. Start it with a line such as "
            "`id audio speaker sex text`, separated by tabs or commas."
        )
    known = set(chain(*columns.values()))
    return _table_records(path, table, lambda heading: heading in known or is_wanted(heading))


def cells_of(record: Mapping[str, Any], columns: Columns, where: str) -> dict[str, str]:
    """Each column's text, from the best of its headings that the record has."""
    cells = {}
    for column, headings in columns.items():
        if heading := next((heading for heading in headings if heading in record), None):
            if not isinstance(value := record[heading], str | None):
                raise InputError(f"{where}: give `{heading}` as a string or a number.")
            # JSON can spell half of a surrogate pair, which no result could hold.
            cells[column] = (value or "").strip().encode(errors="replace").decode()
    return cells


def _table_records(
    path: Path, table: Table, is_wanted: Callable[[str], object]
) -> Iterator[Record]:
    headings = [heading if is_wanted(heading) else "" for heading in map(_plain, table.header)]
    seen = set()
    for heading in filter(None, headings):
        if heading in seen:
            where = f"{path}, line {table.header_line}"
            raise InputError(f"{where}: two columns are `{heading}`. Keep one.")
        seen.add(heading)
    for line, cells in table.rows:
        table.check_width((line, cells), len(headings), path)
        yield line, {key: cell.strip() for key, cell in zip(headings, cells, strict=False) if key}


def _json_records(path: Path, text: str) -> Iterator[Record]:
    """One object a line; also objects that span lines, in an array, or under their ids."""
    # NaN is how pandas writes an empty cell.
    constants = {"Infinity": "Infinity", "-Infinity": "-Infinity"}
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=constants.get)
    between = re.compile(r"[\s,\[\]]*")
    position, counted, line = 0, 0, 1
    while (gap := between.match(text, position)) and (position := gap.end()) < len(text):
        line += text.count("\n", counted, position)
        counted = position
        try:
            record, position = decoder.raw_decode(text, position)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise InputError(
                f'{path}, line {line}: write one JSON object, as {{"audio": "a.wav"}}.'
            )
        yield from ((line, _flattened(each)) for each in _entries(record))


def _entries(record: dict[str, Any]) -> Iterable[dict[str, Any]]:
    """SpeechBrain keeps a whole corpus in one object, by id."""
    if "audio" in record or "wav" in record:
        return [record]
    if all(isinstance(value, dict) for value in record.values()):
        return ({"id": name} | value for name, value in record.items())
    return [record]


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Hugging Face and SpeechBrain may give the audio as an object that names the file."""
    flat = {_plain(key): value for key, value in reversed(record.items())}
    for heading in "audio", "wav":
        if isinstance(inner := flat.get(heading), dict):
            del flat[heading]
            if name := inner.get("path") or inner.get("file"):
                flat[heading] = name
            flat |= {f"{key}_sample": inner[key] for key in ("start", "stop") if key in inner}
    return flat
