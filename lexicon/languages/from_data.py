"""A language that is only data: `phones.txt`, `spelling.txt` and `exceptions.txt`."""

import re
from functools import cached_property

from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.phones import data_file, phone_set
from lvcsr.lexicon.spelling import SpellingRules, in_a_row, plain_letters


class FromData:
    """Offers what a language's module does. Files are read on first use."""

    def __init__(self, language: str) -> None:
        self._language = language

    def dictionary(self) -> Lexicon:
        return self._exceptions

    def guess(self, word: str) -> list[Pronunciation]:
        """Accents and apostrophes that no rule names are passed over."""
        parts = re.findall(r"[^-_.]+", word)
        if parts != [word]:
            return in_a_row([self._exceptions.get(part) or self.guess(part) for part in parts])
        alphabet = self._rules.alphabet
        plain = plain_letters(word, keep=alphabet)
        return self._rules.read(plain if "'" in alphabet else plain.replace("'", ""))

    @cached_property
    def _exceptions(self) -> Lexicon:
        path = data_file(self._language, "exceptions.txt")
        return read_lexicon(path, phone_set(self._language)) if path else {}

    @cached_property
    def _rules(self) -> SpellingRules:
        return SpellingRules(self._language)
