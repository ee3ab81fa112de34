"""Streams a user's files and folders as normalized sentences."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.lm.normalize import normalize_paragraphs
from lvcsr.lm.reading import read_document
from lvcsr.storage.addresses import Address, File, expand_ranges, find_objects, is_address
from lvcsr.storage.requests import Unreachable
from lvcsr.storage.stored import MissingExtra
from lvcsr.textfiles import files_under

logger = logging.getLogger(__name__)

SHORTEST_REPEAT = 20  # words; shorter paragraphs repeat by nature ("Yes, sir.")
_BLOCK = 1 << 20  # characters that one task normalizes


def read_sentences(
    paths: Iterable[str | Path],
    language: str = "en",
    *,
    normalized: bool = False,
    keep_repeats: bool = False,
    column: str | None = None,
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map,
    advance: Callable[[int], object] | None = None,
) -> Iterator[str]:
    """Blocks of whole lines, one sentence a line, in the order of the files. `-` is standard input.

    `normalized` text is passed on as it is. `column` names the text in a table or in JSON.
    `map` normalizes the blocks, and `advance` is told how many more bytes have been read.
    """
    documents = (
        _read_or_skip(path, found, column, normalized, advance) for path, found in text_files(paths)
    )
    paragraphs: Iterator[str] = chain.from_iterable(documents)
    if normalized:
        yield from _blocks(paragraphs)
        return
    if not keep_repeats:
        paragraphs = _without_repeats(paragraphs)
    yield from map(partial(normalize_paragraphs, language=language), _blocks(paragraphs))


def text_files(paths: Iterable[str | Path]) -> list[tuple[File, bool]]:
    """Each file to read, and whether it was found in a folder rather than named."""
    files: list[tuple[File, bool]] = []
    for name in (os.fspath(path) for path in paths):
        if is_address(name):
            for each in expand_ranges(name):
                objects, is_folder = find_objects(Address.parse(each))
                files += [(address.stamped(), is_folder) for address in objects]
            continue
        path = Path(name)
        if str(path) != "-" and not os.path.exists(path):
            raise InputError(f"{path}: no such file or folder. Check the path.")
        if str(path) == "-" or not path.is_dir():
            files.append((path, False))
        elif found := sorted(filter(os.path.isfile, files_under(path))):
            files += [(file, True) for file in found]
        else:
            raise InputError(f"the folder {path} holds no files. Name one that holds text.")
    return files


def _read_or_skip(
    path: File,
    found: bool,
    column: str | None,
    normalized: bool,
    advance: Callable[[int], object] | None,
) -> Iterator[str]:
    """Folders hold pictures and the like, so a file in one is skipped if none of it is text."""
    started = False
    try:
        for paragraph in read_document(path, column, normalized, advance):
            started = True
            yield paragraph
    except InputError as error:
        if started or not found or isinstance(error, MissingExtra | Unreachable):
            raise
        logger.warning("skipped a file: %s", error)


def _without_repeats(paragraphs: Iterable[str]) -> Iterator[str]:
    seen: set[int] = set()
    repeats = words = 0
    for paragraph in paragraphs:
        if paragraph.count(" ") >= SHORTEST_REPEAT - 1:
            key = hash(paragraph.replace(" ", ""))
            if key in seen and (length := len(paragraph.split())) >= SHORTEST_REPEAT:
                repeats, words = repeats + 1, words + length
                continue
            seen.add(key)
        yield paragraph
    if repeats:
        logger.info(
            "left out %s repeated paragraph%s (%s words); --keep-repeats counts them",
            *(f"{repeats:,}", "s" * (repeats > 1), f"{words:,}"),
        )


def _blocks(lines: Iterable[str]) -> Iterator[str]:
    held: list[str] = []
    size = 0
    for line in lines:
        held.append(line)
        size += len(line)
        if size >= _BLOCK:
            yield "\n".join(held) + "\n"
            held, size = [], 0
    if held:
        yield "\n".join(held) + "\n"
