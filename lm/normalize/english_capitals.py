"""Decides whether English capitals are spelled (`FBI`) or said as a word (`NATO`, `STOP`)."""

import re
from functools import lru_cache

from lvcsr.lm.normalize.english_dictionary import pronunciations

_SYLLABLES = re.compile(
    r"(?:[bcdfgpstw]?[hlr]|s[ckmnpt]r?|[^aeiouy])?(?:[aeiouy]{1,2}[^aeiouy]{0,3})+"
)


@lru_cache(maxsize=1 << 16)
def is_spelled(word: str) -> bool:
    """Whether a reader names the letters of `word`, which is in lower case."""
    if not word.isascii():
        return False
    if listed := pronunciations(word):
        is_names = listed[0] == [phone for each in word for phone in pronunciations(f"{each}.")[0]]
        return is_names or not re.search("[aeiouy]", word)
    if len(word) <= 3 or not re.search("[aeiouy]", word):
        return True
    return len(word) <= 5 and not _SYLLABLES.fullmatch(word)
