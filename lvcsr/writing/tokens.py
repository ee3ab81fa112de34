"""The written text as tokens, each with the words that are said for it."""

from collections.abc import Sequence
from typing import NamedTuple

from lvcsr.lm.normalize.orthography import Orthography, marks_of
from lvcsr.pretrained.interface import WrittenWord

MOST_JOINED = 4  # tokens that are said as one, as in "$3.5 million"


class Token(NamedTuple):
    """A word as it is written, with its punctuation; or several that are said as one."""

    text: str
    words: tuple[str, ...]
    parts: int = 0  # how many of the decoder's `WrittenWord`s it holds
    logprob: float = 0.0

    @property
    def marks(self) -> tuple[str, str]:
        """The punctuation before and after it."""
        return marks_of(self.text)

    @property
    def ends_sentence(self) -> bool:
        return any(mark in self.marks[1] for mark in ".?!")


def split_tokens(written: Sequence[WrittenWord], orthography: Orthography) -> list[Token]:
    """Marks that stand alone go with a word, so that every token is said."""
    tokens: list[Token] = []
    waiting = None
    for text, logprob in written:
        token = Token(text, orthography.said(text), 1, logprob)
        token, waiting = _joined(waiting, token, orthography) if waiting else token, None
        if token.words and (not tokens or tokens[-1].ends_sentence):
            token = token._replace(text=token.text.removeprefix("- "))  # subtitles mark a turn so
        if not token.words and (not tokens or token.text in ("«", "-", "$")):
            waiting = token
        elif not token.words or (tokens and _said_as_one(tokens[-1], token, orthography)):
            tokens[-1] = _joined(tokens[-1], token, orthography)
        else:
            tokens.append(token)
    return tokens


def _said_as_one(first: Token, second: Token, orthography: Orthography) -> bool:
    text = f"{first.text} {second.text}"
    if not any(map(str.isdigit, text)) and not first.text.endswith("."):
        return False
    is_short = first.text.count(" ") < MOST_JOINED
    return is_short and orthography.said(text) != first.words + second.words


def _joined(first: Token, second: Token, orthography: Orthography) -> Token:
    text = f"{first.text} {second.text}"
    parts, logprob = first.parts + second.parts, first.logprob + second.logprob
    return Token(text, orthography.said(text), parts, logprob)


def spelled(words: Sequence[str], orthography: Orthography) -> list[Token]:
    """Return spoken words as tokens, with only the capitals that their language always has."""
    return [Token(text, own) for text, own in orthography.written(words)]


def capitalized(token: Token) -> Token:
    return token._replace(text=token.text[:1].upper() + token.text[1:])
