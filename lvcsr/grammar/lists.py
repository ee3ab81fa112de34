"""The entries of a list as people write one: with headers, numbering, weights and comments."""

import json
import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from lvcsr.errors import InputError
from lvcsr.textfiles import split_csv

logger = logging.getLogger(__name__)

HEAVIEST = 1e9
MOST_TITLE_ROWS = 10


class Entry(NamedTuple):
    line: int
    text: str
    weight: float = 1.0
    tag: str = ""


class Header(NamedTuple):
    place: int  # among the lines that are not empty
    separator: str
    names: list[str]
    term: int  # columns
    weight: int | None
    tag: int | None


Line = tuple[int, str]

# Alone on a line, the first are headings; the others may be what a user wants to say.
_SURE_HEADING = r"term|phrase|hot ?word|key ?word|key ?term|key ?phrase|vocabulary|utterance|terme"
_TERM_HEADINGS = [
    re.compile(rf"(?:{names})s?(?: list)?")
    for names in (_SURE_HEADING, "word|text|command|sentence|value|content|mot|texte", "name|nom")
]
_WEIGHT_HEADING = re.compile(r"(?:weight|boost|score|bias|intensifier|prob(?:ability)?|poid)s?")
_TAG_HEADING = re.compile(r"(?:tag|intent|action|label)s?")
_QUOTED = r'"(?:[^"]++|"")*+"'
_COMMENT = re.compile(rf"(?<![^\s,;])({_QUOTED})|^\s*+#.*|(?<!\S)(?:#(?!\d)|//).*")
_RULE = re.compile(r"[-=_*~`|:,;\s]*+|sep=.")  # an underline, an empty row, or Excel's hint
_MARKER = re.compile(r"(?:\(?\d{1,6}[.)]\s++|\d{1,6}[.)](?=[^\W\d])|[-*+–—]\s++|[•·◦▪]\s*+)")
_ROW_NUMBER = re.compile(r"(\d{1,6})(?:\s*+([\t,;])\s*+|\s++)(?=\D)")
_NUMBER = r"[-+]?(?:\d++(?:[.,]\d++)?|\.\d++)(?:[eE][-+]?\d++)?"
_LAST_NUMBER = re.compile(rf"(?:([\t;:^=,]) *+|( ))({_NUMBER})$")
_SLASHED = re.compile(rf"^/({_NUMBER})/|(?<=\s)/({_NUMBER})/$")
_CLOCK = re.compile(r"(?<!\S)\d{1,3}:\d\d$|\d,\d\d\d$")
_PIECE = re.compile(rf"\s*+((?:{_QUOTED})?(?:[^,;\t]++|(?<=\d),(?=\d))*+)")


def list_entries(text: str, path: Path, several_a_line: bool) -> list[Entry]:
    """Terms may stand `several_a_line`, between commas; a phrase may hold commas."""
    if (entries := _of_json(text, path)) is None:
        lines = [
            (number, line)
            for number, raw in enumerate(text.split("\n"), 1)
            if not _RULE.fullmatch(line := _COMMENT.sub(lambda m: m[1] or "", raw).strip(" "))
        ]
        if (entries := _of_table(lines, path)) is None:
            entries = _of_lines(lines, path, several_a_line)
    return [entry for entry in entries if entry.text and entry.weight]


def _weight(written: str, path: Path, line: int) -> float:
    if not (written := written.strip()):
        return 1.0
    weight = float(written.replace(",", ".")) if re.fullmatch(_NUMBER, written) else -1
    if not 0 <= weight <= HEAVIEST:
        raise InputError(
            f"{path}, line {line}: {written[:30]!r} is no weight. Write a number from 0 to "
            f"{HEAVIEST:,.0f}: over 1 is more likely than usual, and under 1 is less."
        )
    return weight


def _column(cells: list[str], *headings: re.Pattern[str]) -> int | None:
    plain = [cell.strip(" \t:*").lower().replace("_", " ") for cell in cells]
    return next((n for h in headings for n, cell in enumerate(plain) if h.fullmatch(cell)), None)


