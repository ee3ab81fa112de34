"""The written text as tokens, each with the words that are said for it."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from lvcsr.lm.normalize.orthography import SENTENCE_MARKS, Orthography, marks_of
from lvcsr.pretrained.interface import WrittenWord
from lvcsr.transcript import Word

MOST_JOINED = 4  # tokens that are said as one, as in "$3.5 million"
_PAUSE_MARKS = SENTENCE_MARKS + ",;:"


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
    def bare(self) -> str:
        before, after = self.marks
        return self.text[len(before) : len(self.text) - len(after)]

    @property
    def pause_mark(self) -> str:
        """The comma, full stop or the like that follows it, with any quotation mark."""
        after = self.marks[1]
        at = next((at for at, mark in enumerate(after) if mark in _PAUSE_MARKS), len(after))
        return after[at:]

    @property
    def ends_sentence(self) -> bool:
        return any(mark in SENTENCE_MARKS for mark in self.marks[1])

    @property
    def has_capital(self) -> bool:
        return self.bare[:1].isupper()

    def with_mark(self, mark: str) -> "Token":
        """Return it with another `pause_mark`. The last dot of "U.S." belongs to the word."""
        text = self.text.removesuffix(self.pause_mark).rstrip()
        is_initials = self.pause_mark.startswith(".") and text[-2:-1] == "." and text[-1].isalpha()
        return self._replace(text=text + ("." + mark.removeprefix(".") if is_initials else mark))

    def with_capital(self, capital: bool = True) -> "Token":
        """Return it with or without a first capital. "iPhone" and "NASA" stay as they are."""
        at, first = len(self.marks[0]), self.bare.partition(" ")[0]
        if any(letter.isupper() for letter in first[1:]):
            return self
        letter = first[:1].upper() if capital else first[:1].lower()
        return self._replace(text=self.text[:at] + letter + self.text[at + len(first[:1]) :])


class TimedToken(NamedTuple):
    """A token of the final text, with the times and confidences of its words."""

    token: Token
    words: tuple[Word, ...]

    @property
    def start(self) -> float:
        return self.words[0].start

    @property
    def end(self) -> float:
        return self.words[-1].end


def split_tokens(
    written: Sequence[WrittenWord], orthography: Orthography, fillers: Container[str] = ()
) -> list[Token]:
    """Return a decoder's words as tokens that are all said, without the fillers.

    A mark that stands alone goes with a word.
    """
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
    return _without_fillers(tokens, fillers)


def _said_as_one(first: Token, second: Token, orthography: Orthography) -> bool:
    text = f"{first.text} {second.text}"
    if not any(map(str.isdigit, text)) and not first.text.endswith("."):
        return False
    if first.text.count(" ") >= MOST_JOINED:
        return False
    said = orthography.said(text)
    if first.text.isdigit() and len(first.text) > 4 and said[-len(second.words) :] == second.words:
        return False  # the audio will choose among the number's own readings
    return said != first.words + second.words


def _joined(first: Token, second: Token, orthography: Orthography) -> Token:
    text = f"{first.text} {second.text}".strip()
    parts, logprob = first.parts + second.parts, first.logprob + second.logprob
    return Token(text, orthography.said(text), parts, logprob)


def _without_fillers(tokens: Sequence[Token], fillers: Container[str]) -> list[Token]:
    """A filler hands its full stop to the token before, and its capital to the next."""
    kept: list[Token] = []
    parts, capital = 0, False
    for token in tokens:
        if len(token.words) == 1 and token.words[0] in fillers:
            parts += token.parts
            capital |= token.has_capital and (not kept or kept[-1].ends_sentence)
            if kept and token.ends_sentence and not kept[-1].ends_sentence:
                kept[-1] = kept[-1].with_mark(token.pause_mark)
        else:
            token = token.with_capital() if capital else token
            kept.append(token._replace(parts=token.parts + parts))
            parts, capital = 0, False
    return kept


def spelled(words: Sequence[str], orthography: Orthography) -> list[Token]:
    """Return spoken words as tokens, with only the capitals that their language always has."""
    return [Token(text, own) for text, own in orthography.written(words)]


def lowered(token: Token, orthography: Orthography) -> Token:
    """Return a token without the capital that opened a sentence. "I" keeps its own."""
    return token if spelled(token.words, orthography)[0].has_capital else token.with_capital(False)


def words_of(tokens: Sequence[Token]) -> tuple[str, ...]:
    return tuple(word for token in tokens for word in token.words)
