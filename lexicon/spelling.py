"""Read a word aloud by spelling rules, once it is within the alphabet that they know."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from lvcsr.lexicon.entries import Pronunciation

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

    def __init__(self, lines: Iterable[str]) -> None:
        self._rules: dict[str, list[_Rule]] = {}
        patterns: dict[int, str] = {}
        for line in lines:
            if line[1:].startswith(" = "):
                patterns[ord(line[0])] = line[4:]
                continue
            condition, _, phones = line.partition("->")
            letters, _, context = (part.strip() for part in condition.partition("/"))
            left, _, right = (part.strip().translate(patterns) for part in context.partition("_"))
            rule = _Rule(
                letters,
                re.compile(f"(?:{left})$") if left else None,
                re.compile(f"{letters}(?:{right})"),
                [tuple(reading.split()) for reading in phones.split("|")],
            )
            self._rules.setdefault(letters[0], []).append(rule)

    def read(self, word: str) -> list[tuple[str, ...]]:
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
        return [phones for choice in choices if (phones := tuple(chain.from_iterable(choice)))]
