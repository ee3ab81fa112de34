"""The text column of a CSV or TSV file, streamed."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from lvcsr.errors import InputError
from lvcsr.lm.reading.columns import SAMPLE_ROWS, TEXT_HEADINGS, choose_column, plain_heading
from lvcsr.textfiles import split_csv

logger = logging.getLogger(__name__)

MOST_TITLE_ROWS = 20
_SEPARATORS = "\t,;|"
_SEPARATOR_HINT = re.compile(r"\Asep=.\n")  # Excel's
_LONGEST_HEADING = 4  # words
Row = tuple[int, list[str]]  # the line number and the cells


def is_table(head: str, suffix: str, column: str | None) -> bool:
    """Without the suffix, a table must open with a header that names its text."""
    if suffix in (".csv", ".tsv"):
        return True
    first = head.lstrip().partition("\n")[0]
    if not any(separator in first for separator in _SEPARATORS):
        return False
    separator = max(_SEPARATORS, key=first.count)
    rows = _sample(head, separator, quoted=separator != "\t")
    if len(rows) < 2 or not _is_header(rows[0][1], column):
        return False
    return sum(len(cells) == len(rows[0][1]) for _, cells in rows[1:]) * 2 > len(rows) - 1


def table_texts(blocks: Iterable[str], name: str, column: str | None) -> Iterator[str]:
    """The cells of the text column, below any title and header."""
    blocks = iter(blocks)
    head = _SEPARATOR_HINT.sub("\n", next(blocks))
    separator = max(_SEPARATORS, key=lambda candidate: _fit(head, candidate, column))
    if not any(_fit(head, separator, column)):
        separator = ","
    # Spreadsheets quote a tab-separated cell that holds a line end; corpora quote nothing.
    quoted = separator != "\t" or bool(
        re.search(r'(?:^|[\t\n])"(?:[^"\t]|"")*\n(?:[^"\t]|"")*"[\t\n]', head)
    )
    rows = split_csv(chain([head], blocks), separator, name, quoted)
    first = list(islice(rows, SAMPLE_ROWS))
    if not first:
        return
    header, first = _split_header(first, column)
    width = len(header) or max(len(cells) for _, cells in first)
    headings = [h if h and header.count(h) == 1 else "" for h in header] or [""] * width
    headings = [heading or str(number) for number, heading in enumerate(headings, 1)]
    if column is None and sum(plain_heading(cell) == "text" for cell in header) > 1:
        raise InputError(f"{name} has two columns `text`. Give --text-column the number of one.")
    sample = {h: [row[i] for _, row in first if i < len(row)] for i, h in enumerate(headings)}
    index = headings.index(choose_column(sample, column, name))
    if column is None and width > 1 and plain_heading(headings[index]) not in TEXT_HEADINGS:
        logger.info("%s: reading column `%s`; --text-column names another", name, headings[index])
    for line, cells in chain(first, rows):
        if cells == header:  # tables joined with cat
            continue
        if index == width - 1:
            yield separator.join(cells[index:]).rstrip(separator)  # its commas need no quotes
        elif any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{name}, line {line}: {len(cells)} cells under {width} headings. "
                f"Put the cell that holds {separator!r} between quotation marks."
            )
        elif index < len(cells):
            yield cells[index]


def _sample(head: str, separator: str, quoted: bool) -> list[Row]:
    """The first rows, as far as they can be read with this separator."""
    rows: list[Row] = []
    with suppress(InputError):
        for row in islice(split_csv([head], separator, "", quoted), SAMPLE_ROWS):
            rows.append(row)
    return rows


def _fit(head: str, separator: str, column: str | None) -> tuple[bool, int]:
    """How well a separator suits: whether it shows a header, and how many rows agree in width."""
    rows = [cells for _, cells in _sample(head, separator, separator != "\t")]
    has_header = any(len(c) > 1 and _is_header(c, column) for c in rows[: MOST_TITLE_ROWS + 1])
    agreeing = max(Counter(len(cells) for cells in rows if len(cells) > 1).values(), default=0)
    return has_header, agreeing if agreeing * 5 >= len(rows) * 4 else 0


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


def _split_header(rows: list[Row], column: str | None) -> tuple[list[str], list[Row]]:
    """The header, which is empty if there is none, and the rows below it."""
    top = [cells for _, cells in rows[: MOST_TITLE_ROWS + 1]]
    filled = [sum(bool(cell.strip()) for cell in cells) for cells in top]
    named = [index for index, cells in enumerate(top) if _is_header(cells, column)]
    if named:
        index = max(named, key=filled.__getitem__)
        return top[index], rows[index + 1 :]
    usual = Counter(filled).most_common(1)[0][0]
    index = next(index for index, count in enumerate(filled) if count >= usual)  # below any title
    if _are_labels(top[index]) and len(rows) > index + 1:
        return top[index], rows[index + 1 :]
    return [], rows[index:]
