"""A decoder's text in any script as tokens, each with its letters."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import accumulate, zip_longest
from typing import NamedTuple

from lvcsr.acoustic.letters.alignment import Spelling
from lvcsr.lexicon.romanizing import omits_vowels, romanize
from lvcsr.lm.normalize.orthography import Orthography, marks_of
from lvcsr.lm.normalize.unspaced import needs_space, split_unspaced
from lvcsr.pretrained.interface import WrittenWord

_OPENING = re.compile(r"[-–—«„“¿¡(]+")
_NOTE = re.compile(r"\[[^]]*]|[♪♫]+")  # as subtitles have them; decoders learnt from those
_SPACED_PHRASES = {
    "bo",
    "km",
    "lo",
    "my",
    "th",
}  # there a space is a mark of its token
_REPEATED = re.compile(r"(.{1,120}?)\1{2,}")
_INVERTED = {"?": "¿", "!": "¡"}


class Token(NamedTuple):
    """A word as it is written, with its punctuation."""

    text: str
    spelling: Spelling
    logprob: float  # the decoder's


def make_token(text: str, logprob: float, language: str) -> Token:
    return Token(text, Spelling(romanize(text, language), omits_vowels(text)), logprob)


def split_tokens(
    words: Sequence[WrittenWord], orthography: Orthography, complete: bool = True
) -> list[Token]:
    """Return tokens that are all spoken: a mark that stands alone goes with its neighbour.

    A text that is not `complete` was stopped, and loses the loop that it may have been in.
    """
    tokens: list[Token] = []
    opening = ""
    if orthography.language == "zh":  # the decoder drifts into traditional characters
        words = [word._replace(text=_simplifier()(word.text)) for word in words]
    for text, logprob in _pieces(words if complete else _before_loop(words), orthography.code):
        token = make_token(text, logprob, orthography.code)
        if token.spelling.letters:
            tokens.append(token._replace(text=opening + text))
            opening = ""
        elif tokens and not _OPENING.fullmatch(text):
            space = " " * (text[0] not in ",.:;?!…" and needs_space(tokens[-1].text, text))
            tokens[-1] = tokens[-1]._replace(text=tokens[-1].text + space + text)
        elif tokens or text.strip("-–—.…"):  # subtitles open a turn with a dash
            opening += text + " " * (text[-1] in "-–—")
    return _with_inverted_marks(tokens, orthography) if orthography.code == "es" else tokens


@cache
def _simplifier() -> Callable[[str], str]:
    from opencc import OpenCC

    return OpenCC("t2s").convert


def _before_loop(words: Sequence[WrittenWord]) -> Sequence[WrittenWord]:
    """Return the words up to the end of a loop's first round."""
    text = " ".join(word.text for word in words)
    # A loop runs on to the end, where its last round may be cut short.
    loops = (each for each in _REPEATED.finditer(text) if len(text) - each.end() <= len(each[1]))
    if not (loop := next(loops, None)):
        return words
    starts = accumulate((len(word.text) + 1 for word in words), initial=0)
    return [
        word._replace(text=word.text[: loop.end(1) - start])
        for word, start in zip(words, starts, strict=False)
        if start < loop.end(1)
    ]


def _pieces(words: Sequence[WrittenWord], language: str) -> Iterator[WrittenWord]:
    """Cut the words where their script has no spaces. Each character takes its share of doubt."""
    text, logprobs = "", list[float]()
    for word, following in zip_longest(words, words[1:]):
        own = _NOTE.sub("", word.text)
        text, logprobs = text + own, logprobs + [word.logprob / max(len(own), 1)] * len(own)
        is_joined = following and not needs_space(word.text, following.text)
        if not text or (is_joined and language not in _SPACED_PHRASES):
            continue
        pieces, first = split_unspaced(text, language), 0
        for piece in pieces:
            own_logprob, first = sum(logprobs[first : first + len(piece)]), first + len(piece)
            yield WrittenWord(piece + " " * bool(is_joined and first == len(text)), own_logprob)
        text, logprobs = "", []


def _with_inverted_marks(tokens: list[Token], orthography: Orthography) -> list[Token]:
    """Open each Spanish question and exclamation with its mark, if the decoder has not."""
    first = 0
    for at, token in enumerate(tokens):
        if not orthography.ends_sentence(token.text):
            continue
        sentence = "".join(each.text for each in tokens[first : at + 1])
        for closing, inverted in _INVERTED.items():
            if closing in marks_of(token.text)[1] and inverted not in sentence:
                before, text = marks_of(tokens[first].text)[0], tokens[first].text
                tokens[first] = tokens[first]._replace(text=before + inverted + text[len(before) :])
        first = at + 1
    return tokens
