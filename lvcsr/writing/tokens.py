"""The written text as tokens, each with the words that are said for it."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from lvcsr.lexicon.phones import language_code
from lvcsr.lm.normalize import spoken_words
from lvcsr.pretrained.whisper.vocabulary import Vocabulary

MOST_JOINED = 4  # tokens that are said as one, as in "$3.5 million"
_MARKS = re.compile(r"(?s)([^\w$€£]*)(.*?)([^\w%]*)")
_CAPITALS = re.compile(r"\W*[A-Z]+\W*")
_NARROW_SPACE, _FIXED_SPACE = "\u202f", "\u00a0"


class Token(NamedTuple):
    """A word as it is written, with its punctuation; or several that are said as one."""

    text: str
    words: tuple[str, ...]
    ids: tuple[int, ...] = ()  # of the decoder
    logprob: float = 0.0

    @property
    def marks(self) -> tuple[str, str]:
        """The punctuation before and after it."""
        match = _MARKS.fullmatch(self.text)
        assert match
        return match[1], match[3]

    @property
    def ends_sentence(self) -> bool:
        return any(mark in self.marks[1] for mark in ".?!")


@lru_cache(50_000)
def said(text: str, language: str) -> tuple[str, ...]:
    """The words for a token, which stands inside a sentence."""
    if language_code(language) == "en" and _CAPITALS.fullmatch(text):
        # Alone it would be a heading, where "I" is a number and "US" a word.
        return tuple(spoken_words(f"so {text}", language)[1:])
    return tuple(spoken_words(text, language))


def split_tokens(
    ids: Sequence[int], logprobs: Sequence[float], vocabulary: Vocabulary, language: str
) -> list[Token]:
    """Marks that stand alone go with a word, so that every token is said."""
    tokens: list[Token] = []
    waiting = None
    for token in _between_spaces(ids, logprobs, vocabulary, language):
        token, waiting = _joined(waiting, token, language) if waiting else token, None
        if token.words and (not tokens or tokens[-1].ends_sentence):
            token = token._replace(text=token.text.removeprefix("- "))  # subtitles mark a turn so
        if not token.words and (not tokens or token.text in ("«", "-", "$")):
            waiting = token
        elif not token.words or (tokens and _said_as_one(tokens[-1], token, language)):
            tokens[-1] = _joined(tokens[-1], token, language)
        else:
            tokens.append(token)
    return tokens


def _between_spaces(
    ids: Sequence[int], logprobs: Sequence[float], vocabulary: Vocabulary, language: str
) -> Iterator[Token]:
    starts = [at for at, token in enumerate(ids) if not at or vocabulary.starts_word(token)]
    for first, stop in zip(starts, [*starts[1:], len(ids)], strict=False):
        text = vocabulary.decode(ids[first:stop]).replace("\ufffd", "").strip()
        yield Token(text, said(text, language), tuple(ids[first:stop]), sum(logprobs[first:stop]))


def _said_as_one(first: Token, second: Token, language: str) -> bool:
    text = f"{first.text} {second.text}"
    if not any(map(str.isdigit, text)) and not first.text.endswith("."):
        return False
    return (
        first.text.count(" ") < MOST_JOINED and said(text, language) != first.words + second.words
    )


def _joined(first: Token, second: Token, language: str) -> Token:
    text = f"{first.text} {second.text}"
    return Token(text, said(text, language), first.ids + second.ids, first.logprob + second.logprob)


def spelled(words: Sequence[str], language: str) -> list[Token]:
    """Spoken words as tokens, with only the capitals that their language always has."""
    tokens: list[Token] = []
    for word in words:
        if tokens and tokens[-1].text.endswith("'") and language_code(language) == "fr":
            tokens[-1] = Token(tokens[-1].text + word, (*tokens[-1].words, word))  # l'eau
        elif language_code(language) == "en" and re.fullmatch(r"i('\w+)?", word):
            tokens.append(Token(word.capitalize(), (word,)))
        else:
            tokens.append(Token(word, (word,)))
    return tokens


def capitalized(token: Token) -> Token:
    return token._replace(text=token.text[:1].upper() + token.text[1:])


def typeset(text: str, language: str) -> str:
    """French sets its high marks off by spaces that do not break."""
    if language_code(language) != "fr":
        return text
    text = re.sub(r"\s*([?!;]+)", _NARROW_SPACE + r"\1", text)
    text = re.sub(r"\s*(»|%|€|:(?!\d))", _FIXED_SPACE + r"\1", text)
    return re.sub(r"«\s*", "«" + _FIXED_SPACE, text)
