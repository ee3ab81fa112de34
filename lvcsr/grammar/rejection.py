"""The garbage model: a loop of phones that competes with the grammar for each utterance."""

import math
from dataclasses import dataclass

import numpy as np

from lvcsr.acoustic.scorer import Scorer, state_score
from lvcsr.model.tuning import Tuning
from lvcsr.runtime.compiled import kernel
from lvcsr.search.alignment import align_states
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.language_models.phones import PhoneLoop
from lvcsr.search.settings import SearchSettings

MAX_TOKENS = 1000
STRETCH_SECONDS = 0.6


@dataclass(frozen=True)
class GarbageModel:
    loop: PhoneLoop
    rival: Decoder  # the grammar's
    tuning: Tuning

    def wins(self, scorer: Scorer, result: SearchResult) -> bool:
        """Whether the utterance is something other than the sentence that the search found."""
        return self.misfit(scorer, result) > self.tuning.rejection_threshold

    def misfit(self, scorer: Scorer, result: SearchResult) -> float:
        """How much better free phones explain the utterance, per frame.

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
