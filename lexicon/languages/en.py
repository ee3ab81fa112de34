"""English: the CMU Pronouncing Dictionary, words built on it, then a joint-sequence model.

A word that the dictionary lacks takes the first of these that fits: its parts (sea-cow), a Roman
numeral below 100, its letters if it has no vowel, a British, old or elided form's listed spelling,
or a listed stem and its suffixes. Otherwise a Kneser-Ney 7-gram over letters paired with their
phones predicts it, and a close rival becomes a second pronunciation. That model gets 74% of
held-out dictionary words exactly right. Stress is dropped.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING

from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.languages.en_stems import Listed, compose, derive, with_suffix
from lvcsr.lexicon.languages.from_data import FromData
from lvcsr.lexicon.phones import DATA, phone_classes, phone_set
from lvcsr.lexicon.spelling import in_a_row, plain_letters
from lvcsr.lm.normalize.english_dictionary import dictionary_file, listed_words, pronunciations

if TYPE_CHECKING:
    from lvcsr.lexicon.letter_to_sound.model import LetterToSound

_MODEL = DATA / "en" / "letter-to-sound.npz"
_SPELLED = re.compile(r"[a-z]|[^aeiouy']+")  # nothing to make a syllable of: "nfl"
_DOUBTFUL = re.compile(r"[a-z]+(?:ers?|able)")  # held-out words show the model better at these
_SECOND_CHOICE = 0.7
_LONG_SHOTS = 5
_ROMAN = re.compile(r"(?=..)(xc|xl|l?x{0,3})(ix|iv|v?i{0,3})")
_ROMAN_UNITS = ["", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"]
_ROMAN_TENS = ["", "x", "xx", "xxx", "xl", "l", "lx", "lxx", "lxxx", "xc"]


class _Dictionary(Mapping[str, list[Pronunciation]]):
    """cmudict with our exceptions. A word is parsed when it is wanted, since few ever are."""

    def __init__(self) -> None:
        self._exceptions = FromData("en").dictionary()

    def __getitem__(self, word: str) -> list[Pronunciation]:
        if word in self._exceptions:
            return self._exceptions[word]
        if "." in word or not (listed := pronunciations(word)):
            raise KeyError(word)
        return [Pronunciation(phones) for phones in dict.fromkeys(map(tuple, listed))]

    def __iter__(self) -> Iterator[str]:
        words = dict.fromkeys(word for word in listed_words() if "." not in word)
        return iter(words | dict.fromkeys(self._exceptions))

    def __len__(self) -> int:
        return sum(1 for _ in self)


@cache
def dictionary() -> Mapping[str, list[Pronunciation]]:
    return _Dictionary()


def cmudict() -> Lexicon:
    """All of cmudict but its dotted abbreviations, which normalized text never holds."""
    lexicon = read_lexicon(dictionary_file(), phone_set("en"))
    return {word: variants for word, variants in lexicon.items() if "." not in word}


def guess(word: str) -> list[Pronunciation]:
    """Take the word apart at its marks, and pronounce what is left."""
    plain = plain_letters(word)
    if not re.fullmatch(r"[a-z'._-]+", plain):
        return []
    parts = [part for part in re.split(r"[._-]+", plain) if part.strip("'")]
    if parts != [plain]:
        return in_a_row([_say(part) for part in parts])
    if plain != word:
        if word.endswith("é") and plain not in dictionary():
            return _by_model(plain[:-1] + "ay")  # the accent says that it is sounded
        return _say(plain)
    if word.endswith("'s") and word[:-2].strip("'"):
        return [v._replace(phones=with_suffix(v.phones, "'s")) for v in _say(word[:-2])]
    if word.endswith("in'") and (dropped := _without_g(word[:-1])):
        return dropped
    if word != word.strip("'"):
        return _say(word.strip("'"))
    if numeral := _ROMAN.fullmatch(word):
        return _number(10 * _ROMAN_TENS.index(numeral[1]) + _ROMAN_UNITS.index(numeral[2]))
    if _SPELLED.fullmatch(word):
        return in_a_row([_say_letter(letter) for letter in word])
    if word.endswith("in") and word + "g" in dictionary():
        return _without_g(word) + _by_model(word)[:1]  # "walkin", or else a name
    return from_spelling(word, dictionary(), _by_model)


def long_shots(word: str) -> list[Pronunciation]:
    """The model's next few choices. Its own odds are too sure for names, so they are flattened."""
    if _SPELLED.fullmatch(word) or _ROMAN.fullmatch(word):
        return []
    choices = _model().n_best(plain_letters(word))[:_LONG_SHOTS]
    return [each._replace(probability=round(each.probability**0.5, 2)) for each in choices]


def from_spelling(
    word: str, listed: Listed, by_model: Callable[[str], list[Pronunciation]]
) -> list[Pronunciation]:
    """Build on listed words where the spelling shows them; otherwise ask the model."""
    derived = derive(word, listed) or (compose(word, listed) if "'" in word[:3] else [])
    if derived and not _DOUBTFUL.fullmatch(word):
        return [Pronunciation(phones) for phones in derived]
    modelled = by_model(word)
    # Names make chance compounds ("ravi" + "shed"), which seldom keep the model's consonants.
    outlines = {_consonants(variant.phones) for variant in modelled}
    others = derived[:1] or [p for p in compose(word, listed) if _consonants(p) in outlines]
    return modelled + [Pronunciation(phones, _SECOND_CHOICE) for phones in others]


def rebuild() -> None:
    """Train the bundled letter-to-sound model again, on the whole of cmudict.

    python -c "from lvcsr.lexicon.languages.en import rebuild; rebuild()"
    """
    from lvcsr.lexicon.letter_to_sound.model import LetterToSound

    LetterToSound.train(cmudict()).save(_MODEL)


def _consonants(phones: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(phone for phone in phones if phone in phone_classes("en")["consonant"])


def _by_model(word: str) -> list[Pronunciation]:
    return _model().pronounce(word)


@cache
def _model() -> "LetterToSound":
    from lvcsr.lexicon.letter_to_sound.model import LetterToSound  # numba is slow to import

    return LetterToSound.load(_MODEL)


def _say(word: str) -> list[Pronunciation]:
    return _say_letter(word) if len(word) == 1 else dictionary().get(word) or guess(word)


def _say_letter(letter: str) -> list[Pronunciation]:
    return dictionary()[letter][-1:]  # "a" is listed as AH, then EY


def _without_g(word: str) -> list[Pronunciation]:
    full = derive(word + "g", dictionary()) if len(word) > 3 else []
    return [Pronunciation((*phones[:-1], "N")) for phones in full[:1] if phones[-1] == "NG"]


def _number(value: int) -> list[Pronunciation]:
    from num2words import num2words

    return _say(num2words(value))
