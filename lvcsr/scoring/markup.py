"""What is scored: text, with sclite's alternations, optional words and tags."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from rapidfuzz.distance import Levenshtein

from lvcsr.errors import InputError
from lvcsr.utterance import Utterance

DEEPEST_NESTING = 50
FEW_EDITS = 64  # a first guess that makes the edit distance of two like texts quick


class Token(NamedTuple):
    """A word, with its times in seconds where they are known."""

    word: str
    optional: bool = False  # leaving it unpaired is no error
    start: float | None = None
    end: float | None = None
    confidence: float | None = None
    speaker: str = ""  # where speakers change within a segment


NULL = Token("")  # sclite's `@`, the choice of saying nothing

# A sequence of words and alternations. An alternation is a list of its choices.
Network: TypeAlias = "list[Token | list[Network]]"


class Segment(NamedTuple):
    """One side of an utterance, and what is known about it."""

    text: "str | Network"
    speaker: str = ""
    sex: str = ""  # in a hypothesis, the gender that the recognizer chose
    audio: Path | None = None
    start: float = 0.0  # where the utterance lies in the audio, in seconds
    end: float | None = None
    written: "str | Network" = ""  # a hypothesis with punctuation, capitals and digits
    recording: str = ""  # the name of what it is a part of
    channel: str = ""  # of that recording, where only one is meant

    def as_written(self) -> "Segment":
        """With its written form as its text, if it has one."""
        return self._replace(text=self.written, written="") if self.written else self

    @staticmethod
    def of(utterance: Utterance) -> "Segment":
        audio = utterance.audio if isinstance(utterance.audio, Path) else None
        labels, times = (utterance.speaker, utterance.sex), (utterance.start, utterance.end)
        return Segment(utterance.text, *labels, audio, *times, channel=str(utterance.channel or ""))


_SCLITE_SIGNS = re.compile(r"[{(;\\@*]")
_TAGS = re.compile(r"(?<!\\);.*")
_OPENING_BRACE = re.compile(r"(?<!\S)\{")
_NOT_SPOKEN = re.compile(r"[^\w']")
_FIELD = re.compile(r"\S+", re.ASCII)
# The `}` of `a}b` is a character, unless an alternation needs it to close, as in `{a/b}c`.
_WORDS_IN_ALTERNATION = re.compile(r"(?:[^/}]|\}(?=\w))+"), re.compile(r"[^/}]+")


def split_fields(text: str) -> list[str]:
    """Split at ASCII white space only, as sclite does: a no-break space binds."""
    return text.split() if text.isascii() else _FIELD.findall(text)


def has_alternation(text: str) -> bool:
    """Whether prose holds something like `{ one / other }`."""
    return "/" in text and bool(_OPENING_BRACE.search(text))


def parse(text: str, *, sclite: bool = False) -> "str | Network":
    """The network that `text` describes, or `text` itself if it holds no markup.

    Tags, escapes and a bare `@` count only in sclite's own formats: elsewhere they are prose.
    """
    if not (_SCLITE_SIGNS.search(text) if sclite else "{" in text or "(" in text):
        return text
    if not sclite and not has_alternation(text):
        return [read_word(word) for word in split_fields(text)]
    for pattern in _WORDS_IN_ALTERNATION:
        if (network := _parse_alternations(text, sclite, pattern)) is not None:
            return network
    raise InputError("a '{' is never closed. Write an alternation as { one / other }.")


def _parse_alternations(text: str, sclite: bool, inner_word: re.Pattern[str]) -> "Network | None":
    """None if a brace is left open."""
    current: Network = []
    enclosing: list[tuple[Network, list[Network]]] = []  # each with the choices read so far
    for field in split_fields(text):
        place = 0
        while place < len(field):
            if field[place] == "{":
                if len(enclosing) == DEEPEST_NESTING:
                    raise InputError(f"braces nest over {DEEPEST_NESTING} deep. Flatten them.")
                enclosing.append((current, []))
                current, place = [], place + 1
            elif enclosing and field[place] in "/}":
                outer, choices = enclosing[-1]
                if current:  # sclite skips an empty choice: saying nothing is written `@`
                    choices.append(current)
                current = []
                if field[place] == "}":
                    enclosing.pop()
                    outer.append(choices or [[NULL]])
                    current = outer
                place += 1
            else:
                match = inner_word.match(field, place) if enclosing else None
                word = match[0] if match else field[place:]
                current.append(NULL if enclosing and word == "@" else read_word(word, sclite))
                place += len(word)
    return None if enclosing else current


def read_word(written: str, sclite: bool = False) -> Token:
    """One word without its parentheses and, in sclite's formats, its tags and escapes."""
    word = written
    if sclite:
        word = _TAGS.sub("", word).replace("\\", "")
        if word == "@":
            return NULL
        # A closing star is sclite's mark of a mispronounced word. Tags alone are still a word.
        word = word.removesuffix("*") or word or ";"
    if word.startswith("(") and word.endswith(")"):
        return Token(word[1:-1] or word, optional=True)
    return Token(word)


def timed_text(text: str, words: list[Token]) -> "str | Network":
    """A result's timed words, or its text where that says otherwise: it was edited or rejected."""
    return [*words] if words and [token.word for token in words] == text.split() else text


def timed_written(written: str, text: "str | Network") -> "str | Network":
    """The written form of a result's `timed_text`, each word with the times of those it spells."""
    if isinstance(text, str) or not (words := written.split()):
        return written
    spoken = list(tokens_in(text))
    bare = [_NOT_SPOKEN.sub("", word.lower()) for word in words]
    tokens: Network = []
    for block in Levenshtein.opcodes([x.word.lower() for x in spoken], bare, score_hint=FEW_EDITS):
        for offset, word in enumerate(words[block.dest_start : block.dest_end]):
            source = block.src_start + (0 if block.tag == "insert" else offset)
            tokens.append(spoken[min(source, len(spoken) - 1)]._replace(word=word))
    return tokens


def join_turns(turns: Iterable[tuple[str, "str | Network"]]) -> Network:
    """The words of (speaker, text) turns in a row, each with its speaker."""
    return [item for speaker, text in turns for item in with_speaker(text, speaker)]


def with_speaker(text: "str | Network", speaker: str) -> Network:
    if isinstance(text, str) and isinstance(text := parse(text), str):
        return [Token(word, speaker=speaker) for word in split_fields(text)]
    return [
        item._replace(speaker=speaker)
        if isinstance(item, Token)
        else [with_speaker(choice, speaker) for choice in item]
        for item in text
    ]


def plain_text(text: "str | Network") -> str:
    """Every word of every choice, between spaces."""
    return text if isinstance(text, str) else " ".join(token.word for token in tokens_in(text))


def tokens_in(network: Network) -> Iterator[Token]:
    """Every token of every choice, in written order."""
    for item in network:
        if isinstance(item, Token):
            yield item
        else:
            for choice in item:
                yield from tokens_in(choice)
