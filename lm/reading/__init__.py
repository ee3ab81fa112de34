"""Finds the running text in a file, whatever its format."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.lm.normalize.paragraphs import paragraphs
from lvcsr.lm.reading.json_records import is_json, json_texts
from lvcsr.lm.reading.markup import holds_html, is_markup, markup_paragraphs
from lvcsr.lm.reading.tables import is_table, table_texts
from lvcsr.textfiles import display_name, read_blocks

_COMPRESSED = re.compile(r"\.(?:gz|bz2|xz)$")
_ARPA = re.compile(r"\\data\\\s+ngram +1 *=")
_GUTENBERG = re.compile(r"\*\*\* ?(START|END) OF TH(?:E|IS) PROJECT GUTENBERG.*\n")


def read_document(
    path: Path,
    column: str | None = None,
    normalized: bool = False,
    advance: Callable[[int], object] | None = None,
) -> Iterator[str]:
    """Stream the paragraphs of a file; if it is `normalized`, runs of its lines as they are."""
    name = display_name(path)
    suffix = Path(_COMPRESSED.sub("", path.name.lower())).suffix
    rest = read_blocks(path, advance)
    head = next(rest, "")
    blocks = chain([head], rest)
    if not head:
        return
    if _ARPA.search(head, 0, 4096):
        raise InputError(f"{name} is a language model, not text. Name a text file.")
    if is_json(head, suffix):
        yield from _of_records(json_texts(blocks, name, column), normalized)
    elif is_markup(head, suffix):
        yield from markup_paragraphs(blocks)
    elif is_table(head, suffix, column):
        yield from _of_records(table_texts(blocks, name, column), normalized)
    elif normalized:
        yield from (block[:-1] for block in blocks)
    else:
        lines = (block.split("\n")[:-1] for block in _without_licence(head, blocks))
        yield from paragraphs(chain.from_iterable(lines))


def _of_records(texts: Iterable[str], normalized: bool) -> Iterator[str]:
    for text in texts:
        if normalized:
            yield "\n".join(text.splitlines())
        elif holds_html(text):
            yield from markup_paragraphs([text])
        else:
            yield from paragraphs(text.splitlines())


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
