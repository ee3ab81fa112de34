"""Finds the separator and the header of a CSV or TSV file, and splits it into rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, dropwhile, islice
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.lm.reading.columns import SAMPLE_ROWS
from lvcsr.textfiles import split_csv

MAX_TITLE_ROWS = 20
SEPARATORS = "\t,;|"
_SEPARATOR_HINT = re.compile(r"\Asep=.\n")  # Excel's
_LONGEST_QUOTED_CELL = 1 << 22  # characters, between tabs

# Tab-separated corpora do not quote, so their text may hold stray quotation marks, while
# spreadsheets do. A cell counts as quoted only if it is so from end to end.
_TAB_CELL = re.compile(r'(?: *+"((?:[^"\t]++|"")*+)" *+|([^\t\n]*+))([\t\n])')
_OPEN_TAB_CELL = re.compile(r'(?<![^\t\n]) *+"(?:[^"\t]++|"")*+\Z')

Row = tuple[int, list[str]]  # the line number and the cells
HeaderTest = Callable[[list[str]], bool]


class Table(NamedTuple):
    """The rows below the header, or all of them if there is none. No row is empty."""

    separator: str
    header: list[str]
    header_line: int
    rows: Iterator[Row]

    def check_width(self, row: Row, width: int, name: object) -> None:
        line, cells = row
        if any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{name}, line {line}: {len(cells)} cells under {width} headings. "
                f"Put the cell that holds {self.separator!r} between quotation marks."
            )


def open_table(blocks: Iterable[str], name: object, is_header: HeaderTest) -> Table:
    """Stream a table from blocks of whole lines, passing over titles and repeated headers."""
    blocks = iter(blocks)
    head = _SEPARATOR_HINT.sub("\n", next(blocks, ""))
    separator, (line, header) = _sniff(head, is_header)
    rows = split_rows(chain([head], blocks), separator, name)
    below = dropwhile(lambda row: row[0] <= line, rows)
    return Table(separator, header, line, (row for row in below if not _repeats(row[1], header)))


def split_rows(blocks: Iterable[str], separator: str, name: object) -> Iterator[Row]:
    if separator != "\t":
        return split_csv(blocks, separator, name)
    return (row for row in _split_tabs(_whole_cells(blocks)) if any(map(str.strip, row[1])))


def sample_rows(head: str, separator: str) -> list[Row]:
    """The first rows, as far as they can be read with this separator."""
    rows: list[Row] = []
    with suppress(InputError):
        for row in islice(split_rows([head], separator, ""), SAMPLE_ROWS):
            rows.append(row)
    return rows


def filled_cells(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _sniff(head: str, is_header: HeaderTest) -> tuple[str, Row]:
    """The separator, and the header, which has no cells if none is found."""
    headers, fits = {}, {}
    for separator in SEPARATORS:
        rows = sample_rows(head, separator)
        named = (row for row in rows[: MAX_TITLE_ROWS + 1] if is_header(row[1]))
        # A title may be a heading's word too, but fills fewer cells.
        headers[separator] = max(named, key=lambda row: filled_cells(row[1]), default=(0, []))
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        agreeing = max(widths.values(), default=0)
        is_regular = agreeing * 5 >= len(rows) * 4
        fits[separator] = len(headers[separator][1]) > 1, agreeing if is_regular else 0
    best = max(SEPARATORS, key=fits.__getitem__)
    if not fits[best][0] and headers["\t"][1]:  # one column, whose commas separate nothing
        best = "\t"
    elif not any(fits[best]):
        best = ","
    return best, headers[best]


def _repeats(cells: list[str], header: list[str]) -> bool:
    """Tables joined with `cat` have their header again."""
    return len(cells) == len(header) and all(
        cell.lower() == heading.lower() for cell, heading in zip(cells, header, strict=True)
    )


def _whole_cells(blocks: Iterable[str]) -> Iterator[str]:
    """Join a block that ends inside a quoted cell to the next."""
    held = ""
    for block in blocks:
        held += block
        is_open = _OPEN_TAB_CELL.search(held, held.rfind("\t") + 1)
        if not is_open or len(held) > _LONGEST_QUOTED_CELL:
            yield held
            held = ""
    yield held


def _split_tabs(blocks: Iterable[str]) -> Iterator[Row]:
    line = 1
    for block in blocks:
        if '"' not in block:
            lines = block.split("\n")[:-1]
            yield from ((n, text.split("\t")) for n, text in enumerate(lines, line) if text)
            line += len(lines)
            continue
        cells = []
        for match in _TAB_CELL.finditer(block):
            quoted, bare, ending = match.groups()
            cells.append(bare if quoted is None else quoted.replace('""', '"'))
            if ending == "\n":
                yield line, cells
                line += 1 + sum(cell.count("\n") for cell in cells)
                cells = []
