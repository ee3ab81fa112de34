"""Choosing among a dispute's candidates, by a log-linear model of the evidence.

The two systems make different errors. The decoder knows the language better; pass 2 knows where
sound is, and the user's words.
"""

from collections.abc import Sequence

import numpy as np

from lvcsr.transcript import Word
from lvcsr.writing.disputes import Candidate, Dispute

ACOUSTIC_UNIT = 20.0  # of the head's scores, which count every 10 ms as independent
LONG_DISPUTE = 4  # words more or fewer than pass 2 has: past this the decoder has lost its place
WORST_FIT = 1500.0  # of the head's scores below the best candidate's; tuned


def features(dispute: Dispute, words: Sequence[Word]) -> np.ndarray:
    """(candidates, features), each against the decoder's own, which must fit the audio."""
    own, rows = dispute.candidates[0], []
    sure = np.mean([words[at].confidence for at in dispute.words] or [0.5])
    neighbours = [
        words[at].word
        for at in (dispute.words.start - 1, dispute.words.stop)
        if 0 <= at < len(words)
    ]
    for each in dispute.candidates:
        acoustic = ((each.acoustic or 0) - (own.acoustic or 0)) / ACOUSTIC_UNIT
        decoder, longer = each.decoder - own.decoder, len(each.words) - len(own.words)
        rows.append(
            [
                each.rank > 0,
                each.rank > 1,
                (each.rank == 1) * sure,
                decoder / 5,
                np.arcsinh(decoder),
                np.arcsinh(acoustic),
                np.arcsinh((each.language - own.language) / 3),
                np.arcsinh(longer),
                each.unknown - own.unknown,
                bool(each.rank) * np.exp(own.decoder),
                bool(each.rank) and not own.words,
                bool(each.rank) and not each.words,
                bool(each.rank) and not own.words and each.words[0] in neighbours,
                bool(each.rank) and any(c.isdigit() for token in own.tokens for c in token.text),
            ]
        )
    return np.array(rows, float)


def choose(
    dispute: Dispute, words: Sequence[Word], weights: Sequence[float], hotword_bonus: float
) -> tuple[Candidate | None, float]:
    """The best candidate and its posterior; None where none fits, so that pass 2's words stand."""
    candidates, fits = dispute.candidates, fitting(dispute)
    if not fits.any():
        return None, 1.0
    if fits[0] and not is_lost(dispute):
        scores = features(dispute, words) @ np.array(weights)
        scores += hotword_bonus * np.array([each.hotwords for each in candidates])
    else:  # pass 2's best, in the writing that the decoder likes best
        scores = np.array(
            [each.decoder - 1e3 * abs(each.rank - 1) - 1e6 * (not each.rank) for each in candidates]
        )
    scores = np.where(fits, scores, -np.inf)
    best, chances = candidates[int(scores.argmax())], np.exp(scores - scores.max())
    same = np.array([each.words == best.words for each in candidates])
    return best, float(chances[same].sum() / chances.sum())


def fitting(dispute: Dispute) -> np.ndarray:
    """(candidates,) which fit the audio. However fluent the others are, they were not said."""
    scores = np.array([each.acoustic for each in dispute.candidates], float)  # None is NaN
    return scores >= np.fmax.reduce(scores) - WORST_FIT


def is_lost(dispute: Dispute) -> bool:
    """Whether the decoder has repeated itself, skipped a stretch or run on."""
    written, heard = len(dispute.candidates[0].words), len(dispute.words)
    return abs(written - heard) > LONG_DISPUTE + min(written, heard) / 2
