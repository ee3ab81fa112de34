"""What each language supplies: a dictionary, a way to pronounce other words, and its phones.

A language is a folder of data named by its code. Where data is not enough, a module of this package
with the same name supplies `dictionary()` and `guess(word)`. With neither, letters serve as phones.
"""

import importlib
import importlib.util
from collections.abc import Iterable
from functools import cache
from types import ModuleType
from typing import Protocol, runtime_checkable

from lvcsr.errors import InputError
from lvcsr.lexicon.dictionary import lexicon_key, merge_variants
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.languages.from_data import FromData
from lvcsr.lexicon.phones import data_file, language_code, phone_classes, phone_set, read_phone_map

__all__ = ["base_lexicon", "guess", "phone_aliases", "phone_map", "phone_set", "read_phone_map"]

LETTERS = "letters"
MAX_LETTERS = 60  # anything longer is not a word, and is not guessed


@runtime_checkable
class _HasLongShots(Protocol):
    def long_shots(self, word: str) -> list[Pronunciation]: ...


def base_lexicon(language: str) -> Lexicon:
    """The words whose pronunciations are listed rather than guessed."""
    return {word: list(variants) for word, variants in _source(language).dictionary().items()}


def listed(words: Iterable[str], language: str) -> Lexicon:
    """Those of the words that `base_lexicon` has, without reading all of it."""
    dictionary = _source(language).dictionary()
    return {word: list(variants) for word in words if (variants := dictionary.get(word))}


def guess(words: Iterable[str], language: str) -> Lexicon:
    """Pronounce words by rule. Those that cannot be (digits, another alphabet) are left out."""
    pronounce = _source(language).guess
    keys = (key for key in dict.fromkeys(map(lexicon_key, words)) if 0 < len(key) <= MAX_LETTERS)
    return {key: merge_variants(variants) for key in keys if (variants := pronounce(key))}


def with_long_shots(guessed: Lexicon, language: str) -> Lexicon:
    """Guesses, and less likely ways to say the same words, where the language's module has any."""
    if not isinstance(source := _source(language), _HasLongShots):
        return guessed
    return {
        word: merge_variants([*known, *source.long_shots(word)]) for word, known in guessed.items()
    }


def phone_aliases(language: str) -> dict[str, str]:
    """The real phone of each symbol that rules put first in a word to shield it from other rules.

    Only `apply_rules` writes these symbols: dictionaries and guesses hold real phones.
    """
    return {f"'{phone}": phone for phone in sorted(phone_classes(language).get("linking", ()))}


def phone_map(language: str, source_language: str) -> dict[str, str]:
    """For each phone of `language`, the nearest phone of `source_language`."""
    name = f"to-{language_code(source_language)}.txt"
    if language_code(language) == language_code(source_language) and phone_set(language):
        return {phone: phone for phone in phone_set(language)}
    path = data_file(language, name) or (None if phone_set(language) else data_file(LETTERS, name))
    if path is None:
        raise InputError(
            f"no phone map from {language} to {source_language} is bundled. "
            "Give a file with a phone and the phone that it starts from on each line."
        )
    return read_phone_map(path)


@cache
def _source(language: str) -> ModuleType | FromData:
    code = language_code(language)
    if code.isalpha() and importlib.util.find_spec(f"{__name__}.{code}"):
        return importlib.import_module(f"{__name__}.{code}")
    if phone_set(code) or data_file(code, "spelling.txt"):
        return FromData(code)
    return importlib.import_module(f"{__name__}.{LETTERS}")
