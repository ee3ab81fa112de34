"""Rows of named cells from TSV, CSV and JSON Lines, also as spreadsheets save them."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.lm.reading.columns import plain_heading
from lvcsr.lm.reading.delimited import MAX_TITLE_ROWS, Table, open_table
from lvcsr.textfiles import read_text

__all__ = ["MAX_TITLE_ROWS", "read_table"]

Row = tuple[int, dict[str, str]]  # the line number, and the cells by column
Columns = Mapping[str, tuple[str, ...]]  # the headings that each column goes by, best first


def read_table(path: Path, columns: Columns, required: str) -> Iterator[Row]:
    """The rows that are not empty, with those of `columns` that the table has."""
    text = read_text(path)
    if re.match(r"\s*\[?\s*\{", text):
        return _json_rows(path, text, columns)
    head = text[: text.rfind("\n", 0, 65536) + 1]
    blocks = head, text[len(head) :]
    table = open_table(blocks, path, lambda cells: required in _find_columns(cells, columns))
    if not table.header:
        raise InputError(
            f"{path} has no header with the column `{required}`. Start it with a line such as "
            "`id audio speaker sex text`, separated by tabs or commas."
        )
    return _table_rows(path, table, columns)


def _find_columns(headings: list[str], columns: Columns) -> dict[str, list[int]]:
    plain = list(map(plain_heading, headings))
    found = {}
    for column, names in columns.items():
        if name := next((name for name in names if name in plain), None):
            found[column] = [index for index, heading in enumerate(plain) if heading == name]
    return found


def _table_rows(path: Path, table: Table, columns: Columns) -> Iterator[Row]:
    places, width = _find_columns(table.header, columns), len(table.header)
    for column, indices in places.items():
        if len(indices) > 1:
            where = f"{path}, line {table.header_line}"
            raise InputError(f"{where}: two columns are `{column}`. Keep one.")
    for line, cells in table.rows:
        table.check_width((line, cells), width, path)
        cells += [""] * (width - len(cells))
        yield line, {column: cells[index].strip() for column, (index,) in places.items()}


def _json_rows(path: Path, text: str, columns: Columns) -> Iterator[Row]:
    """One object a line; also one array of objects, or objects that span lines."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)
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
        values, row = list(record.values()), {}
        for column, (index, *_) in _find_columns(list(record), columns).items():
            if not isinstance(values[index], str | None):
                raise InputError(f"{path}, line {line}: give `{column}` as a string or a number.")
            row[column] = (values[index] or "").strip()
        if record:
            yield line, row
