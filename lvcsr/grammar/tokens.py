"""From a grammar's tokens, as they are written, to the words that are said for them."""

import re
from collections.abc import Collection, Container

from lvcsr.cache import cached_arrays, pack_strings, unpack_strings
from lvcsr.lexicon.dictionary import lexicon_key
from lvcsr.lm.normalize import spoken_words

WORTH_CACHING = 1000  # tokens that need the normalizer

_PLAIN = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)*")


def spoken_forms(
    tokens: Collection[str], language: str, dictionary: Container[str]
) -> dict[str, list[str]]:
    """Words, and whatever the user's dictionary lists, stay whole. `42` or `Dr.` is read out."""
    forms, others = {}, []
    for token in tokens:
        key = lexicon_key(token)
        if key.isalpha() or key in dictionary or (language == "en" and _PLAIN.fullmatch(key)):
            forms[token] = [key]
        else:
            others.append(token)
    others.sort()

    def read_out() -> dict:
        return {"said": pack_strings([_read_out(token, language, dictionary) for token in others])}

    if len(others) < WORTH_CACHING:
        arrays = read_out()
    else:
        listed = [part for token in others for part in token.split() if part.lower() in dictionary]
        arrays = cached_arrays("tokens", (others, language, listed), read_out)
    return forms | dict(zip(others, map(str.split, unpack_strings(arrays["said"])), strict=True))


def _read_out(token: str, language: str, dictionary: Container[str]) -> str:
    words = []
    for part in token.replace("_", " ").split():
        key = lexicon_key(part)
        if key.isalpha() or key in dictionary:
            words.append(key)
        elif said := spoken_words(part, language):
            words += said
        elif any(map(str.isalnum, key)):  # not mere punctuation, so it must not vanish unnoticed
            words.append(key)
    return " ".join(words)
