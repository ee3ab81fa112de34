"""Where the decoder's text and pass 2's words differ."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from rapidfuzz.distance import Levenshtein

from lvcsr.lm.normalize.readings import readings
from lvcsr.transcript import Word
from lvcsr.writing.drafts import Words
from lvcsr.writing.tokens import Token, words_of

SURE_ANCHOR = 0.9  # the confidence at which one agreed word keeps two disputes apart


@dataclass(eq=False)
class Candidate:
    """One way to fill a dispute, and the evidence for it. Scores are natural logarithms."""

    tokens: list[Token]
    rank: int  # 0 for the decoder's own; from 1, its place among pass 2's
    decoder: float = 0.0  # of its tokens and those just after them
    acoustic: float | None = None  # None if it does not fit the audio
    language: float = 0.0
    unknown: int = 0  # words that the lexicon lacks
    hotwords: int = 0
    times: list[tuple[float, float]] = field(default_factory=list)  # of its words and neighbours
    phone_seconds: float = 0.1  # the mean length of their phones

    @property
    def words(self) -> Words:
        return words_of(self.tokens)


@dataclass
class Dispute:
    """The decoder's `tokens` stand where pass 2 has `words`. On both sides the two agree."""

    tokens: range
    words: range
    candidates: list[Candidate] = field(default_factory=list)
    confidence: float = 0.5  # the mean of pass 2's words, if it has any here
    is_faint: bool = False  # whether they are far quieter than the window's other words


def as_heard(tokens: Sequence[Token], words: Sequence[Word], language: str) -> list[Token]:
    """Return the tokens, each with that reading of it which is nearest to pass 2's words."""
    tokens = list(tokens)
    for dispute in _differences(tokens, words):
        heard, span = [words[at].word for at in dispute.words], dispute.tokens
        for at in span:
            before, after = words_of(tokens[span.start : at]), words_of(tokens[at + 1 : span.stop])
            ways = [tokens[at]._replace(words=own) for own in readings(tokens[at].text, language)]
            ways += _as_acronym(tokens[at], heard)
            tokens[at] = min(
                ways or [tokens[at]],
                key=lambda way: Levenshtein.distance([*before, *way.words, *after], heard),
            )
    return tokens


def _as_acronym(token: Token, heard: Sequence[str]) -> list[Token]:
    """What was said letter by letter is written in capitals."""
    letters = " ".join(token.bare.lower())
    if (
        len(token.bare) < 2
        or not token.bare.isalpha()
        or f" {letters} " not in f" {' '.join(heard)} "
    ):
        return []
    return [token._replace(text=token.text.upper(), words=tuple(letters.split()))]


def find_disputes(tokens: Sequence[Token], words: Sequence[Word]) -> list[Dispute]:
    """A doubtful word between two disputes is likely a piece of the same mishearing."""
    merged: list[Dispute] = []
    for each in _differences(tokens, words):
        between = words[merged[-1].words.stop : each.words.start] if merged else ()
        if len(between) == 1 and between[0].confidence < SURE_ANCHOR:
            first = merged.pop()
            span = range(first.tokens.start, each.tokens.stop)
            each = Dispute(span, range(first.words.start, each.words.stop))
        each.confidence = fmean([words[at].confidence for at in each.words] or [each.confidence])
        merged.append(each)
    return merged


def _differences(tokens: Sequence[Token], words: Sequence[Word]) -> list[Dispute]:
    """A token is agreed on only if all of its words are, in a row."""
    places = matches(words_of(tokens), [word.word for word in words])
    disputes, next_token, next_word, at = [], 0, 0, 0
    for number, token in enumerate(tokens):
        own = [places.get(at + offset) for offset in range(len(token.words))]
        at += len(own)
        if (first := own[0]) is None or own != list(range(first, first + len(own))):
            continue
        if (number, first) != (next_token, next_word):
            disputes.append(Dispute(range(next_token, number), range(next_word, first)))
        next_token, next_word = number + 1, first + len(own)
    if (next_token, next_word) != (len(tokens), len(words)):
        disputes.append(Dispute(range(next_token, len(tokens)), range(next_word, len(words))))
    return disputes


def matches(first: Sequence[str], second: Sequence[str]) -> dict[int, int]:
    """Return the place in `second` of each word of `first` that the two share."""
    blocks = Levenshtein.opcodes(first, second).as_matching_blocks()
    return {block.a + at: block.b + at for block in blocks for at in range(block.size)}
