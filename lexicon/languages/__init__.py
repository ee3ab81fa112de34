"""What each language supplies: a dictionary, a way to pronounce other words, and its phones.

A language is a module of this package, named by its code, with `dictionary()` and `guess(word)`,
and a folder of the same name in `lexicon/data`. Any other language is spelled as its letters.
"""

import importlib
import importlib.util
from collections.abc import Iterable
from types import ModuleType

from lvcsr.errors import InputError
from lvcsr.lexicon.dictionary import lexicon_key, merge_variants
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lexicon.phones import DATA, phone_classes, phone_set, read_phone_map

__all__ = ["base_lexicon", "guess", "phone_aliases", "phone_map", "phone_set", "read_phone_map"]

LETTERS = "letters"
MAX_LETTERS = 60  # anything longer is not a word, and is not guessed


def base_lexicon(language: str) -> Lexicon:
    """The words whose pronunciations are listed rather than guessed."""
    return {word: list(variants) for word, variants in _module(language).dictionary().items()}


def guess(words: Iterable[str], language: str) -> Lexicon:
    """Pronounce words by rule. Those that cannot be (digits, another alphabet) are left out."""
    pronounce = _module(language).guess
    keys = (key for key in dict.fromkeys(map(lexicon_key, words)) if 0 < len(key) <= MAX_LETTERS)
    return {key: merge_variants(variants) for key in keys if (variants := pronounce(key))}


def phone_aliases(language: str) -> dict[str, str]:
    """The real phone of each symbol that rules put first in a word to shield it from other rules.

    Only `apply_rules` writes these symbols: dictionaries and guesses hold real phones.
    """
    return {f"'{phone}": phone for phone in sorted(phone_classes(language).get("linking", ()))}


def phone_map(language: str, source_language: str) -> dict[str, str]:
    """For each phone of `language`, the nearest phone of `source_language`."""
    if language == source_language and phone_set(language):
        return {phone: phone for phone in phone_set(language)}
    path = DATA / _code(language) / f"to-{_code(source_language)}.txt"
    if not path.is_file():
        raise InputError(
            f"no phone map from {language} to {source_language} is bundled. "
            "Give a file with a phone and the phone that it starts from on each line."
        )
    return read_phone_map(path)


def _code(language: str) -> str:
    known = language.isalpha() and importlib.util.find_spec(f"{__name__}.{language}")
    return language if known else LETTERS


def _module(language: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{_code(language)}")
