"""Read and write Sphinx and Kaldi pronunciation dictionaries.

A variant is numbered (Sphinx) or repeats the word (Kaldi). A spreadsheet may part its cells with
tabs, commas or semicolons, and its named columns may come in any order among others. A file that is
written is compressed if its name ends in .gz, .bz2 or .xz.
"""

import bz2
import csv
import gc
import gzip
import lzma
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Set
from contextlib import contextmanager
from itertools import chain, compress
from pathlib import Path
from typing import Literal, NamedTuple

from lvcsr.errors import InputError
from lvcsr.lexicon.entries import SILENCE, Lexicon, Pronunciation
from lvcsr.lexicon.phones import match_symbols, standard_symbols
from lvcsr.textfiles import read_lines, replacing

MAX_PHONES = 200  # in one pronunciation
FORMAT_VERSION = 1  # of our one extension: "/" and the sounds that must follow
_HEADER = ";;; lvcsr lexicon, version "

# The curly apostrophe, and the full-width letters of East Asian keyboards.
_PLAIN_FORMS = {ord("’"): ord("'")} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_COMMENT = re.compile(r"(?:^\s*|\s)(?:#|;;|//).*")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_NOISE = re.compile(r"<.+>|\[.+\]|\+\+.+\+\+|!sil")
_DECIMAL = re.compile(r"-?(?:\d*[.,]\d+(?:e[-+]?\d+)?|\d+\.|\d+e[-+]\d+)", re.IGNORECASE)
_WORD_COLUMN = re.compile(r"(?:word|term|spelling)s?", re.IGNORECASE)
_PROBABILITY_COLUMN = re.compile(r"prob(?:ability)?|weight", re.IGNORECASE)
_PHONES_COLUMN = re.compile(r"(?:pronunciation|phone|phoneme|transcription)s?", re.IGNORECASE)
_HEADING_ROWS = 5  # how far down a spreadsheet's column names may be
_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": lambda content: gzip.compress(content, compresslevel=6, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}

Style = Literal["sphinx", "kaldi", "lexiconp"]


class _Row(NamedTuple):
    line: int
    word: str
    symbols: list[str]
    probability: float
    before: list[str] | None


def lexicon_key(word: str) -> str:
    """A word as lexicons hold it: lower case, composed accents, a straight apostrophe."""
    if not word.isascii():
        word = unicodedata.normalize("NFC", word).translate(_PLAIN_FORMS)
    return word.lower()


def read_lexicon(
    path: str | Path, phones: Collection[str] | None = None, only: Set[str] | None = None
) -> Lexicon:
    """Read `word [probability] phone...` lines. Noise words such as `<unk>` are left out.

    With `phones`, every symbol must stand for one of them, whatever its case or stress mark.
    Without, symbols are kept as written unless they all belong to a bundled phone set.
    With `only`, the lines of other words may be passed over, which is much quicker.
    """
    with collector_paused():
        rows = list(_parse(path, only))
        if not rows and only is None:
            raise InputError(
                f"{path} holds no pronunciations. Write a word and its phones on each line."
            )
        symbols = set(chain.from_iterable(row.symbols for row in rows))
        spelling = match_symbols(symbols, phones) if phones else standard_symbols(symbols)
        if phones and len(spelling) < len(symbols):
            row, symbol = next((r, s) for r in rows for s in r.symbols if s not in spelling)
            raise InputError(
                f"{path}, line {row.line}: {row.word[:60]!r} has the phone {symbol[:20]!r}, "
                f"which the model lacks. Use these phones: {' '.join(sorted(phones))}"
            )
        return _collect(rows, spelling)


def write_lexicon(lexicon: Lexicon, path: str | Path, style: Style | None = None) -> None:
    """Write a dictionary, compressed if the name ends in .gz, .bz2 or .xz.

    See `format_lexicon` for `style`. Equal lexicons give equal bytes.
    """
    content = format_lexicon(lexicon, style).encode()
    with replacing(path) as temporary:
        temporary.write_bytes(_COMPRESSORS.get(Path(path).suffix.lower(), bytes)(content))


