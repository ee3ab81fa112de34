"""How well each aligned word fits its sound, as the probability that it is what was said."""

import numpy as np

from lvcsr.acoustic.interface import Acoustics, Decodable
from lvcsr.acoustic.scorer import Scorer, score_all
from lvcsr.search.alignment import Alignment
from lvcsr.verifying.verifier import Verifier

# (slope, intercept) of logistic models, for a text in which one word in twenty is wrong.
# `benchmarks/fit.py` measures them.
BY_VERDICT = (0.63, 3.3)
BY_LOSS = (-1.1, 7.0)


class FitScorer:
    """Asks the model's verifier, or without one, compares each word with the best states."""

    def __init__(self, acoustics: Acoustics, lm_weight: float) -> None:
        self._verifier = Verifier.of(acoustics)
        # The language weight is the scale of a model's scores, whatever its kind.
        self._scale = lm_weight * acoustics.frame_seconds

    def __call__(self, decodable: Decodable, alignment: Alignment) -> np.ndarray:
        """(words,) for the words of the alignment. Its pauses get 1."""
        fits, is_word = np.ones(len(alignment.pronunciation)), alignment.pronunciation != 0
        if not is_word.any():
            return fits
        if self._verifier:
            slope, intercept = BY_VERDICT
            rivals = self._verifier.rivals(decodable.scorer(second_pass=True))
            evidence = self._verifier.verdicts(rivals, alignment)
        else:
            slope, intercept = BY_LOSS
            evidence = self._losses(decodable.aligner(), alignment)[is_word]
        fits[is_word] = 0.5 + 0.5 * np.tanh((slope * evidence + intercept) / 2)
        return fits

    def _losses(self, scorer: Scorer, alignment: Alignment) -> np.ndarray:
        """(words,) the logarithm of what each loses in a second against the frames' best states."""
        scores = score_all(scorer)[: len(alignment.state)]
        lost = scores.max(axis=1) - scores[np.arange(len(scores)), alignment.state]
        edges = alignment.unit_frames()[alignment.unit_starts]
        totals = np.append(0, lost.cumsum())[edges]
        return np.log1p(np.diff(totals) / np.diff(edges).clip(1) / self._scale)
