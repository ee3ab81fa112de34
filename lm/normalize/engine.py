"""The part of normalization that every language shares.

Text is cut into tokens at white space. Most tokens are read the same way wherever they stand,
so each is read once and remembered; only the rest (numbers, `St.`, `US`) meet a rule each time.
A reading is its words, each followed by a space, among marks. The marks let sentence ends that
depend on two tokens be settled afterwards, by plain replacements over the whole text.
"""

import re
import tomllib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any

STOP = "\n"  # a sentence ends here
SOFT_STOP = "\x02"  # it ends if a capital follows: `"Go!" he said`
DOT = "\x03"  # an abbreviation's full stop: it ends if an opener follows
CAPITAL = "\x04"  # before a word with a capital
OPENER = "\x05"  # before a word that has a capital only at the start of a sentence
GLUE = "\x06"  # before the second half of a word that a tokenizer split: `could n't`

PARAGRAPH = "\x01"  # the token between paragraphs
PUNCTUATION = "\"'()[]_*,;:.!?-"
REACH = 8  # tokens that a rule may look at on either side
_LONGEST_TOKEN = 1000  # characters; a longer one is data, not language
_MOST_REMEMBERED = 600_000
_PIECE = 1 << 15  # characters read at once, so that their tokens stay in the processor's cache

# A pattern that matches at the start of a number, and what reads the match, given the word
# before it. The reader returns None to leave the number to a later rule.
NumberRule = tuple[re.Pattern[str], Callable[[re.Match[str], str], str | None]]

_WEB_ADDRESS = re.compile(
    r"(?i)(\W*)(?:(?:https?|ftp)://|(?=www\.|[\w.+-]+@[\w-]+\.\w"
    r"|[\w.-]+\.(?-i:com|org|net|gov|edu|info|io|co\.uk|fr)\b))"
    r"([\w.@/:~+%-]*\w)/?(?:[?#]\S*\w)?(.*)"
)
_ROMAN = re.compile(r"M{0,3}(?:CM|CD|D?C{0,3})(?:XC|XL|L?X{0,3})(?:IX|IV|V?I{0,3})")
_ROMAN_VALUES = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100, "D": 500, "M": 1000}
# Quotes, brackets and a comma do not change how a word is read.
_PUNCTUATED = re.compile(r'["(]*([A-Za-z][a-z]+(?:\.(?="?$))?)[")]*[,;:]?"?')
_DIGIT = re.compile(r"[0-9]")


class _Memory(dict[str, str | None]):
    def __init__(self, read: Callable[[str], str | None]) -> None:
        self._read = read

    def __missing__(self, token: str) -> str | None:
        reading = self[token] = self._read(token)
        return reading


