"""From tokens, as they are written, to the words that are said for them."""

import re
from collections.abc import Container, Iterable

from lvcsr.grammar.syntax import WILDCARD
from lvcsr.lexicon.dictionary import lexicon_key
from lvcsr.lm.normalize import spoken_words

_WITH_APOSTROPHES = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)+")
# In names such as C#, C++ and .NET, signs that running text leaves silent are said.
_SIGNED_NAME = re.compile(r"(\.)?([^\W\d_]++)(#|\+\+?)?[.,]?")
_INITIALS = re.compile(r"[A-Z]{1,2}&[A-Z]{1,2}")  # AT&T
_SIGNS = {
    "en": {"&": ["and"], ".": ["dot"], "#": ["sharp"], "+": ["plus"], "++": ["plus", "plus"]},
    "fr": {"&": ["et"], ".": ["point"], "#": ["sharp"], "+": ["plus"], "++": ["plus", "plus"]},
}


def spoken_forms(
    tokens: Iterable[str], language: str, dictionary: Container[str]
) -> dict[str, list[str]]:
    return {token: _read_out(token, language, dictionary) for token in tokens}


def _read_out(token: str, language: str, dictionary: Container[str]) -> list[str]:
    """Words, and whatever the user's dictionary lists, stay whole. `42` or `Dr.` is read out."""
    if token == WILDCARD:
        return [token]
    key = lexicon_key(token)
    if key.isalpha() or key in dictionary or language == "en" and _WITH_APOSTROPHES.fullmatch(key):
        return [key]
    name, signs = _SIGNED_NAME.fullmatch(token), _SIGNS.get(language)
    if signs and _INITIALS.fullmatch(token):
        return [word for sign in key for word in signs.get(sign, [sign])]
    if name and signs and (name[1] or name[3]):
        return [*signs.get(name[1], []), lexicon_key(name[2]), *signs.get(name[3], [])]
    if (parts := token.replace("_", " ").split()) != [token]:
        return [word for part in parts for word in _read_out(part, language, dictionary)]
    # Punctuation is silent, but nothing else may vanish unnoticed.
    return spoken_words(token, language) or [key] * any(map(str.isalnum, key))
