"""Pronouncing English words by rule, from cached tables.

`lexicon.languages.guess` first reads its dictionary and estimates its n-gram, which takes several
times as long as a whole search.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import cast

from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.languages import MAX_LETTERS
from lvcsr.lexicon.languages.en import from_spelling
from lvcsr.lexicon.letter_to_sound.model import LetterToSound
from lvcsr.lexicon.letter_to_sound.ngram import Trie
from lvcsr.lexicon.phones import DATA
from lvcsr.lexicon.spelling import in_a_row, plain_letters
from lvcsr.runtime.cache import cached_arrays, fingerprint

_MODEL = DATA / "en" / "letter-to-sound.npz"


class _CachedLetterToSound(LetterToSound):
    @cached_property
    def trie(self) -> Trie:
        plain = LetterToSound(self.letters, self.sounds, self.sequence)
        arrays = cached_arrays("letter-to-sound", fingerprint(_MODEL), lambda: plain.trie._asdict())
        return Trie(**arrays)


@cache
def _model() -> LetterToSound:
    return _CachedLetterToSound.load(_MODEL)


def guess_english(words: Sequence[str], listed: Mapping[str, list[Pronunciation]]) -> Lexicon:
    """Words with digits, or of another alphabet, get no pronunciation."""

    def say(part: str) -> list[Pronunciation]:
        if part in listed:
            return listed[part]
        if not re.search("[aeiouy']", part):  # nothing to make a syllable of: "nfl"
            return in_a_row([listed.get(letter, [])[:1] for letter in part])
        return from_spelling(part, cast(Lexicon, listed), _model().pronounce)

    guessed = {}
    for word in words:
        letters = plain_letters(word)
        if len(word) <= MAX_LETTERS and re.fullmatch("[a-z'._-]+", letters):
            parts = list(map(say, re.findall("[a-z]+(?:'[a-z]+)*", letters)))
            guessed[word] = parts[0] if len(parts) == 1 else in_a_row(parts)
    return guessed