def _of_json(text: str, path: Path) -> list[Entry] | None:
    """A list of terms or of records, or an object from terms to weights."""
    if not re.match(r'\s*+(?:\[\s*+)?[\[{]\s*+"', text):
        return None
    try:
        value = json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Write one entry a line.") from None
    if isinstance(value, dict):
        lists = [each for each in value.values() if isinstance(each, list)]
        value = sum(lists, []) if 0 < len(lists) < 100 else [[*item] for item in value.items()]
    return [_of_record(record, path) for record in value]


def _of_record(record: Any, path: Path) -> Entry:
    cells = record if isinstance(record, list) else [record]
    if isinstance(record, dict) and (term := _column([*record], *_TERM_HEADINGS)) is not None:
        values, weight = [*record.values()], _column([*record], _WEIGHT_HEADING)
        cells = [values[term], "" if weight is None else values[weight]]
    if len(cells) not in (1, 2) or not all(isinstance(cell, str) for cell in cells):
        raise InputError(f'{path} is no list of terms. Write ["a term", ...] or {{"a term": 2}}.')
    return Entry(1, cells[0].strip(), _weight("".join(cells[1:]), path, 1))


def _cells(line: Line, separator: str, path: Path) -> list[str]:
    number, text = line
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    try:
        return [c.strip() for _, row in split_csv([text + "\n"], separator, path) for c in row]
    except InputError:
        raise InputError(f"{path}, line {number}: a quoted cell does not end. Close it.") from None


def _of_table(lines: list[Line], path: Path) -> list[Entry] | None:
    """The rows below a header of several cells, if there is one."""
    headers = [_header(lines, index) for index in range(min(MOST_TITLE_ROWS + 1, len(lines)))]
    if not (found := [header for header in headers if header]):
        return None
    # A title may look like a header, but only the real one names a weight or a tag.
    index, separator, names, term, weight, tag = max(found, key=lambda h: h[-2:] != (None, None))
    if index:
        logger.info("%s: the lines above the header were taken for a title", path)
    entries = []
    for row in lines[index + 1 :]:
        cells = _cells(row, separator, path)
        if any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {row[0]}: there are more cells than headings. "
                f"Put the cell that holds {separator!r} between quotation marks."
            )
        if (cells := cells + [""] * (len(names) - len(cells))) != names:
            size = 1.0 if weight is None else _weight(cells[weight], path, row[0])
            entries.append(Entry(row[0], cells[term], size, "" if tag is None else cells[tag]))
    return entries[:-1] if len(entries) > 2 and _is_total(entries[-1], entries[:-1]) else entries


def _header(lines: list[Line], index: int) -> Header | None:
    line, below = lines[index][1], lines[index + 1 : index + 100]
    separator = max("\t;,|", key=line.count)
    names = [cell.strip(' "') for cell in line.split(separator)]
    if len(names) < 2 or (term := _column(names, *_TERM_HEADINGS)) is None:
        return None
    weight, tag = _column(names, _WEIGHT_HEADING), _column(names, _TAG_HEADING)
    alike = sum(text.count(separator) >= len(names) - 1 for _, text in below)
    if weight is None and tag is None and alike * 2 <= len(below):
        return None
    return Header(index, separator, names, term, weight, tag)


def _is_total(last: Entry, others: list[Entry]) -> bool:
    return last.text.lower() == "total" and math.isclose(last.weight, sum(e.weight for e in others))


