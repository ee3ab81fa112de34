"""Marks and capitals where words were changed, where they lapsed, and in quotations."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.writing.arbitration import Choice, Comparison
from lvcsr.writing.disputes import Dispute
from lvcsr.writing.tokens import TimedToken, Token, lowered, spelled

LAPSE_WORDS = 45  # in a row with no mark, which no sentence has
SHORTEST_CLAUSE = 4  # words; fewer that are added after a mark open what follows it
CLAUSE_PAUSE = 0.3  # seconds, after which such a clause leaves the mark before it in place
_FEW_CAPITALS = "en", "fr"  # languages in which no common noun has one
_CLOSERS = {'"': '"', "“": "”", "«": "»", "'": "'", "‘": "’"}


class Junction(NamedTuple):
    """The tokens that fill a dispute, with their neighbours as they are then written."""

    before: Token | None
    tokens: list[Token]
    after: Token | None

    @property
    def texts(self) -> list[str]:
        return [each.text for each in (self.before, *self.tokens, self.after) if each]


def punctuations(
    comparison: Comparison, dispute: Dispute, choice: Choice, orthography: Orthography
) -> list[Junction]:
    """Return the ways to punctuate a settled dispute, for the decoder to choose from.

    The first keeps the ends of sentences where the decoder had put them.
    """
    tokens, span = comparison.tokens, dispute.tokens
    if choice.candidate:
        own = choice.candidate.tokens
    else:
        own = spelled([comparison.heard[at].word for at in dispute.words], orthography)
    before = tokens[span.start - 1] if span.start else None
    junction = Junction(before, own, tokens[span.stop] if span.stop < len(tokens) else None)
    if choice.candidate and not choice.candidate.rank:
        return [junction]
    heard = comparison.heard[max(0, dispute.words.start - 1) :][:2]
    follows_pause = heard[-1].start - heard[0].end >= CLAUSE_PAUSE if heard else False
    return _around(junction, tokens[span.start : span.stop], follows_pause, orthography)


def _around(
    correction: Junction, replaced: Sequence[Token], follows_pause: bool, orthography: Orthography
) -> list[Junction]:
    before, tokens, after = correction
    last = replaced[-1] if replaced else before
    mark = last.pause_mark if last else ""
    opened = last is None or last.ends_sentence  # so the capital of `after` may not be a name's
    bases = [correction]
    if not tokens and before and not opened:
        mark = before.pause_mark
    elif not replaced and before and mark:  # the added words may come before the mark
        joined = [lowered(tokens[0], orthography), *tokens[1:]]
        is_clause = len(tokens) >= SHORTEST_CLAUSE
        bases.insert(
            bool(after) or (is_clause and follows_pause),
            Junction(before.with_mark(""), joined, after),
        )
        mark = "" if after and not is_clause else mark
    found: dict[tuple[str, ...], Junction] = {}
    for base in bases:
        for each in (mark, "", ",", orthography.full_stop, "?"):
            way = _with_mark(base, each)
            ending = way.tokens[-1] if way.tokens else way.before
            ways = [way]
            if after and (ending is None or ending.ends_sentence):
                ways = [way._replace(after=after.with_capital())]
            elif after and opened:
                ways.insert(0, way._replace(after=lowered(after, orthography)))
            found |= {tuple(each.texts): each for each in ways}
    return list(found.values())


def _with_mark(junction: Junction, mark: str) -> Junction:
    before, tokens, _ = junction
    if tokens:
        return junction._replace(tokens=[*tokens[:-1], tokens[-1].with_mark(mark)])
    return junction._replace(before=before and before.with_mark(mark))


def has_lapsed(tokens: Sequence[Token]) -> bool:
    """Say whether the decoder has stopped punctuating."""
    marked = [-1, *(at for at, token in enumerate(tokens) if token.pause_mark), len(tokens)]
    return any(b - a > LAPSE_WORDS for a, b in zip(marked, marked[1:], strict=False))


def with_lost_stops(
    text: Sequence[TimedToken], is_common: Callable[[str], bool], orthography: Orthography
) -> list[TimedToken]:
    """On hard speech a decoder may still start a sentence with a capital, but end none."""
    text = list(text)
    for at in range(1, len(text) - 1) if orthography.code in _FEW_CAPITALS else ():
        before, own, after = (each.token for each in text[at - 1 : at + 2])
        opens = lowered(own, orthography) != own and len(own.bare) > 1 and is_common(own.words[0])
        in_a_name = before.has_capital or lowered(after, orthography) != after
        follows_pause = text[at].start - text[at - 1].end >= CLAUSE_PAUSE
        if opens and follows_pause and not (in_a_name or before.marks[1] or own.marks[0]):
            text[at - 1] = text[at - 1]._replace(token=before.with_mark(orthography.full_stop))
    return text


def with_paired_quotes(tokens: Sequence[Token]) -> list[Token]:
    """Return the tokens without the quotation marks that have no partner.

    An apostrophe stays where it may be part of a word, as in "'em", "goin'" and "boys'".
    """
    tokens = list(tokens)
    strays: list[tuple[int, int, str]] = []  # the token, its side, and the mark
    waiting: list[tuple[int, int, str]] = []
    for at, token in enumerate(tokens):
        before, after = token.marks
        waiting += [(at, 0, mark) for mark in before if mark in _CLOSERS]
        for mark in (mark for mark in after if mark in _CLOSERS.values()):
            opened = [each for each in waiting if _CLOSERS[each[2]] == mark]
            if opened:
                waiting.remove(opened[-1])
            else:
                strays.append((at, 1, mark))
    for at, side, mark in strays + waiting:
        token, marks = tokens[at], list(tokens[at].marks)
        in_word = r"(?i)\W*['’](em|til|cause|tis|twas|\d\ds?)\W*|.*(s|in)['’]\W*"
        if mark not in "'’" or not re.fullmatch(in_word, token.text):
            marks[side] = marks[side].replace(mark, "", 1).strip()
            tokens[at] = token._replace(text=token.bare.join(marks))
    return tokens
