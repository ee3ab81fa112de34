"""French: spelling rules, with a list of exceptions."""

import re
from functools import cache

from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.phones import DATA, data_lines, phone_set
from lvcsr.lexicon.spelling import SpellingRules, in_a_row, plain_letters

_ACCENTED = "àâäçéèêëîïôöùûü"
_SPELLED = re.compile(r"[bcdfghjklmnpqrstvwxz]+")  # nothing to make a syllable of: "sncf"
_PARTS = re.compile(r"[^-_.']+'?")
_OTHER_READING = 0.5  # the probability of a rule's second choice


@cache
def dictionary() -> Lexicon:
    return read_lexicon(DATA / "fr" / "exceptions.txt", phone_set("fr"))


def guess(word: str) -> list[Pronunciation]:
    word = plain_letters(word, keep=_ACCENTED)
    listed = dictionary()
    if word in listed:
        return listed[word]
    if len(word) > 3 and word.endswith("s") and word[:-1] in listed:
        return listed[word[:-1]]
    parts = _PARTS.findall(word)
    if parts != [word]:
        return in_a_row([guess(part) for part in parts])
    if _SPELLED.fullmatch(word):
        return in_a_row([listed[letter] for letter in word])
    return by_rule(word.replace("'", "e"))


def by_rule(word: str) -> list[Pronunciation]:
    """What the spelling rules alone make of a word."""
    readings = enumerate(_rules().read(word))
    return [Pronunciation(phones, _OTHER_READING if rank else 1.0) for rank, phones in readings]


@cache
def _rules() -> SpellingRules:
    return SpellingRules(data_lines("fr", "spelling.txt"))
