"""The borders between windows. A decoder ends each window with a full stop, right or not.

So where a sentence may go on across a border, it hears the seconds on both sides as one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.pretrained.interface import Speech, WritingRequest, WrittenText
from lvcsr.writing.disputes import matches
from lvcsr.writing.drafts import Draft
from lvcsr.writing.evidence import HybridRescorer
from lvcsr.writing.tokens import TimedToken, lowered, split_tokens, words_of

BEFORE, AFTER = 2.5, 1.8  # seconds of speech that are heard on each side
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
    before, after = ([each.token for each in own] for own in (left.text[-2:], right.text[:2]))
    odds = rescorer.sentence_end_odds(words_of(before), words_of(after)) + ODDS_A_SECOND * pause
    return pause < LONGEST_PAUSE and (odds < SURE_END or not before[-1].ends_sentence)


def request_across(left: Side, right: Side) -> WritingRequest:
    before, after = _heard(left, right)
    spans = (left, before[0].start, left.draft.end), (right, right.draft.start, after[-1].end)
    samples = [
        side.draft.decodable.heard[round(start * SAMPLE_RATE) : round(end * SAMPLE_RATE)]
        for side, start, end in spans
    ]
    words = words_of([each.token for each in (*before, *after)])
    previous = " ".join(each.token.text for each in left.text[: -len(before)][-12:])
    return WritingRequest(Speech(np.concatenate(samples)), words, previous)


def mend(left: Side, right: Side, across: WrittenText, orthography: Orthography) -> None:
    """Give the two tokens at the border the mark and the capital that they have in `across`."""
    before, after = ([each.token for each in own] for own in _heard(left, right))
    tokens = split_tokens(across.words, orthography)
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
    before = [each for each in left.text if each.end >= left.text[-1].end - BEFORE]
    return before, [each for each in right.text if each.start <= right.text[0].start + AFTER]