class Normalizer(ABC):
    """Call it with one paragraph a line to get one sentence a line. Languages subclass it."""

    number_start = _DIGIT
    number_rules: Sequence[NumberRule] = ()  # the last must read whatever `number_start` finds
    address_symbols: dict[str, str] = {}

    def __init__(self, language: str) -> None:
        self.language = language
        self._memory = _Memory(self._read_alone)

    @abstractmethod
    def prepare(self, text: str) -> str:
        """Tidy the characters of a text before it is cut into tokens."""

    @abstractmethod
    def read_words(self, text: str) -> str:
        """The reading of a token, or of a part of one, that holds no number."""

    def needs_context(self, token: str) -> bool:
        """Whether a token with no number must go to `read_in_context`."""
        return False

    def read_in_context(self, tokens: list[str], index: int) -> str:
        """The reading of `tokens[index]`, which has `REACH` tokens or more on either side."""
        return self.read_words(tokens[index])

    def read_before_number(self, text: str) -> str:
        """The reading of the part of a token that comes before its number."""
        return self.read_words(text)

    def read_digits(self, digits: str) -> str:
        """The digits as words, one by one."""
        return digits

    def __call__(self, text: str) -> str:
        pieces, start = [], 0
        while start < len(text):
            end = text.find("\n", start + _PIECE) + 1 or len(text)
            pieces.append(self._read_paragraphs(text[start:end]))
            start = end
        return "".join(pieces)

    def _read_paragraphs(self, text: str) -> str:
        if len(self._memory) > _MOST_REMEMBERED:
            self._memory.clear()
        margin = f" {PARAGRAPH} " * REACH
        tokens = (margin + self.prepare(text).replace("\n", f" {PARAGRAPH} ") + margin).split()
        readings: list[Any] = list(map(self._memory.__getitem__, tokens))
        readings.append(None)
        index = 0
        while (index := readings.index(None, index)) < len(tokens):
            if _DIGIT.search(tokens[index]) or self.number_start.search(tokens[index]):
                reading, used = self._read_numbers(tokens, index)
                readings[index : index + used] = [reading] + [""] * (used - 1)
            else:
                readings[index] = self.read_in_context(tokens, index)
        readings.pop()
        return _settle("".join(readings))

    def _read_alone(self, token: str) -> str | None:
        """The reading of a token, or None if it depends on the token's neighbours."""
        if token == PARAGRAPH:
            return STOP
        if not token.isalpha():
            if len(token) > _LONGEST_TOKEN:
                return "" if token.isascii() else self._read_in_parts(token)
            if (plain := _PUNCTUATED.fullmatch(token)) and plain[1] != token:
                return self._memory[plain[1]]
            if "." in token and self.address_symbols and (address := _WEB_ADDRESS.match(token)):
                return self._read_address(address[2]) + self.read_words(_DIGIT.sub("", address[3]))
            if self.number_start.search(token):
                return None
        return None if self.needs_context(token) else self.read_words(token)

    def _read_in_parts(self, token: str) -> str:
        """A script with no spaces has very long tokens, over which the patterns would be slow."""
        step = _LONGEST_TOKEN // 4  # leaves room for `prepare` to lengthen a part
        parts = (token[start : start + step] for start in range(0, len(token), step))
        return "".join(word + " " for word in self._read_paragraphs(" ".join(parts)).split())

    def _read_address(self, address: str) -> str:
        reading = ""
        for part in re.findall(r"[^\W\d_]+|\d+|.", address.lower()):
            if part.isdecimal():
                reading += self.read_digits(part) + " "
            elif part.isalpha() and part not in self.address_symbols:
                reading += self.read_words(part)
            elif part in self.address_symbols:
                reading += self.address_symbols[part] + " "
        return reading

    def _read_numbers(self, tokens: list[str], index: int) -> tuple[str, int]:
        """Read a token that holds digits. Returns the reading and how many tokens it took."""
        window = " ".join(tokens[index : index + REACH]) + " "
        before, reading = tokens[index - 1], ""
        position, end = 0, len(tokens[index])
        while start := self.number_start.search(window, position, end):
            if start.start() > position:
                prefix = window[position : start.start()]
                reading += self.read_before_number(prefix)
                before = prefix if prefix.strip("\"'([_") else before
            for pattern, read in self.number_rules:
                match = pattern.match(window, start.start())
                if match and (words := read(match, before)) is not None:
                    break
            assert match and words is not None
            reading += words + " " + DOT * match[0].endswith(".")
            position, before = match.end(), ""
            end = window.index(" ", position)
        return reading + self.read_words(window[position:end]), window.count(" ", 0, end) + 1


def _settle(text: str) -> str:
    """Turn the marks into sentence ends, and remove them."""
    for pair in SOFT_STOP + CAPITAL, SOFT_STOP + OPENER, DOT + OPENER:
        text = text.replace(pair, STOP)
    for mark in SOFT_STOP, DOT, CAPITAL, OPENER:
        text = text.replace(mark, "")
    text = text.replace(" " + GLUE, "").replace(GLUE + "'", "").replace(GLUE, "")
    sentences = list(filter(None, map(str.strip, text.split(STOP))))
    return "\n".join(sentences) + "\n" if sentences else ""


def read_stop(punctuation: str) -> str:
    """The mark for a run of `.`, `!` and `?` with the quotes and commas after it."""
    if punctuation.endswith((",", ";", ":")):
        return ""
    return STOP if punctuation.rstrip("\"')]_") == "." else SOFT_STOP


def is_shouted(tokens: list[str], index: int, is_acronym: Callable[[str], bool]) -> bool:
    """Whether a token in capitals stands in a run of them that holds an ordinary word."""
    if not tokens[index].isupper() or "(" in (tokens[index][0], tokens[index - 1]):
        return False
    for step in -1, 1:
        for neighbour in tokens[index + step : index + 6 * step : step]:
            if neighbour == PARAGRAPH or neighbour != neighbour.upper():
                break
            word = max(neighbour.strip(PUNCTUATION).split("'"), key=len)
            if len(word) > 1 and word.isalpha() and not is_acronym(word):
                return True
    return False


def roman_value(word: str) -> int:
    """The value of a Roman numeral in capitals, or 0 if `word` is not one."""
    if not _ROMAN.fullmatch(word):
        return 0
    values = [_ROMAN_VALUES[letter] for letter in word]
    return sum(-v if v < after else v for v, after in zip(values, [*values[1:], 0], strict=False))


def load_tables(name: str) -> dict[str, Any]:
    """The data file of a language. Each string at its top level is a set of words."""
    tables = tomllib.loads(resources.files(__package__).joinpath(name).read_text("utf-8"))
    return {k: frozenset(v.split()) if isinstance(v, str) else v for k, v in tables.items()}


def unit_names(name: str) -> list[str]:
    """Singular and plural, from `foot|feet` or from a name that takes an s."""
    return name.split("|") if "|" in name else [name, name + "s"]


def any_of(words: Any) -> str:
    """A pattern for any of `words`, trying the longest first."""
    return "(?:" + "|".join(map(re.escape, sorted(words, key=lambda w: (-len(w), w)))) + ")"
