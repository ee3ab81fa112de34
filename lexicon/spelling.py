"""Read a word aloud by spelling rules, once it is within the alphabet that they know."""

import re
import unicodedata
from itertools import chain
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lexicon.phones import data_file, data_lines, phone_set

_OTHER_READING = 0.5  # the probability of a rule's second choice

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


def in_a_row(parts: list[list[Pronunciation]]) -> list[Pronunciation]:
    """The first pronunciation of each part, joined. There is none if a part has none."""
    if not parts or not all(parts):
        return []
    return [Pronunciation(tuple(phone for part in parts for phone in part[0].phones))]


class _Rule(NamedTuple):
    letters: str
    left: re.Pattern[str] | None  # ends where the letters start
    right: re.Pattern[str]  # the letters themselves and what follows
    readings: list[tuple[str, ...]]


class SpellingRules:
    """Ordered rules, `letters / left _ right -> phones | other phones`, and `NAME = pattern`."""

    def __init__(self, language: str) -> None:
        """Read the language's `spelling.txt`."""
        self._rules: dict[str, list[_Rule]] = {}
        patterns: dict[int, str] = {}
        for number, line in data_lines(language, "spelling.txt"):
            line = unicodedata.normalize("NFC", " ".join(line.split()))
            if line[1:].startswith(" = "):
                patterns[ord(line[0])] = line[4:].translate(patterns)
                continue
            try:
                rule = _parse_rule(line, patterns, phone_set(language))
            except (ValueError, re.error) as error:
                raise InputError(
                    f"{data_file(language, 'spelling.txt')}, line {number}: {error}. "
                    "Write `letters / before _ after -> phones`."
                ) from None
            self._rules.setdefault(rule.letters[0], []).append(rule)
        self.alphabet = "".join(rule.letters for rules in self._rules.values() for rule in rules)

    def read(self, word: str) -> list[Pronunciation]:
        """The usual reading, then those that differ from it in one rule's choice.

        There is none if a letter has no rule.
        """
        steps, position = [], 0
        while position < len(word):
            for letters, left, right, readings in self._rules.get(word[position], ()):
                if right.match(word, position) and (not left or left.search(word, 0, position)):
                    steps.append(readings)
                    position += len(letters)
                    break
            else:
                return []
        usual = [readings[0] for readings in steps]
        choices = [usual] + [
            [*usual[:index], other, *usual[index + 1 :]]
            for index, readings in enumerate(steps)
            for other in readings[1:]
        ]
        return [
            Pronunciation(phones, _OTHER_READING if rank else 1.0)
            for rank, choice in enumerate(choices)
            if (phones := tuple(chain.from_iterable(choice)))
        ]


def _parse_rule(line: str, patterns: dict[int, str], phones: tuple[str, ...]) -> _Rule:
    condition, arrow, sounds = line.partition("->")
    letters, _, context = (part.strip() for part in condition.partition("/"))
    left, place, right = (part.strip().translate(patterns) for part in context.partition("_"))
    if not arrow or not letters or " " in letters or (context and not place):
        raise ValueError(f"{line[:60]!r} is not a rule")
    readings = [tuple(reading.split()) for reading in sounds.split("|")]
    if unknown := set(chain.from_iterable(readings)).difference(phones):
        raise ValueError(f"phones.txt does not list {min(unknown)!r}")
    return _Rule(
        letters.lower(),
        re.compile(f"(?:{left})$") if left else None,
        re.compile(f"{re.escape(letters.lower())}(?:{right})"),
        readings,
    )
