"""Bring a word's spelling within the alphabet that a language's rules know."""

import unicodedata

# Latin letters that Unicode does not split into a base and an accent.
_LOOKALIKES = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ß": "ss", "ł": "l", "đ": "d", "ð": "th", "þ": "th", "ı": "i"}
)


def plain_letters(word: str, keep: str = "") -> str:
    """The word without accents and ligatures, but for those in `keep`."""
    if word.isascii():
        return word
    letters = (c if c in keep else unicodedata.normalize("NFKD", c) for c in word)
    bare = (c if c in keep else c.translate(_LOOKALIKES) for c in "".join(letters))
    return "".join(c for c in bare if not unicodedata.combining(c[0]))
