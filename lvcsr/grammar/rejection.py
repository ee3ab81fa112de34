"""The garbage model: a loop of phones that competes with the grammar for each utterance."""

import math
from dataclasses import dataclass, field

import numpy as np

from lvcsr.acoustic.scorer import Scorer, state_score
from lvcsr.model.tuning import Tuning
from lvcsr.runtime.compiled import kernel
from lvcsr.search.alignment import align_states
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.language_models.phones import PhoneLoop
from lvcsr.search.settings import SearchSettings
from lvcsr.verifying.verifier import Verifier

MAX_TOKENS = 1000
STRETCH_SECONDS = 0.6
DOUBTFUL = -1.0  # the verdict on a lone word that the usual threshold just accepts
DOUBT_PER_WORD = (
    1.0  # each further word, up to three, lowers that: a sentence is seldom met by chance
)


@dataclass(frozen=True)
class GarbageModel:
    loop: PhoneLoop
    rival: Decoder  # the grammar's
    tuning: Tuning
    verifier: Verifier | None = None
    # The ids of names, which their own takes judge.
    taught: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))

    def wins(self, scorer: Scorer, result: SearchResult) -> bool:
        """Whether the utterance is something other than the sentence that the search found."""
        words = result.lattice.word[result.word_arcs]
        if result.complete and len(words) and np.isin(words, self.taught).all():
            return False
        threshold = self.tuning.rejection_threshold
        return self.doubt(scorer, result) > threshold or self.misfit(scorer, result) > threshold

    def doubt(self, scorer: Scorer, result: SearchResult) -> float:
        """The verifier's mean verdict, on the scale of `misfit`."""
        arcs = result.word_arcs[~np.isin(result.lattice.word[result.word_arcs], self.taught)]
        if not self.verifier or not result.complete or not len(arcs):
            return 0.0
        verdict = self.verifier.verified(self.rival, scorer, result).lattice.verdict
        assert verdict is not None
        least = DOUBTFUL - DOUBT_PER_WORD * min(len(result.word_arcs) - 1, 3)
        return Tuning.rejection_threshold + least - float(verdict[arcs].mean())

    def misfit(self, scorer: Scorer, result: SearchResult) -> float:
        """The log-likelihood ratio, per frame, of the phone loop to the grammar's sentence.

        It is the worse of two averages. One is over the sentence's words alone, or a short word
        forced into a long noise would seem to fit. The other is over the worst stretch, or a long
        sentence would hide a wrong word.
        """
        lattice, words = result.lattice, result.word_arcs
        if not result.complete or not len(words):
            return math.inf
        phones = self.loop.first_pass(scorer, self._settings())
        if not phones.complete:  # its score is of fewer frames, and says nothing
            return 0.0
        if not len(phones.word_arcs):
            return math.inf
        frames = result.frame[lattice.target[words]] - result.frame[lattice.source[words]]
        overall = (phones.score - lattice.acoustic[result.path].sum()) / frames.sum()
        free = _frame_scores(self.loop.decoder, scorer, phones)
        lost = free - _frame_scores(self.rival, scorer, result)
        stretch = round(STRETCH_SECONDS / self.rival.frame_seconds)
        return float(max(overall, np.convolve(lost, np.ones(stretch)).max() / stretch))

    def _settings(self) -> SearchSettings:
        """Narrow beams will do: a loop has no dead ends."""
        tuning = self.tuning
        return SearchSettings(
            lm_weight=tuning.lm_weight,
            word_penalty=tuning.phone_penalty,
            silence_penalty=tuning.silence_penalty,
            beam=tuning.beam / 3,
            word_beam=tuning.beam / 6,
            max_tokens=MAX_TOKENS,
            look_ahead_weight=tuning.look_ahead_weight,
        )


def _frame_scores(decoder: Decoder, scorer: Scorer, result: SearchResult) -> np.ndarray:
    """(frames,) along the best path. Only differences between paths mean anything."""
    states = align_states(decoder, scorer, result).state
    scores = np.empty(len(states))
    _score_states(scorer, states, scores)
    return scores


@kernel
def _score_states(scorer: Scorer, states: np.ndarray, scores: np.ndarray) -> None:
    for t in range(len(states)):
        scores[t] = state_score(scorer, states[t], t)
