"""A language with no dictionary: each letter of a word is a phone."""

import unicodedata

from lvcsr.lexicon.entries import Lexicon, Pronunciation

_UNSOUNDED = str.maketrans("", "", "'-._\u200c\u200d")


def dictionary() -> Lexicon:
    return {}


def guess(word: str) -> list[Pronunciation]:
    letters = word.translate(_UNSOUNDED)
    # Marks count as letters: many scripts write their vowels so.
    if letters and all(unicodedata.category(letter)[0] in "LM" for letter in letters):
        return [Pronunciation(tuple(letters))]
    return []
