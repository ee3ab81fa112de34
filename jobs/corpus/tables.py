"""Rows of named cells from TSV, CSV and JSON Lines, also as spreadsheets save them."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.textfiles import read_text, split_csv

MAX_TITLE_ROWS = 20
Row = tuple[int, dict[str, str]]  # the line number, and the cells by column
Columns = Mapping[str, tuple[str, ...]]  # the headings that each column goes by, best first

# Tab-separated corpora do not quote, so their text may hold stray quotation marks, while
# spreadsheets do. A cell counts as quoted only if it is so from end to end.
_TAB_CELL = re.compile(r'(?: *"((?:[^"\t]|"")*+)" *|([^\t\n]*))([\t\n])')


def read_table(path: Path, columns: Columns, required: str) -> Iterator[Row]:
    """The rows that are not empty, with those of `columns` that the table has."""
    text = read_text(path)
    if re.match(r"\s*\[?\s*\{", text):
        return _json_rows(path, text, columns)
    head = text[:65536].rpartition("\n")[0] + "\n"
    for separator in "\t,;|":
        try:
            for line, cells in islice(_split(path, head, separator), MAX_TITLE_ROWS + 1):
                if required in _find_columns(cells, columns) and not _is_title(cells, text, line):
                    return _rows_below(path, text, separator, line, columns)
        except InputError:
            continue
    raise InputError(
        f"{path} has no header with the column `{required}`. Start it with a line such as "
        "`id audio speaker sex text`, separated by tabs or commas."
    )


def _is_title(cells: list[str], text: str, line: int) -> bool:
    """A lone "Audio" above the real header, unlike the header of a table of one column."""
    if sum(bool(cell.strip()) for cell in cells) > 1:
        return False
    below = re.search(r".*\w.*", text[:65536].split("\n", line)[-1])
    return below is not None and bool(re.search(r"(?i)(^|[\t,;|])\W*audio\W*([\t,;|]|$)", below[0]))


def _find_columns(headings: list[str], columns: Columns) -> dict[str, list[int]]:
    plain = [re.sub(r"[\s_-]+", "_", heading.strip().lower()) for heading in headings]
    found = {}
    for column, names in columns.items():
        if name := next((name for name in names if name in plain), None):
            found[column] = [index for index, heading in enumerate(plain) if heading == name]
    return found


def _split(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator != "\t":
        return split_csv([text], separator, path)
    return (
        (line, cells) for line, cells in _split_tabs(text) if any(cell.strip() for cell in cells)
    )


def _split_tabs(text: str) -> Iterator[tuple[int, list[str]]]:
    line, cells = 1, []
    for match in _TAB_CELL.finditer(text):
        quoted, bare, ending = match.groups()
        cells.append(bare if quoted is None else quoted.replace('""', '"'))
        if ending == "\n":
            yield line, cells
            line += 1 + sum(cell.count("\n") for cell in cells)
            cells = []


def _rows_below(
    path: Path, text: str, separator: str, header_line: int, columns: Columns
) -> Iterator[Row]:
    rows = (row for row in _split(path, text, separator) if row[0] >= header_line)
    _, header = next(rows)
    places = _find_columns(header, columns)
    for column, indices in places.items():
        if len(indices) > 1:
            raise InputError(f"{path}, line {header_line}: two columns are `{column}`. Keep one.")
    for line, cells in rows:
        if cells == header:  # manifests joined with cat
            continue
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {len(header)} headings. "
                f"Take {separator!r} out of the cell that holds it, or quote that cell."
            )
        cells += [""] * (len(header) - len(cells))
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
