"""Keeping repeats and false starts, which a decoder that learnt from subtitles leaves out.

Pass 2 hears most of them, but both the decoder and the n-grams vote against them in a dispute.
"""

from collections.abc import Iterator, Sequence

import numpy as np

VERBATIM_BONUS = 15.0  # in the log-odds of the arbitration, for a clear repeat
LONGEST_REPEAT = 4  # words
CLEAR_GAIN = 300.0  # of the head's scores: about what one more word gains where it was said
LEFT_OUT_SHARE = 0.4  # of a repeat's bonus, for other words that the decoder left out

Words = tuple[str, ...]


def find_repeats(words: Sequence[str]) -> Iterator[range]:
    """Yield each run of words that is said again at once, as "I was" in "I was, I was there"."""
    at = 0
    while at < len(words):
        for length in range(LONGEST_REPEAT, 0, -1):
            if words[at : at + length] == words[at + length : at + 2 * length]:
                yield range(at, at + length)
                at += length
                break
        else:
            at += 1


def verbatim_evidence(
    before: Words, candidates: Sequence[Words], after: Words, gains: np.ndarray
) -> np.ndarray:
    """Return how clearly each candidate restores something that the first one leaves out.

    `gains` says by how much each fits the audio better than the first. A clear repeat gets 1.
    """
    before, after = before[-LONGEST_REPEAT:], after[:LONGEST_REPEAT]
    repeats = np.array([len(list(find_repeats(before + own + after))) for own in candidates])
    is_longer = np.array([len(own) > len(candidates[0]) for own in candidates])
    clarity = np.nan_to_num(gains) / CLEAR_GAIN
    restored = (repeats > repeats[0]) * clarity.clip(0, 1)
    return restored + LEFT_OUT_SHARE * is_longer * (clarity - 1).clip(0, 1)
