"""A language with no dictionary: each letter of a word is a phone."""

import unicodedata

from lvcsr.lexicon.entries import Lexicon

_UNSOUNDED = str.maketrans("", "", "'-._\u200c\u200d")


def dictionary() -> Lexicon:
    return {}


def guess(words: list[str]) -> dict[str, list[tuple[str, ...]]]:
    spellings = {word: word.translate(_UNSOUNDED) for word in words}
    return {
        word: [tuple(letters)]
        for word, letters in spellings.items()
        # Marks count as letters: many scripts write their vowels so.
        if letters and all(unicodedata.category(letter)[0] in "LM" for letter in letters)
    }
