"""The borders between windows. A decoder ends each window with a full stop, right or not.

Windows are cut at pauses, before any word is known. So where pass 2 and the text suggest that a
sentence runs across a border, the decoder hears it again in one piece, cut where sentences end.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.pretrained.interface import Speech, WritingRequest, WrittenText
from lvcsr.writing.disputes import matches
from lvcsr.writing.drafts import Draft
from lvcsr.writing.evidence import HybridRescorer
from lvcsr.writing.tokens import TimedToken, Token, lowered, split_tokens, words_of

# The least and the most seconds that are heard on each side. Between them, a sentence's end cuts.
BEFORE, AFTER = (1.0, 3.5), (0.8, 2.0)
PREVIOUS_TOKENS = 12  # of the text before those seconds, which the decoder reads
LONGEST_PAUSE = 2.0  # seconds; after a longer one a sentence has ended
ODDS_A_SECOND = 4.0  # what a pause adds to the log-odds that a sentence ends
SURE_END = 3.0  # log-odds, above which the decoder's full stop is believed


class Side(NamedTuple):
    draft: Draft
    text: list[TimedToken]


def is_doubtful(left: Side, right: Side, rescorer: HybridRescorer) -> bool:
    """Say whether the pause and the n-grams leave it open how the border is punctuated."""
    if not left.text or not right.text:
        return False
    pause = left.draft.end - left.text[-1].end + right.text[0].start - right.draft.start
    before, after = _tokens(left.text[-2:]), _tokens(right.text[:2])
    odds = rescorer.sentence_end_odds(words_of(before), words_of(after)) + ODDS_A_SECOND * pause
    return pause < LONGEST_PAUSE and (odds < SURE_END or not before[-1].ends_sentence)


def request_across(left: Side, right: Side) -> WritingRequest:
    before, after = _heard(left, right)
    spans = (left, before[0].start, left.draft.end), (right, right.draft.start, after[-1].end)
    samples = [
        side.draft.decodable.heard[round(start * SAMPLE_RATE) : round(end * SAMPLE_RATE)]
        for side, start, end in spans
    ]
    words = words_of(_tokens([*before, *after]))
    previous = " ".join(each.token.text for each in left.text[: -len(before)][-PREVIOUS_TOKENS:])
    return WritingRequest(Speech(np.concatenate(samples)), words, previous)


def mend(left: Side, right: Side, across: WrittenText, orthography: Orthography) -> None:
    """Give the two tokens at the border the mark and the capital that they have in `across`."""
    tokens = split_tokens(across.words, orthography)
    _drop_debris(left, right, words_of(tokens))
    before, after = map(_tokens, _heard(left, right))
    owners = [token for token in tokens for _ in token.words]
    places, last = matches(words_of([*before, *after]), words_of(tokens)), len(words_of(before)) - 1
    at = places.get(last, places.get(last + 1, 0) - 1)
    if not 0 <= at < len(owners) - 1:
        return
    ending, opening = owners[at], owners[at + 1]
    mark = ending.pause_mark if ending is not opening else ""
    left.text[-1] = left.text[-1]._replace(token=before[-1].with_mark(mark))
    first = after[0].with_capital() if opening.has_capital else lowered(after[0], orthography)
    right.text[0] = right.text[0]._replace(token=first)


def _drop_debris(left: Side, right: Side, across: Sequence[str]) -> None:
    """A cut through a sound can add a word at the border, which no other listener has."""
    for (draft, text), edge, inner in (left, -1, -2), (right, 0, 1):
        if (
            len(text) < 2
            or not draft.words
            or draft.words[edge].word not in text[inner].token.words
        ):
            continue  # pass 2 has a word there too
        if set(text[edge].token.words).isdisjoint([*across, draft.words[edge].word]):
            debris = text.pop(edge).token
            if edge:
                text[-1] = text[-1]._replace(token=text[-1].token.with_mark(debris.pause_mark))


def capitalize_sentences(sides: Sequence[Side], orthography: Orthography) -> None:
    """Give a capital to the first token of the sides' texts, and to each after a full stop."""
    opens = True
    for side in sides:
        for at, (token, words) in enumerate(side.text):
            if opens and token.bare.islower():
                side.text[at] = TimedToken(token.with_capital(), words)
            is_word = token.bare.isalpha() and not orthography.is_abbreviation(token.bare)
            opens = is_word and token.marks[1] in (".", "?", "!")


def _heard(left: Side, right: Side) -> tuple[Sequence[TimedToken], Sequence[TimedToken]]:
    """Return the tokens from the start of a sentence up to the border, and on to an end."""
    before = [each for each in left.text if each.end >= left.text[-1].end - BEFORE[1]]
    after = [each for each in right.text if each.start <= right.text[0].start + AFTER[1]]
    first = max(_ends(before, 0, before[-1].end - BEFORE[0]), default=0)
    stop = min(_ends(after, after[0].start + AFTER[0], np.inf), default=len(after))
    return before[first:], after[:stop]


def _ends(text: Sequence[TimedToken], earliest: float, latest: float) -> list[int]:
    """Return the places just after the sentences that end between these seconds."""
    ends = (at for at, each in enumerate(text, 1) if each.token.ends_sentence)
    return [at for at in ends if earliest <= text[at - 1].end <= latest]


def _tokens(text: Iterable[TimedToken]) -> list[Token]:
    return [each.token for each in text]
