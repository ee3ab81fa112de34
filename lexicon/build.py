"""Pronounce a vocabulary: the user's dictionary first, then the language's, then by rule."""

from collections.abc import Iterable
from typing import NamedTuple

from lvcsr.lexicon.dictionary import lexicon_key
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lexicon.languages import MAX_LETTERS, guess, listed, phone_set
from lvcsr.lexicon.spelling import plain_letters


class BuiltLexicon(NamedTuple):
    """A vocabulary's lexicon, and where it came from. Words keep their first order."""

    lexicon: Lexicon
    generated: list[str]  # in the lexicon, but in no dictionary
    left_out: list[str]  # with digits, say, or in another alphabet


def pronounce(words: Iterable[str], language: str, own: Lexicon | None = None) -> BuiltLexicon:
    """Pronounce each word. Entries of `own` replace those of the language's dictionary.

    In a language with no phone set, unlisted words are pronounced by analogy with `own`.
    """
    keys = list(dict.fromkeys(map(lexicon_key, words)))
    found = listed(keys, language) | (own or {})
    unlisted = [key for key in keys if key not in found]
    if own and unlisted and not phone_set(language):
        generated = _by_analogy(unlisted, own)
    else:
        generated = guess(unlisted, language)
    found |= generated
    return BuiltLexicon(
        {key: found[key] for key in keys if key in found},
        list(generated),
        [key for key in unlisted if key not in generated],
    )


def _by_analogy(words: list[str], dictionary: Lexicon) -> Lexicon:
    from lvcsr.lexicon.letter_to_sound.model import LetterToSound  # numba is slow to import

    model = LetterToSound.train(dictionary)
    alphabet = "".join(set(model.letters))
    unsounded = str.maketrans("", "", "".join(mark for mark in "'-._" if mark not in alphabet))
    return {
        word: variants
        for word in words
        if len(word) <= MAX_LETTERS
        and (variants := model.pronounce(plain_letters(word, alphabet).translate(unsounded)))
    }
