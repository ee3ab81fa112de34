"""Finds the running text in a file, whatever its format."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.lm.normalize.paragraphs import paragraphs
from lvcsr.lm.reading.columns import TEXT_HEADINGS, plain_heading
from lvcsr.lm.reading.json_records import is_json, json_texts
from lvcsr.lm.reading.markup import (
    field_paragraphs,
    holds_html,
    is_markup,
    markup_paragraphs,
    without_entities,
)
from lvcsr.lm.reading.parquet import parquet_texts
from lvcsr.lm.reading.subtitles import SUFFIXES, cue_paragraphs, parse_cues, subtitle_format
from lvcsr.lm.reading.tables import is_table, table_texts
from lvcsr.storage.addresses import File
from lvcsr.textfiles import display_name, read_blocks

logger = logging.getLogger(__name__)

_HEAD = 10_000  # characters, at least, from which the format is told
_COMPRESSED = re.compile(r"\.(?:gz|bz2|xz)$")
_ARPA = re.compile(r"\\data\\\s+ngram +1 *=")
_BETWEEN_CELLS = re.compile(r'^"|, ?"|[\t|]|[,;](?! |\d{3}\b)')
_GUTENBERG = re.compile(r"\*\*\* ?(START|END) OF TH(?:E|IS) PROJECT GUTENBERG.*\n")


def read_document(
    path: File,
    column: str | None = None,
    normalized: bool = False,
    advance: Callable[[int], object] | None = None,
) -> Iterator[str]:
    """Stream the paragraphs of a file; if it is `normalized`, runs of its lines as they are."""
    name = display_name(path)
    suffix = Path(_COMPRESSED.sub("", path.name.lower())).suffix
    if suffix == ".parquet":
        yield from _or_warning(
            _of_records(parquet_texts(path, column, advance), name, normalized), name
        )
        return
    rest = read_blocks(path, advance)
    head = ""
    while len(head) < _HEAD and (block := next(rest, "")):
        head += block
    blocks = chain([head], rest)
    if not head:
        return
    if _ARPA.search(head, 0, 4096):
        raise InputError(f"{name} is a language model, not text. Name a text file.")
    if suffix in SUFFIXES or subtitle_format(head):
        yield from _or_warning(cue_paragraphs(parse_cues("".join(blocks), name)), name)
    elif is_json(head, suffix):
        texts = json_texts(blocks, name, column)
        yield from _or_warning(_of_records(texts, name, normalized), name)
    elif is_markup(head, suffix):
        yield from _or_warning(markup_paragraphs(blocks, name), name)
    elif is_table(head, suffix, column) and (column or not _is_one_column(head, suffix)):
        yield from _of_records(table_texts(blocks, name, column), name, normalized)
    elif normalized:
        yield from (block[:-1] for block in blocks)
    else:
        lines = (block.split("\n")[:-1] for block in _without_licence(head, blocks))
        for text in paragraphs(chain.from_iterable(lines)):
            yield from (
                field_paragraphs(text, name) if holds_html(text) else [without_entities(text)]
            )


def _is_one_column(head: str, suffix: str) -> bool:
    """Whether a .csv is sentences with no header or quoting, whose commas are punctuation."""
    lines = [line for line in map(str.strip, head[:20_000].split("\n")[:-1]) if line]
    if suffix != ".csv" or not lines or any(map(_BETWEEN_CELLS.search, lines)):
        return False
    if any(plain_heading(cell) in TEXT_HEADINGS for line in lines[:20] for cell in line.split(",")):
        return False
    numbered = sum(bool(re.match(r"\S*\d,", line)) for line in lines) * 2 > len(lines)
    return any("," in line for line in lines) and not numbered


def _or_warning(texts: Iterator[str], name: str) -> Iterator[str]:
    if (first := next(texts, None)) is None:
        logger.warning("%s: found no running text in it. Save its text as plain text.", name)
    else:
        yield from chain([first], texts)


def _of_records(texts: Iterable[str], name: str, normalized: bool) -> Iterator[str]:
    for text in texts:
        if normalized:
            yield "\n".join(text.splitlines())
        else:
            yield from field_paragraphs(text, name)


def _without_licence(head: str, blocks: Iterable[str]) -> Iterator[str]:
    """Leave out what Project Gutenberg puts before and after a book."""
    first = _GUTENBERG.search(head)
    inside = not (first and first[1] == "START")
    for block in blocks:
        start = 0
        for marker in _GUTENBERG.finditer(block):
            if inside:
                yield block[start : marker.start()] + "\n"
            inside, start = marker[1] == "START", marker.end()
        if inside:
            yield block[start:]