def _of_lines(lines: list[Line], path: Path, several_a_line: bool) -> list[Entry]:
    lines = [(number, line.strip().strip(",;\t ")) for number, line in lines]
    in_sheet = path.suffix.lower() in (".csv", ".tsv")
    headings = _TERM_HEADINGS if in_sheet else _TERM_HEADINGS[:1]
    if len(lines) > 1 and _column([lines[0][1].strip('"')], *headings) is not None:
        logger.info("%s: `%s` was taken for a heading", path, lines.pop(0)[1])
    if len(unheaded := [line for line in lines if not line[1].endswith(":")]) * 2 >= len(lines):
        lines = unheaded  # "Names:" opens a section
    lines = _unnumbered(lines, several_a_line)
    splits = [_split_weight(line) for _, line in lines]
    marks = _weight_marks(splits, path, several_a_line)
    entries = []
    for (number, line), (stem, mark, weight) in zip(lines, splits, strict=True):
        if mark not in marks:
            stem, weight = line, ""
        pieces = [*_pieces(stem)] if several_a_line else [(stem, "")]
        if pieces and weight:
            pieces[-1] = pieces[-1][0], weight
        entries += [Entry(number, _unquoted(t), _weight(w, path, number)) for t, w in pieces]
    return entries


def _unnumbered(lines: list[Line], several_a_line: bool) -> list[Line]:
    """Without bullets and numbering. Bare numbers are numbering only if they count the lines."""
    found = [match for _, line in lines if (match := _ROW_NUMBER.match(line))]
    counted = len(found) == len(lines) > 1 and int(found[0][1]) < 2
    counted = counted and all(int(m[1]) == n for n, m in enumerate(found, int(found[0][1])))
    if counted and (several_a_line or all(match[2] or "\t" in match[0] for match in found)):
        return [(n, line[match.end() :]) for (n, line), match in zip(lines, found, strict=True)]
    return [(n, line[m.end() :] if (m := _MARKER.match(line)) else line) for n, line in lines]


def _split_weight(line: str) -> tuple[str, str, str]:
    """The line without a number that may be its weight, the mark before that, and the number."""
    if "/" in line and (slashed := _SLASHED.search(line)):
        return _SLASHED.sub("", line, 1).strip(), "/", slashed[1] or slashed[2]
    tail = max(len(line) - 40, 0)
    last = line[-1:].isdigit() and _LAST_NUMBER.search(line, tail)
    if not last or _CLOCK.search(line, tail):
        return line, "", ""
    if last[2] and "," in last[3]:  # `Apollo 13,5`
        stem, _, weight = line.rpartition(",")
        return stem, ",", weight
    stem = line[: last.start()].strip()
    return (stem, last[1] or " ", last[3]) if any(map(str.isalpha, stem)) else (line, "", "")


def _weight_marks(splits: list[tuple[str, str, str]], path: Path, terms: bool) -> set[str]:
    """Which marks set a weight off. After a space, `Apollo 13` is read as most lines are."""
    marks = set("/\t;:^=")
    numbered = [split for split in splits if split[1]]
    usual = len(numbered) * 2 > len(splits)
    if usual or terms and not any(m == "," and stem[-1].isdigit() for stem, m, _ in numbered):
        marks.add(",")
    bare = [split for split in numbered if split[1] == " "]
    if not (bare and usual) or len({stem for stem, _, _ in bare}) < len(bare):  # room 1, room 2
        return marks
    shares = all(re.match(r"0?\.", weight) for _, _, weight in bare)
    evident = len(numbered) == len(splits) and (shares or len(bare) < len(numbered))
    stem, _, weight = bare[0]
    if evident or terms and len(numbered) > 1:
        marks.add(" ")
        message = '%s: in `%s %s` the number is a weight. If it is said, write "%s %s"'
    else:
        message = "%s: in `%s %s` the number is said. If it is a weight, write %s:%s"
    logger.info(message, path, stem[:60], weight, stem[:60], weight)
    return marks


def _pieces(line: str) -> Iterator[tuple[str, str]]:
    """The terms between a line's commas, each with its weight as written."""
    for piece in filter(None, map(str.strip, _PIECE.findall(line))):
        stem, mark, weight = _split_weight(piece)
        yield (stem, weight) if mark in (":", "^", "/") else (piece, "")


def _unquoted(text: str) -> str:
    quoted = re.fullmatch(rf"{_QUOTED}|“[^“”]*+”", text)
    return text[1:-1].replace('""', '"').strip() if quoted else text
