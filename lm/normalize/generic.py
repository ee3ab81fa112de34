"""Any language without rules of its own: lower-case words, and whole numbers where possible."""

import re
import unicodedata

from num2words import CONVERTER_CLASSES, num2words

from lvcsr.lm.normalize.characters import simplify
from lvcsr.lm.normalize.engine import CAPITAL, SOFT_STOP, STOP, Normalizer
from lvcsr.lm.normalize.unspaced import with_spaces

_LONGEST_NUMBER = 12  # digits; longer ones are read digit by digit
_LONGEST_IN = {"kn": 9, "te": 9}
_FAULTY = {"am"}  # num2words never returns for some large numbers
_DOTLESS_I = str.maketrans("Iİ", "ıi")
_PIECE = re.compile(r"(?P<word>[^ '.!?]+(?:'[^ '.!?]+)*)|(?P<stop>[.!?]+[ ']*$)")


class Rules(Normalizer):
    def __init__(self, language: str) -> None:
        super().__init__(language)
        self.number_rules = [(re.compile(r"[0-9]+"), lambda match, _: self._say(match[0]))]

    def prepare(self, text: str) -> str:
        return simplify("\n".join(with_spaces(line, self.language) for line in text.split("\n")))

    def read_words(self, text: str) -> str:
        # Many scripts write vowels as combining marks, which `\w` does not match.
        kept = "".join(
            c if c in "'.!?" or unicodedata.category(c)[0] in "LM" else " " for c in text
        )
        reading = ""
        for piece in _PIECE.finditer(kept):
            if word := piece["word"]:
                # A script without case has no small letter to show that a sentence goes on.
                reading += CAPITAL * (not word[0].islower()) + self._lower(word) + " "
            elif not (len(text) == 2 and text[0].isupper()):  # not an initial
                reading += SOFT_STOP if text.strip(".") else STOP
        return reading

    def _lower(self, word: str) -> str:
        return (word.translate(_DOTLESS_I) if self.language in ("tr", "az") else word).lower()

    def _say(self, digits: str) -> str:
        """The number in words, or as it is written where num2words lacks the language."""
        if self.language not in CONVERTER_CLASSES or self.language in _FAULTY:
            return digits
        one_by_one = digits[0] == "0" or len(digits) > _LONGEST_IN.get(
            self.language, _LONGEST_NUMBER
        )
        parts = list(digits) if one_by_one else [digits]
        said = " ".join(num2words(int(part), lang=self.language) for part in parts)
        return " ".join(re.split(r"[\s,-]+", said.lower().strip()))
