"""Conventions of a house style that hold for any number or word, such as "2% to 5%".

Each rewrites English text as a decoder writes it. None changes what the text says.
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

_DIGIT_NAMES = "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"
_START = r"(?<![^\s(\"“])"  # of a token
_END = r"(?![^\s,.;:?!)\"”]|[.,:]\d)"
_NUMBER = r"\d[\d,]*(?:\.\d+)?"
_SCALE = r"(?:[mb]|tr)illion"
_BETWEEN = " (?:to|and|or) "
# A number that is counted, and so is no label ("Phase 2"), time, or part of a longer number.
_COUNTED = rf"(?= (?!(?:{_SCALE}|hundred|thousand|percent|point|[ap]\.?m|o'clock)\b)[a-z])"
_NUMBER_WORD = "|".join([*_DIGIT_NAMES, "oh", "ten", r"\w+teen", r"\w+ty", "hundred", "thousand"])
# Nobody says these twice on purpose, unlike "that", "had" and "very".
_STUTTERED = "I|I'm|I've|I'll|we|we're|they|he|she|it's|a|an|the|and|but|or|of|my|our|if|when"


class Change(NamedTuple):
    """`text` takes the place of a `span` of tokens."""

    span: range
    text: str


class Convention(NamedTuple):
    example: str  # for the user to read
    pattern: str
    rewrite: Callable[[re.Match[str]], str]

    def changes(self, tokens: Sequence[str]) -> Iterator[Change]:
        """Yield what it changes, in order. A token may hold spaces, as "$3 million" does."""
        text, done = " ".join(tokens), 0
        starts = list(accumulate((len(token) + 1 for token in tokens), initial=0))
        for match in re.finditer(self.pattern, text):
            first, stop = bisect_right(starts, match.start()) - 1, bisect_right(starts, match.end())
            if first >= done and (new := self.rewrite(match)) != match[0]:
                before, after = (
                    text[starts[first] : match.start()],
                    text[match.end() : starts[stop]],
                )
                yield Change(range(first, stop), before + new + after.removesuffix(" "))
                done = stop


def _with_unit(match: re.Match[str]) -> str:
    """In "from $500 to $2 million", the first number has no unit to gain."""
    low, high = (float(match[name].replace(",", "")) for name in ("low", "high"))
    if low >= high or bool(match["currency"]) != bool(match["scale"]):
        return match[0]
    if match["scale"]:
        return f"{match['currency']}{match['low']}{match['scale']}"
    return match[0] + "%" if match[0] == match["low"] else match[0]


def _in_dollars(match: re.Match[str]) -> str:
    is_range = not match["high"] or int(match["cents"]) < int(match["high"])
    follows_dollars = re.search(r"(?:\$\S+|dollars?),? (?:and )?$", _text_before(match))
    return f"$0.{int(match['cents']):02}" if is_range and not follows_dollars else match[0]


def _text_before(match: re.Match[str]) -> str:
    return match.string[max(0, match.start() - 40) : match.start()]


def _word_before(match: re.Match[str]) -> str:
    return _text_before(match).rstrip().rpartition(" ")[2]


def _as_word(match: re.Match[str]) -> str:
    before = _word_before(match)
    is_plain = before[:1].islower() and before[-1] not in ".?!"
    return _DIGIT_NAMES[int(match[0])] if is_plain else match[0]


def _as_digit(match: re.Match[str]) -> str:
    is_part = re.fullmatch(rf"(?i){_NUMBER_WORD}|point|\d+", _word_before(match))
    return match[0] if is_part else str(_DIGIT_NAMES.index(match[0]))


# They are applied in this order. learnt.json names them, so a name must never change.
CONVENTIONS = {
    "percent-sign": Convention('"5%" for "5 percent"', r"(?<=\d) per ?cent\b", lambda _: "%"),
    "percent-word": Convention('"5 percent" for "5%"', r"(?<=\d)%", lambda _: " percent"),
    "cents-in-dollars": Convention(
        '"$0.40" for "40 cents"',
        rf"{_START}(?P<cents>\d\d?)(?: cents?{_END}|(?={_BETWEEN}(?P<high>\d\d?) cents?\b))",
        _in_dollars,
    ),
    "units-in-ranges": Convention(
        '"2% to 5%" for "2 to 5%"',
        rf"{_START}[$€£]?(?P<low>{_NUMBER})(?<!,)"
        rf"(?={_BETWEEN}(?P<currency>[$€£])?(?P<high>{_NUMBER})(?:%|(?P<scale> {_SCALE})\b))",
        _with_unit,
    ),
    "small-numbers-in-words": Convention(
        '"two days" for "2 days"', rf"{_START}\d{_COUNTED}(?!{_BETWEEN}\S*\d[\d%])", _as_word
    ),
    "small-numbers-in-digits": Convention(
        '"2 days" for "two days"',
        rf"{_START}(?:{'|'.join(_DIGIT_NAMES[2:])}){_COUNTED}(?! (?:{_NUMBER_WORD})\b)",
        _as_digit,
    ),
    "no-stutters": Convention(
        '"I was" for "I, I was"',
        rf"{_START}(?i:({_STUTTERED})(?:,? \1(?=[ ,]))+)",
        lambda match: match[1],
    ),
}
