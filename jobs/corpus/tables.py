"""Rows of named cells from TSV, CSV and JSON, also as spreadsheets save them."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import chain
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.columns import Number
from lvcsr.jobs.corpus.fields import is_file_column, is_media
from lvcsr.lm.reading.columns import plain_heading
from lvcsr.lm.reading.delimited import MAX_TITLE_ROWS, Table, open_table
from lvcsr.storage.addresses import File
from lvcsr.textfiles import read_blocks

__all__ = ["MAX_TITLE_ROWS", "read_table"]

MAX_LINES, MAX_CHARACTERS = 20_000_000, 2_000_000_000
Row = tuple[int, dict[str, str]]  # the line number, and the cells by column
Record = tuple[int, "Fields"]
Columns = Mapping[str, tuple[str, ...]]  # the headings that each column goes by, best first

_JSON = re.compile(r"\s*+\[?\s*+\{")
_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")
_NUMBERS_AS_WRITTEN = json.JSONDecoder(
    parse_int=Number,
    parse_float=Number,
    parse_constant={"Infinity": "Infinity", "-Infinity": "-Infinity"}.get,  # NaN is an empty cell
)
plain = lru_cache(1000)(plain_heading)


class NoHeaderError(InputError):
    """The file is no table, or lacks the column that is required."""


class Fields(dict[str, Any]):
    """A row by plain heading. Only JSON holds more than text."""

    given: Mapping[str, Any]  # every cell, under the file's own headings


def read_table(path: File, columns: Columns, required: str) -> Iterator[Row]:
    """The rows that are not empty, with those of `columns` that the table has."""
    for line, record in read_records(path, read_within_limits(path), columns, required):
        yield line, cells_of(record, columns, f"{path}, line {line}")


def read_within_limits(path: File) -> Iterator[str]:
    """Blocks of whole lines. A small compressed file may unpack to any size."""
    lines = characters = 0
    for block in read_blocks(path):
        lines, characters = lines + block.count("\n"), characters + len(block)
        if lines > MAX_LINES or characters > MAX_CHARACTERS:
            raise InputError(
                f"{path} has over {MAX_LINES:,} lines or {MAX_CHARACTERS:,} characters. "
                "Delete its empty lines, or split it."
            )
        yield block


def read_records(
    path: File,
    blocks: Iterable[str],
    columns: Columns,
    required: str,
    is_wanted: Callable[[str], object] = lambda heading: False,
) -> Iterator[Record]:
    """Whole JSON objects; or of a table, the cells of `columns` and of other wanted headings."""
    blocks = iter(blocks)
    head = next(blocks, "")
    if _JSON.match(head):
        objects = _json_objects(path, chain([head], blocks), _NUMBERS_AS_WRITTEN)
        return ((line, as_fields(each)) for line, whole in objects for each in _entries(whole))

    def is_required(heading: str) -> bool:
        return heading in columns[required] or required == "audio" and is_file_column(heading)

    def is_header(cells: list[str]) -> bool:
        is_named = any(is_required(plain(cell)) for cell in cells)
        return is_named and not any(is_media(cell.strip()) for cell in cells)

    table = open_table(chain([head], blocks), path, is_header)
    if not table.header:
        raise NoHeaderError(
            f"{path} has no header with the column `{required}`. Start it with a line such as "
            "`id audio speaker sex text`, separated by tabs or commas."
        )
    known = set(chain(*columns.values()))
    return _table_records(path, table, lambda h: h in known or is_required(h) or is_wanted(h))


def read_json_objects(path: File) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object of a JSON Lines file as it is, with its line."""
    return _json_objects(path, read_within_limits(path), json.JSONDecoder())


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
    path: File, table: Table, is_wanted: Callable[[str], object]
) -> Iterator[Record]:
    headings = [heading if is_wanted(heading) else "" for heading in map(plain, table.header)]
    seen = set()
    for heading in filter(None, headings):
        if heading in seen:
            where = f"{path}, line {table.header_line}"
            raise InputError(f"{where}: two columns are `{heading}`. Keep one.")
        seen.add(heading)
    own = [heading.strip() for heading in table.header]
    own = [f"{h}_{n}" if h and h in own[: n - 1] else h for n, h in enumerate(own, 1)]
    for line, cells in table.rows:
        table.check_width((line, cells), len(headings), path)
        cells = [cell.strip() for cell in cells]
        fields = Fields((key, cell) for key, cell in zip(headings, cells, strict=False) if key)
        fields.given = dict(zip(own, cells, strict=False))
        yield line, fields


def _json_objects(
    path: File, blocks: Iterator[str], decoder: json.JSONDecoder
) -> Iterator[tuple[int, dict[str, Any]]]:
    """One object a line; also objects that span lines, or stand in an array."""
    text, position, counted, line = "", 0, 0, 1
    while True:
        position = gap.end() if (gap := _BETWEEN_OBJECTS.match(text, position)) else position
        line += text.count("\n", counted, position)
        counted = position
        try:
            record, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            # Blocks end with lines, and so between tokens: a fault at the very end may be none.
            is_unfinished = not text[error.pos :].strip()
            if is_unfinished and (more := _at_least(len(text) - position, blocks)):
                text, position, counted = text[position:] + more, 0, 0
                continue
            if position == len(text):
                return
            record = None
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise InputError(
                f'{path}, line {line}: write one JSON object, as {{"audio": "a.wav"}}.'
            )
        yield line, record


def _at_least(characters: int, blocks: Iterator[str]) -> str:
    """Doubling the text keeps a very long object from being parsed once for each block."""
    taken = []
    for block in blocks:
        taken.append(block)
        if (characters := characters - len(block)) < 0:
            break
    return "".join(taken)


def _entries(record: dict[str, Any]) -> Iterable[dict[str, Any]]:
    """SpeechBrain keeps a whole corpus in one object, by id."""
    if "audio" in record or "wav" in record:
        return [record]
    if all(isinstance(value, dict) for value in record.values()):
        return ({"id": name} | value for name, value in record.items())
    return [record]


def as_fields(record: dict[str, Any]) -> Fields:
    """Hugging Face and SpeechBrain may give the audio as an object that names the file."""
    flat = Fields((plain(key), value) for key, value in reversed(record.items()))
    flat.given = record
    for heading in "audio", "wav":
        if isinstance(inner := flat.get(heading), dict):
            del flat[heading]
            if name := inner.get("path") or inner.get("file"):
                flat[heading] = name
            flat |= {f"{key}_sample": inner[key] for key in ("start", "stop") if key in inner}
    return flat
