"""The text column of a CSV or TSV file, streamed.

Commas, tabs, semicolons or bars part the cells, and title rows and empty rows are skipped. A .csv
of bare sentences, with a space after each comma, is plain text.
"""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from lvcsr.errors import InputError
from lvcsr.lm.reading.columns import SAMPLE_ROWS, TEXT_HEADINGS, choose_column, plain_heading
from lvcsr.lm.reading.delimited import (
    MAX_TITLE_ROWS,
    SEPARATORS,
    Row,
    filled_cells,
    open_table,
    sample_rows,
)

logger = logging.getLogger(__name__)

_LONGEST_HEADING = 4  # words


def is_table(head: str, suffix: str, column: str | None) -> bool:
    """Without the suffix, a table must open with a header that names its text."""
    if suffix in (".csv", ".tsv"):
        return True
    first = head.lstrip().partition("\n")[0]
    if not any(separator in first for separator in SEPARATORS):
        return False
    separator = max(SEPARATORS, key=first.count)
    rows = sample_rows(head, separator)
    if len(rows) < 2 or not _is_header(rows[0][1], column):
        return False
    return sum(len(cells) == len(rows[0][1]) for _, cells in rows[1:]) * 2 > len(rows) - 1


def table_texts(blocks: Iterable[str], name: str, column: str | None) -> Iterator[str]:
    """The cells of the text column, below any title and header."""
    table = open_table(blocks, name, lambda cells: _is_header(cells, column))
    first = list(islice(table.rows, SAMPLE_ROWS))
    if not first:
        return
    header, first = (table.header, first) if table.header else _guess_header(first)
    width = len(header) or max(len(cells) for _, cells in first)
    headings = [h if h and header.count(h) == 1 else "" for h in header] or [""] * width
    headings = [heading or str(number) for number, heading in enumerate(headings, 1)]
    if column is None and sum(plain_heading(cell) == "text" for cell in header) > 1:
        raise InputError(f"{name} has two columns `text`. Give --text-column the number of one.")
    sample = {h: [row[i] for _, row in first if i < len(row)] for i, h in enumerate(headings)}
    index = headings.index(choose_column(sample, column, name))
    if column is None and width > 1 and plain_heading(headings[index]) not in TEXT_HEADINGS:
        logger.info("%s: reading column `%s`; --text-column names another", name, headings[index])
    for line, cells in chain(first, table.rows):
        if cells == header:  # tables joined with cat
            continue
        if index == width - 1:  # the last cell's commas need no quotes
            yield table.separator.join(cells[index:]).rstrip(table.separator)
            continue
        table.check_width((line, cells), width, name)
        if index < len(cells):
            yield cells[index]


def _is_header(cells: list[str], column: str | None) -> bool:
    names = (plain_heading(column),) if column and not column.isdecimal() else TEXT_HEADINGS
    return _are_labels(cells) and any(plain_heading(cell) in names for cell in cells)


def _are_labels(cells: list[str]) -> bool:
    return all(
        len(cell.split()) <= _LONGEST_HEADING
        and not cell.strip().isdecimal()
        and not _is_sentence(cell)
        for cell in cells
    )


def _is_sentence(cell: str) -> bool:
    return " " in cell.strip() and cell.rstrip().endswith((".", "!", "?"))


def _guess_header(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """A header of unknown names, which is empty if there is none, and the rows below it."""
    top = [cells for _, cells in rows[: MAX_TITLE_ROWS + 1]]
    filled = list(map(filled_cells, top))
    usual = Counter(filled).most_common(1)[0][0]
    index = next(index for index, count in enumerate(filled) if count >= usual)  # below any title
    if _are_labels(top[index]) and len(rows) > index + 1:
        return top[index], rows[index + 1 :]
    return [], rows[index:]
