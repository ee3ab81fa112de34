"""The stretches of a window that are decoded again, and putting their new text in place."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from lvcsr.features.filterbank import FRAME_SECONDS
from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.writing.arbitration import LONG_DISPUTE, Comparison, is_weighed
from lvcsr.writing.assembly import timed
from lvcsr.writing.drafts import Draft
from lvcsr.writing.tokens import TimedToken, lowered

CONTEXT_WORDS = 2  # that are decoded with a stretch, on each side where no pause sets it off
PAUSE = 0.3  # seconds, which set a stretch off
MARGIN = 0.25  # seconds of such a pause that are decoded with it
SKIPPED_WORDS = 3  # fewer than pass 2 has, from which the decoder is taken to have skipped
HEARD_SURELY = 0.6  # pass 2's mean confidence in a few words that the decoder left out
ADDED_SURELY = 0.7  # the mean confidence that words need to be added to a text that fits
ADDED_ALONE = 0.5  # the same, where they would be the only words
PUNCTUATES_SURELY = 0.5  # and that they need to change the marks around them
UNWRITTEN_SECONDS = 0.25  # of speech with no word, for which the decoder is asked
SENTENCE_PAUSE = 0.8  # seconds, which part sentences even where the text has no stop
SHORTEST_SENTENCE = 2.0  # seconds; a shorter one is escalated with its neighbour


class Stretch(NamedTuple):
    """New text will replace the old from `start` to `end` seconds."""

    draft: Draft  # what is decoded: the stretch, and some context
    start: float
    end: float
    least_confidence: float = 0.0  # of the new words, below which the old text stays


def lost_stretches(draft: Draft, comparison: Comparison) -> Iterator[Stretch]:
    """Yield where the decoder skipped, looped or ran on.

    It also passes over a quiet answer between loud sentences, which it hears when that is alone.
    """
    for dispute in comparison.disputes:
        span, written = dispute.words, len(dispute.candidates[0].words)
        if not span:
            continue
        stretch, is_set_off = _around(draft, span)
        is_sure = dispute.confidence >= HEARD_SURELY
        skipped = len(span) - written >= SKIPPED_WORDS or (is_set_off and not written)
        is_sure |= len(span) - written > LONG_DISPUTE
        if not is_weighed(dispute):
            yield stretch
        elif skipped and is_sure:
            yield stretch._replace(least_confidence=ADDED_SURELY)


def _around(draft: Draft, span: range) -> tuple[Stretch, bool]:
    """Return the stretch of some words, and whether pauses set it off on both sides."""
    words = draft.words
    first, last = words[span.start].start, words[span.stop - 1].end
    start = words[span.start - 1].end if span.start else draft.start
    end = words[span.stop].start if span.stop < len(words) else draft.end
    left = not span.start or first - start >= PAUSE
    right = span.stop == len(words) or end - last >= PAUSE
    wide_start = max(start, first - MARGIN)
    wide_end = min(end, last + MARGIN)
    if not left:
        wide_start = words[max(0, span.start - CONTEXT_WORDS)].start
    if not right:
        wide_end = words[min(len(words), span.stop + CONTEXT_WORDS) - 1].end
    return Stretch(draft.between(wide_start, wide_end), start, end), left and right


def unwritten_stretches(draft: Draft, text: Sequence[TimedToken]) -> Iterator[Stretch]:
    """Yield where the head hears speech, but neither pass 2 nor the decoder has a word."""
    written = (word for each in text for word in each.words)
    spans = [(each.start, each.end) for each in (*written, *draft.words)]
    spans = sorted([*spans, *draft.fillers]) if spans else []  # a lone "up" passes for "uh"
    start = draft.start
    for end, following in (*spans, (draft.end, draft.end)):
        end = min(end, draft.end)
        if end - start >= UNWRITTEN_SECONDS:
            first, stop = (round(time / FRAME_SECONDS) for time in (start, end))
            is_speech = draft.decodable.speech[first:stop] > 0.5
            # Sound that runs on from a word, or into one, is that word's.
            quiet = np.flatnonzero(np.r_[start == draft.start, ~is_speech, end == draft.end])
            inner = np.flatnonzero(is_speech)
            inner = inner[(quiet.min(initial=stop) <= inner) & (inner + 1 < quiet.max(initial=0))]
            if len(heard := (first + inner) * FRAME_SECONDS) * FRAME_SECONDS >= UNWRITTEN_SECONDS:
                edges = max(start, heard[0] - MARGIN), min(end, heard[-1] + MARGIN)
                least = ADDED_SURELY if spans else ADDED_ALONE
                yield Stretch(draft.between(*edges), start, end, least)
        start = max(start, following)


def doubtful_stretches(
    draft: Draft, text: Sequence[TimedToken], threshold: float
) -> Iterator[Stretch]:
    """Yield the runs of sentences that each have over `threshold` expected errors a second."""
    cuts = [0]
    for at, (token, following) in enumerate(pairwise(text), 1):
        ends = token.token.ends_sentence or following.start - token.end >= SENTENCE_PAUSE
        is_long = min(token.end - text[cuts[-1]].start, text[-1].end - following.start)
        if ends and is_long >= SHORTEST_SENTENCE:
            cuts.append(at)
    runs: list[list[int]] = []
    for first, stop in pairwise([*cuts, len(text)] if text else []):
        errors = sum(1 - word.confidence for each in text[first:stop] for word in each.words)
        if errors > threshold * (text[stop - 1].end - text[first].start + 2 * MARGIN):
            runs += [[runs.pop()[0] if runs and runs[-1][1] == first else first, stop]]
    for first, stop in runs:
        start = (text[first - 1].end + text[first].start) / 2 if first else draft.start
        end = (text[stop - 1].end + text[stop].start) / 2 if stop < len(text) else draft.end
        edges = max(start, text[first].start - PAUSE), min(end, text[stop - 1].end + PAUSE)
        yield Stretch(draft.between(*edges), start, end)


def grafted(
    text: Sequence[TimedToken],
    new: Sequence[TimedToken],
    stretch: Stretch,
    orthography: Orthography,
    is_common: Callable[[str], bool],
) -> list[TimedToken]:
    """Return the text with a stretch replaced. The new text also punctuates the two joints."""
    before, old, after = _divided(text, stretch)
    new_before, inside, new_after = _divided(new, stretch)
    sure = fmean([word.confidence for each in inside for word in each.words] or [-1])
    if sure < stretch.least_confidence or (stretch.least_confidence and len(inside) < len(old)):
        return list(text)
    if sure < PUNCTUATES_SURELY:
        new_before = new_after = ()
    left, middle, right = ([each.token for each in part] for part in (before, inside, after))
    if left and new_before and left[-1].words == new_before[-1].token.words:
        left[-1] = left[-1].with_mark(new_before[-1].token.pause_mark)
    if not (right and new_after and right[0].words == new_after[0].token.words):
        # Whatever ends the decoder's speech gets a full stop, so the old mark is the surer one.
        old_mark = old[-1].token.pause_mark if old else ","
        goes_on = right and not right[0].has_capital and after[0].start - inside[-1].end < PAUSE
        ended = old and old[-1].token.ends_sentence and not middle[-1].ends_sentence
        if ended or (goes_on and middle[-1].ends_sentence):
            middle[-1] = middle[-1].with_mark(old_mark)
    for ending, opening in (left, middle), (middle, right):
        if opening and (not ending or ending[-1].ends_sentence):
            opening[0] = opening[0].with_capital()
        elif opening and is_common(opening[0].words[0]):
            opening[0] = lowered(opening[0], orthography)
    words = [word for each in (*before, *inside, *after) for word in each.words]
    return timed([*left, *middle, *right], words)


def _divided(text: Sequence[TimedToken], stretch: Stretch) -> tuple[Sequence[TimedToken], ...]:
    """Return the tokens whose middles lie before the stretch, in it, and after it."""
    first, stop = (
        sum(each.start + each.end < 2 * time for each in text)
        for time in (stretch.start, stretch.end)
    )
    return text[:first], text[first:stop], text[stop:]
