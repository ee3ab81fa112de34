"""Reading ARPA files as the common tools write them, a block of lines at a time."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from lvcsr.errors import InputError
from lvcsr.jit import cached_njit
from lvcsr.lm.formats.assemble import Listing, assemble, join_listings
from lvcsr.lm.model import NEVER, NgramModel
from lvcsr.lm.wordtable import WordTable, split_fields
from lvcsr.textfiles import read_lines

MAX_ORDER = 32
_BLOCK_LINES = 50_000
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})", re.IGNORECASE)
_MARK = re.compile(r"\n[ \t]*(\\.*)")
_MINUS, _PLUS, _POINT, _ZERO, _NINE, _E, _I, _N, _F = b"-+.09einf"
_LOWER = 32  # the bit that makes an ASCII letter lower case


def read_arpa(path: str | Path) -> NgramModel:
    """Read a model of any order, and fold its words to lower case."""
    lines = read_lines(path)
    declared, number = _read_header(path, lines)
    table = WordTable()
    listings: list[Listing] = []
    blocks: list[Listing] = []
    for first, text, mark in _sections(lines, number + 1):
        order = len(listings) + 1
        blocks.append(_parse_block(path, first, text, order, table))
        if mark is None:
            continue
        number = first + text.count("\n")
        listings.append(join_listings(blocks))
        blocks.clear()
        count, count_line = declared[order - 1]
        if len(listings[-1].logprob) != count:
            raise InputError(
                f"{path}, line {count_line}: {count} {order}-grams are declared, but "
                f"{len(listings[-1].logprob)} are listed before line {number}. "
                "Correct the count, or copy the file again if it was cut short."
            )
        rest = [count for count, _ in declared[order:]]
        if mark in ("\\end\\", "") and not any(rest):
            break
        if not rest or mark != f"\\{order + 1}-grams:":
            expected = f"\\{order + 1}-grams:" if rest else "\\end\\"
            raise InputError(
                f"{path}, line {number}: expected {expected} but found "
                f"{mark[:40] or 'the end of the file'}. Make the sections agree with the counts "
                "under \\data\\, or copy the file again if it was cut short."
            )
    if not table.size:
        raise InputError(f"{path}: the model has no words. Build it again from some text.")
    return assemble(table.words(), listings, str(path))


def _read_header(path: str | Path, lines: Iterator[str]) -> tuple[list[tuple[int, int]], int]:
    """The count of each order with its line number, and the line number of `\\1-grams:`."""
    declared: list[tuple[int, int]] | None = None
    problem = f"{path}: this is not an ARPA model: it has no \\data\\ line followed by counts"
    for number, line in enumerate(islice(lines, 10_000), 1):
        line = line.strip().lower()
        if line == "\\data\\":
            declared = []
        elif declared is None or not line or line.startswith("#"):
            continue
        elif (match := _COUNT.fullmatch(line)) and int(match[1]) == len(declared) + 1:
            declared.append((int(match[2]), number))
            if len(declared) > MAX_ORDER:
                raise InputError(f"{path}, line {number}: orders above {MAX_ORDER} are not read.")
        elif line == "\\1-grams:" and declared:
            return declared, number
        else:  # perhaps a preamble that describes the format, so look on for the real header
            problem = (
                f"{path}, line {number}: expected a count, `ngram {len(declared) + 1}=...`, "
                f"but found `{line[:40]}`"
            )
            declared = None
    raise InputError(f"{problem}. Give an ARPA file, or make one with `lvcsr lm build`.")


def _sections(lines: Iterator[str], number: int) -> Iterator[tuple[int, str, str | None]]:
    """Yield a first line's number, whole lines of entries, and what ends them.

    That is a section's heading, "" for the end of the file, or None if the section goes on.
    """
    while block := list(islice(lines, _BLOCK_LINES)):
        text, position = "\n".join(["", *block, ""]), 1
        for match in _MARK.finditer(text) if "\\" in text else ():
            entries = text[position : match.start() + 1]
            yield number, entries, match[1].strip().lower()
            number += entries.count("\n") + 1
            position = match.end() + 1
        yield number, text[position:], None
        number += text.count("\n", position)
    yield number, "", ""


def _parse_block(path: str | Path, number: int, text: str, order: int, table: WordTable) -> Listing:
    data, start, stop, line_end = split_fields(text)
    width = np.diff(line_end, prepend=0)
    lines = np.flatnonzero(width)
    width, first = width[lines], (line_end - width)[lines]

    def require(good: np.ndarray, problem: str) -> None:
        if not good.all():
            index = lines[good.argmin()]
            line = " ".join(text.split("\n")[index].split())
            raise InputError(
                f"{path}, line {number + index}: {problem}: `{line[:80]}`. Mend or remove the line."
            )

    require(
        (width == order + 1) | (width == order + 2),
        f"expected a log probability, {order} word(s) and perhaps a back-off weight",
    )
    logprob = _parse_numbers(data, start[first], stop[first])
    require(logprob < 1e-3, "the line does not start with a log probability (0 or less)")
    backoff, weighted = np.zeros(len(lines), np.float32), width == order + 2
    last = first[weighted] + order + 1
    backoff[weighted] = _parse_numbers(data, start[last], stop[last])
    require(backoff <= -NEVER + 1, f"what follows the {order} word(s) is not a back-off weight")

    known = table.size
    fields = (first[:, None] + np.arange(1, order + 1)).ravel()
    ngrams = table.number(data, start[fields], stop[fields]).reshape(-1, order)
    if order > 1 and table.size > known:
        require(ngrams.max(axis=1) < known, "a word is not among the 1-grams")
    return Listing(ngrams, np.clip(logprob, NEVER, 0), np.maximum(backoff, NEVER))


@cached_njit
def _parse_numbers(text: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The float32 value of each field, or NaN. White space must follow every field."""
    values = np.full(len(start), np.nan, np.float32)
    for field, at in enumerate(start):
        sign = -1.0 if text[at] == _MINUS else 1.0
        at += text[at] == _MINUS or text[at] == _PLUS
        if text[at] | _LOWER == _I and text[at + 1] | _LOWER == _N and text[at + 2] | _LOWER == _F:
            values[field] = sign * np.inf
            continue
        value, scale, digits, fraction = 0.0, 1.0, 0, False
        while _ZERO <= text[at] <= _NINE or (text[at] == _POINT and not fraction):
            if text[at] == _POINT:
                fraction = True
            else:
                value = 10 * value + (text[at] - _ZERO)
                scale *= 10.0 if fraction else 1.0
                digits += 1
            at += 1
        if text[at] | _LOWER == _E:
            exponent, direction = 0.0, 1.0 if text[at + 1] == _MINUS else -1.0
            at += 2 if text[at + 1] == _MINUS or text[at + 1] == _PLUS else 1
            while _ZERO <= text[at] <= _NINE:
                exponent = 10 * exponent + (text[at] - _ZERO)
                at += 1
            scale *= 10.0 ** (direction * exponent)
        if digits and at == stop[field] and scale > 0:
            values[field] = sign * value / scale
    return values
