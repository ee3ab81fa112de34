"""What may stand in a dispute: versions of the decoder's own tokens, and pass 2's words."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from rapidfuzz.distance import Levenshtein

from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.lm.normalize.readings import in_digits, readings
from lvcsr.writing.disputes import Dispute, matches
from lvcsr.writing.drafts import Draft, Words
from lvcsr.writing.tokens import Token, spelled, words_of

MOST_RIVALS = 3  # word sequences of pass 2 for one dispute
MOST_READINGS = 3  # of one token, besides the one that is nearest to pass 2's words
MOST_VERSIONS = 8  # of the decoder's own tokens
LONGEST_NUMBER = 12  # words
_REPEATED_DIGIT = re.compile(r"(\d)([- ]?\1){2,}")
_DOMAIN = re.compile(r"(?<=\w)\.(com|org|net|gov|edu|io)\b")


def own_versions(own: Sequence[Token], heard: Words, orthography: Orthography) -> list[list[Token]]:
    """Return the decoder's tokens, and the versions of them between which only sound can decide.

    Those are other readings, other counts of a repeated word or digit, and the signs of an address.
    A decoder counts badly, and adds ".com" to what looks like one.
    """
    versions = [list(own), *_recounted(own, len(heard))]
    for at, token in enumerate(own):
        ways = [
            Token(text, words)
            for text in (token.text, *_edits(token.text))
            for words in readings(text, orthography.language)
            if words != token.words
        ]
        changed = [[*own[:at], way, *own[at + 1 :]] for way in ways]
        changed.sort(key=lambda each: Levenshtein.distance(words_of(each), heard))
        versions += changed[:MOST_READINGS]
    return versions[:MOST_VERSIONS]


def _recounted(own: Sequence[Token], heard: int) -> Iterator[list[Token]]:
    at = 0
    for words, same in groupby(own, lambda token: token.words):
        count = len(list(same))
        if count >= 3:
            fitting = count - round((len(words_of(own)) - heard) / len(words))
            for wanted in sorted({fitting, fitting - 1, fitting + 1} & set(range(2, count))):
                yield [*own[: at + wanted - 1], *own[at + count - 1 :]]
        at += count


def _edits(text: str) -> Iterator[str]:
    for run in _REPEATED_DIGIT.finditer(text):
        yield text[: run.start(2)] + text[run.end() :]
        yield text[: run.end()] + run[2] + text[run.end() :]
    if domain := _DOMAIN.search(text):
        yield text[: domain.start()] + text[domain.end() :]
        if "@" not in text:
            dots = (at for at in range(1, domain.start()) if text[at] == ".")
            yield from (f"{text[:at]}@{text[at + 1 :]}" for at in dots)


def rivals(draft: Draft, span: range, count: int) -> list[Words]:
    """Return a span of pass 2's words, and then what its `count` next best sentences have there.

    They come from the lattice around the span, since whole sentences would differ mostly elsewhere.
    """
    first = max(0, span.start - 1)
    around = draft.words[first : span.stop + 1]
    best, inner = tuple(word.word for word in around), range(span.start - first, span.stop - first)
    found = {best[inner.start : inner.stop]: None}
    start = around[0].start if span.start else draft.start
    end = around[-1].end if span.stop < len(draft.words) else draft.end + 0.01
    for sentence in draft.sentences(start, end, count) if count else ():
        places = {-1: -1, len(best): len(sentence), **matches(best, sentence)}
        if inner.start - 1 in places and inner.stop in places and len(found) < MOST_RIVALS:
            found[sentence[places[inner.start - 1] + 1 : places[inner.stop]]] = None
    return list(found)


def writings(
    words: Words, tokens: Sequence[Token], dispute: Dispute, orthography: Orthography
) -> list[list[Token]]:
    """Return how pass 2's `words` may be written in a dispute. The decoder will choose."""
    if not words:
        return [[]]
    span = dispute.tokens
    replaced = list(tokens[span.start : span.stop])
    opens = span.start == 0 or tokens[span.start - 1].ends_sentence
    versions = []
    for plain in _spellings(words, replaced, opens, orthography):
        if replaced:
            plain[-1] = plain[-1].with_mark(replaced[-1].pause_mark)
        has_names = any(each.has_capital for each in replaced[opens:])
        if not opens or (span.start and replaced and not replaced[0].has_capital):
            versions.append(plain)
        if opens or has_names:
            versions.append([plain[0].with_capital(), *plain[1:]])
        if has_names and len(plain) in (2, 3):
            versions.append([each.with_capital() for each in plain])
    return list({tuple(each.text for each in own): own for own in versions}.values())


def _spellings(
    words: Words, replaced: Sequence[Token], opens: bool, orthography: Orthography
) -> list[list[Token]]:
    """What the decoder wrote keeps its digits and capitals. Other numbers may take digits too."""
    known = {
        said: each.with_mark("").text
        for at, each in enumerate(replaced)
        if at or not (opens and each.bare.istitle())
        for said in (each.words, *readings(each.text, orthography.language))
        if each.bare == each.with_mark("").text or not each.bare.isalpha()
    }
    versions: list[list[Token]] = []
    for with_digits in True, False:
        tokens: list[Token] = []
        at = plain = 0  # the words from `plain` to `at` are still to be spelled
        while at < len(words):
            if token := _token_from(words[at:], known, with_digits, orthography):
                tokens += [*spelled(words[plain:at], orthography), token]
                plain = at + len(token.words)
            at = max(at + 1, plain)
        versions.append([*tokens, *spelled(words[plain:], orthography)])
    return versions


def _token_from(
    words: Words, known: dict[Words, str], with_digits: bool, orthography: Orthography
) -> Token | None:
    """Return the longest token that the first words make, unless that is just the first word."""
    for count in range(min(len(words), LONGEST_NUMBER), 0, -1):
        own = words[:count]
        if own in known:
            return Token(known[own], own)
        if with_digits and (number := in_digits(own, orthography.language)):
            return Token(number, own)
        if count >= 2 + ("a" in own or "i" in own) and all(len(word) == 1 for word in own):
            return Token("".join(own).upper(), own)
    return None
