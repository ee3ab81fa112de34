"""Where the decoder's text and pass 2's words differ, and what may stand there."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from rapidfuzz.distance import Levenshtein

from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.transcript import Word
from lvcsr.writing.tokens import Token, capitalized, spelled

Words = tuple[str, ...]
MOST_RIVALS = 3  # word sequences of pass 2 for one dispute
SURE_ANCHOR = 0.9  # the confidence at which one agreed word keeps two disputes apart


@dataclass(eq=False)
class Candidate:
    """One way to fill a dispute, and the evidence for it. Scores are natural logarithms."""

    tokens: list[Token]
    rank: int  # 0 for the decoder's own; from 1, its place among pass 2's
    decoder: float = 0.0  # of its tokens and the one after them
    acoustic: float | None = None  # None if it does not fit the audio
    language: float = 0.0
    unknown: int = 0  # words that the lexicon lacks
    hotwords: int = 0
    times: list[tuple[float, float]] = field(default_factory=list)  # of its words and neighbours

    @property
    def words(self) -> Words:
        return tuple(word for token in self.tokens for word in token.words)


@dataclass
class Dispute:
    """The decoder's `tokens` stand where pass 2 has `words`. On both sides the two agree."""

    tokens: range
    words: range
    candidates: list[Candidate] = field(default_factory=list)


def find_disputes(tokens: Sequence[Token], words: Sequence[Word]) -> list[Dispute]:
    """A token is agreed on only if all of its words are, in a row."""
    written = [word for token in tokens for word in token.words]
    places = _matches(written, [word.word for word in words])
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
    return _merged(disputes, words)


def _merged(disputes: Sequence[Dispute], words: Sequence[Word]) -> list[Dispute]:
    """A doubtful word between two disputes is likely a piece of the same mishearing."""
    merged: list[Dispute] = []
    for each in disputes:
        between = words[merged[-1].words.stop : each.words.start] if merged else ()
        if len(between) == 1 and between[0].confidence < SURE_ANCHOR:
            first = merged.pop()
            tokens = range(first.tokens.start, each.tokens.stop)
            each = Dispute(tokens, range(first.words.start, each.words.stop))
        merged.append(each)
    return merged


def _matches(first: Sequence[str], second: Sequence[str]) -> dict[int, int]:
    """The place in `second` of each word of `first` that the two share."""
    blocks = Levenshtein.opcodes(first, second).as_matching_blocks()
    return {block.a + at: block.b + at for block in blocks for at in range(block.size)}


def rivals(words: Sequence[Word], sentences: Sequence[Words], span: range) -> list[Words]:
    """A span of pass 2's words, and then what its next best sentences have there."""
    best = tuple(word.word for word in words)
    found = {best[span.start : span.stop]: None}
    for sentence in sentences:
        places = {-1: -1, len(best): len(sentence), **_matches(best, sentence)}
        if span.start - 1 in places and span.stop in places and len(found) < MOST_RIVALS:
            found[sentence[places[span.start - 1] + 1 : places[span.stop]]] = None
    return list(found)


def writings(
    words: Words,
    tokens: Sequence[Token],
    span: range,
    spellings: Mapping[Words, str],
    orthography: Orthography,
) -> Iterator[list[Token]]:
    """How pass 2's `words` may be written in place of tokens[span]. The decoder will choose."""
    if not words:
        yield []
        return
    replaced = [tokens[at] for at in span]
    # A word that the decoder wrote keeps its capitals.
    known = {each.words: each.text.strip("".join(each.marks)) for each in replaced[1:]}
    plain = [
        each._replace(text=known.get(each.words, each.text)) for each in spelled(words, orthography)
    ]
    if replaced:
        plain[-1] = plain[-1]._replace(text=plain[-1].text + replaced[-1].marks[1])
    versions = [plain]
    if span.start == 0 or (
        not replaced and span.stop < len(tokens) and tokens[span.start - 1].ends_sentence
    ):
        versions = [[capitalized(plain[0]), *plain[1:]]]
    elif tokens[span.start - 1].ends_sentence or any(each.text[:1].isupper() for each in replaced):
        versions.append([capitalized(plain[0]), *plain[1:]])
    if len(plain) in (2, 3) and any(each.text[:1].isupper() for each in replaced):
        versions.append(list(map(capitalized, plain)))
    for version, _ in groupby(respelled(each, spellings) for each in versions):
        yield version


def respelled(tokens: Sequence[Token], spellings: Mapping[Words, str]) -> list[Token]:
    """With the user's spelling wherever whole tokens say one of the user's terms."""
    result: list[Token] = []
    longest, at = max(map(len, spellings), default=0), 0
    while at < len(tokens):
        for count in range(min(longest, len(tokens) - at), 0, -1):
            own = tokens[at : at + count]
            words = tuple(word for token in own for word in token.words)
            if (text := spellings.get(words)) and not any(each.ends_sentence for each in own[:-1]):
                after = "" if text.endswith(own[-1].marks[1]) else own[-1].marks[1]
                token = Token(own[0].marks[0] + text + after, words)
                opens = (
                    text.islower()
                    and own[0].text[:1].isupper()
                    and (not result or result[-1].ends_sentence)
                )
                result.append(capitalized(token) if opens else token)
                at += count
                break
        else:
            result.append(tokens[at])
            at += 1
    return result