def format_lexicon(lexicon: Lexicon, style: Style | None = None) -> str:
    """The text of a dictionary, sorted by word.

    Sphinx numbers a word's variants. Kaldi repeats the word, and its `lexiconp` adds probabilities.
    The default is Sphinx unless that would lose something.
    """
    variants = list(chain.from_iterable(lexicon.values()))
    style = style or ("lexiconp" if any(v.probability != 1 for v in variants) else "sphinx")
    weighted, numbered = style == "lexiconp", style == "sphinx"
    extended = any(variant.before is not None for variant in variants)
    lines = [f"{_HEADER}{FORMAT_VERSION}\n"] if extended else []
    for word in sorted(lexicon):
        for count, (phones, probability, before) in enumerate(lexicon[word], 1):
            fields = [f"{word}({count})" if numbered and count > 1 else word]
            if weighted:
                fields.append(repr(float(f"{probability:.6g}")))
            fields += phones
            if before is not None:
                fields += ["/", *sorted(before)]
            lines.append(" ".join(fields) + "\n")
    return "".join(lines)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Searching a million new tuples for cycles would take longer than making them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _parse(path: str | Path, only: Set[str] | None = None) -> Iterator[_Row]:
    lines = _split_lines(path, only)
    # 1, 2 and 9 are phones in X-SAMPA, so a whole number is a probability only in a full column.
    weighted = all(len(f) > 2 and f[1][0] in "0123456789.-" for _, f in lines)
    for number, fields in lines:
        word = fields.pop(0)
        word = lexicon_key(_VARIANT.sub("", word) if word[-1] == ")" else word)
        if word[0] in "<[+!" and _NOISE.fullmatch(word):
            continue
        probability, before = 1.0, None
        if fields and not fields[0][0].isalpha():
            probability = _take_probability(fields, weighted)
        if "/" in fields:
            slash = fields.index("/")
            fields, before = fields[:slash], fields[slash + 1 :]
        if not fields:
            fault = "has no phones. Write them after the word, with spaces between"
        elif len(fields) > MAX_PHONES:
            fault = f"has over {MAX_PHONES} phones. Write one pronunciation a line"
        elif not 0 < probability <= 1:
            fault = f"has the probability {probability:g}. Give one above 0 and at most 1"
        elif before == []:
            fault = "has nothing after '/'. Remove it, or list the sounds that may follow"
        else:
            yield _Row(number, word, fields, probability, before)
            continue
        raise InputError(f"{path}, line {number}: {word[:60]!r} {fault}.")


def _take_probability(fields: list[str], weighted: bool) -> float:
    """Remove the numbers before the phones. Those after the first are Kaldi's, for silence."""
    numbers = [fields.pop(0)] if weighted and fields[0] in ("0", "1") else []
    while fields and len(numbers) < MAX_PHONES and _DECIMAL.fullmatch(fields[0]):
        numbers.append(fields.pop(0))
    return float(numbers[0].replace(",", ".")) if numbers else 1.0


