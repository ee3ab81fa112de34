"""Phone sets, the ways in which dictionaries write their symbols, and maps between two sets."""

import os
import re
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.textfiles import read_lines

DATA = Path(__file__).parent / "data"  # one folder per language
_OWN_DATA = "LVCSR_LANGUAGES"  # an environment variable that names a folder like it
_NAMES = {"english": "en", "french": "fr"}

# Stress as a digit or an IPA mark, and Kaldi's place in the word.
_MARKS = re.compile(r"^[ˈˌ]|[012]?(?:_[BIESbies])?$")
_COMMENT = re.compile(r"(?:^|\s)#.*")
_MAP_SEPARATOR = re.compile(r'(?:->|[\s,;"])+')
_MAP_HEADINGS = {"phone", "source", "target", "from", "to", "new", "old"}


def language_code(language: str) -> str:
    """`fr` for any of fr, FR, fr-CA, fr_FR and French."""
    code = re.split("[-_]", language.lower())[0]
    return _NAMES.get(code, code)


def data_file(language: str, name: str) -> Path | None:
    """A language's data file, if it has one of that name. The user's comes before ours."""
    code, own = language_code(language), os.environ.get(_OWN_DATA)
    if own and not Path(own).is_dir():
        raise InputError(f"{_OWN_DATA} is {own}, which is not a folder. Correct it or unset it.")
    paths = [folder / code / name for folder in ([Path(own), DATA] if own else [DATA])]
    return next((path for path in paths if code.isalpha() and path.is_file()), None)


def own_data_files(language: str) -> list[Path]:
    """The files that the user has written for a language."""
    own, code = os.environ.get(_OWN_DATA), language_code(language)
    return sorted(filter(Path.is_file, Path(own, code).glob("[!.]*"))) if own else []


def data_lines(language: str, name: str) -> list[tuple[int, str]]:
    """The numbered lines of a language's data file, without comments."""
    path = data_file(language, name)
    return list(_uncommented(path)) if path else []


@cache
def phone_classes(language: str) -> dict[str, frozenset[str]]:
    """The named classes of a language's phones. Do not change the result."""
    rows = (line.split() for _, line in data_lines(language, "phones.txt"))
    return {name: frozenset(members) for name, *members in rows}


def phone_set(language: str) -> tuple[str, ...]:
    """A language's phones in order, without silence. Empty where words are spelled as letters."""
    return tuple(sorted(frozenset().union(*phone_classes(language).values())))


def match_symbols(symbols: Collection[str], phones: Collection[str]) -> dict[str, str]:
    """The phone that each symbol stands for. Symbols that stand for none are left out.

    Case and stress marks are ignored only where `phones` makes no use of them.
    """
    case_counts = len({phone.lower() for phone in phones}) < len(set(phones))
    fold = str if case_counts else str.lower
    known = {fold(phone): phone for phone in phones}
    found = {
        symbol: known.get(fold(symbol)) or known.get(fold(_MARKS.sub("", symbol)))
        for symbol in symbols
    }
    return {symbol: phone for symbol, phone in found.items() if phone}


def standard_symbols(symbols: Collection[str]) -> dict[str, str]:
    """Respell symbols that all belong to a bundled phone set; leave any other set as it is."""
    for folder in sorted(DATA.iterdir()):
        matched = match_symbols(symbols, phone_set(folder.name))
        vowels = phone_classes(folder.name).get("vowel", frozenset())
        # Consonants alone look alike in most sets, so they prove nothing.
        if len(matched) == len(symbols) and not vowels.isdisjoint(matched.values()):
            return matched
    return {symbol: symbol for symbol in symbols}


def read_phone_map(path: str | Path) -> dict[str, str]:
    """Read lines of `phone source-phone`: which phone of another model each new one starts as."""
    mapping: dict[str, str] = {}
    for number, line in _uncommented(path):
        fields = [field for field in _MAP_SEPARATOR.split(line) if field]
        if not fields or (not mapping and _MAP_HEADINGS.issuperset(map(str.lower, fields))):
            continue
        if len(fields) != 2:
            raise InputError(
                f"{path}, line {number}: expected a phone and the phone that it starts from, "
                f"found {line[:60]!r}. Write two symbols a line, and # before a comment."
            )
        phone, source = fields
        if mapping.setdefault(phone, source) != source:
            raise InputError(
                f"{path}, line {number}: {phone} already starts from {mapping[phone]}. "
                "Keep one line for each phone."
            )
    if not mapping:
        raise InputError(f"{path} maps no phones. Write a phone and its source on each line.")
    return mapping


def _uncommented(path: str | Path) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(read_lines(path), 1):
        if content := _COMMENT.sub("", line).strip():
            yield number, content