def _split_lines(path: str | Path, only: Set[str] | None = None) -> list[tuple[int, list[str]]]:
    """The number and the fields of each line that holds an entry."""
    lines = []
    for number, line in enumerate(read_lines(path), 1):
        if "#" in line or ";;" in line or "//" in line:
            if line.startswith(_HEADER) and line[len(_HEADER) :].strip() != str(FORMAT_VERSION):
                raise InputError(f"{path} is in a later dictionary format. Upgrade lvcsr.")
            line = _COMMENT.sub("", line)
        if line.strip(' \t,;"'):
            lines.append((number, line))
    heading = ""
    for index, (_, line) in enumerate(lines[:_HEADING_ROWS]):
        names = re.split(r'[\s,;"]+', line.strip(' \t"'))
        if any(map(_PHONES_COLUMN.fullmatch, names[1:])) or (
            _PHONES_COLUMN.fullmatch(names[0]) and any(map(_WORD_COLUMN.fullmatch, names[1:]))
        ):
            heading, lines = line, lines[index + 1 :]
            break
    separator = _column_separator([heading]) or _column_separator([x for _, x in lines[:100]])
    if separator:
        order = _named_columns(heading.split(separator))
        rows = [(n, _split_columns(x, separator, order, f"{path}, line {n}")) for n, x in lines]
    else:
        if only is not None:
            words = ["".join(line.split(None, 1)[:1]) for _, line in lines]
            lines = list(compress(lines, (lexicon_key(w) in only or ")" in w for w in words)))
        rows = [(number, line.split()) for number, line in lines]
    return [row for row in rows if row[1]]


def _named_columns(heading: list[str]) -> list[slice]:
    """The columns of the word, the probability and the phones; all, unless a heading says."""
    names = [name.strip(' "') for name in heading]
    word, probability, phones = (
        [index for index, name in enumerate(names) if pattern.fullmatch(name)][:1]
        for pattern in (_WORD_COLUMN, _PROBABILITY_COLUMN, _PHONES_COLUMN)
    )
    if not word or not phones:
        return [slice(None)]
    # Phones may run on, one a cell, as far as the next named column.
    end = next((n for n in range(phones[0] + 1, len(names)) if names[n]), None)
    return [*(slice(n, n + 1) for n in word + probability), slice(phones[0], end)]


def _column_separator(sample: list[str]) -> str | None:
    """What a spreadsheet put between the word and its phones, if one saved this file."""
    for separator in "\t;,":
        pattern = re.compile(rf"(?![^\s,;]+ +\d+,\d)[^{separator}]+{separator}")
        if 2 * sum(bool(pattern.match(line.strip())) for line in sample) > len(sample):
            return separator
    return None


def _split_columns(line: str, separator: str, order: list[slice], place: str) -> list[str]:
    cells = line.split(separator)
    if line.lstrip().startswith('"') or f'{separator}"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place}: {error}. Write one pronunciation a line.") from None
    columns = [fields for part in order for cell in cells[part] if (fields := cell.split())]
    if len(columns) > 1 and len(columns[0]) > 1 and not _DECIMAL.fullmatch(columns[0][1]):
        raise InputError(
            f"{place}: {' '.join(columns[0])[:60]!r} is more than one word. "
            "Give each word a line of its own."
        )
    return list(chain.from_iterable(columns))


def _collect(rows: list[_Row], spelling: dict[str, str]) -> Lexicon:
    """Group rows by word, merge those that sound alike, and scale each word's best to 1."""
    lexicon: Lexicon = {}
    contexts: dict[tuple[str, ...], frozenset[str]] = {}
    respell = spelling.__getitem__
    for _, word, symbols, probability, following in rows:
        before = None
        if following:
            before = contexts.get(key := tuple(following))
            if before is None:
                matched = match_symbols(following, {*spelling.values(), SILENCE})
                before = contexts[key] = frozenset(matched.get(s, s) for s in following)
        variant = Pronunciation(tuple(map(respell, symbols)), probability, before)
        lexicon.setdefault(word, []).append(variant)
    for word, variants in lexicon.items():
        if len(variants) > 1 or variants[0].probability != 1:
            lexicon[word] = merge_variants(variants)
    return lexicon


def merge_variants(variants: list[Pronunciation]) -> list[Pronunciation]:
    """One of each pronunciation, in first order, with probabilities relative to the likeliest."""
    best: dict[tuple[tuple[str, ...], frozenset[str] | None], float] = {}
    for phones, probability, before in variants:
        best[phones, before] = max(probability, best.get((phones, before), 0.0))
    top = max(best.values())
    return [Pronunciation(phones, p / top, before) for (phones, before), p in best.items()]
