"""The garbage model: a loop of phones that competes with the grammar for each utterance."""

from dataclasses import dataclass

import numpy as np

from lvcsr.acoustic.interface import Heard
from lvcsr.acoustic.scorer import Scorer, state_score
from lvcsr.compiled import kernel
from lvcsr.search.alignment import align_states
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.phones import PhoneLanguage
from lvcsr.search.settings import SearchSettings
from lvcsr.tuning import Tuning


@dataclass(frozen=True)
class GarbageModel:
    loop: PhoneLanguage
    tuning: Tuning

    def wins(self, heard: Heard, decoder: Decoder, result: SearchResult) -> bool:
        """Whether the utterance is something other than the sentence that the search found."""
        return self.misfit(heard, decoder, result) > self.tuning.rejection_threshold

    def misfit(self, heard: Heard, decoder: Decoder, result: SearchResult) -> float:
        """How much better free phones explain the utterance than the grammar's sentence does."""
        if not result.complete or not len(result.word_arcs):
            return np.inf
        scorer = heard.scorer()
        phones = self.loop.first_pass(scorer, self._settings(), heard.outlook)
        if not phones.complete:
            return 0.0
        free, _ = _frame_scores(self.loop.decoder, scorer, phones)
        bound, spoken = _frame_scores(decoder, scorer, result)
        return float((free - bound).sum() / spoken.sum())

    def _settings(self) -> SearchSettings:
        tuning = self.tuning
        return SearchSettings(
            lm_weight=tuning.lm_weight,
            word_penalty=tuning.phone_penalty,
            beam=tuning.beam / 2,
            word_beam=tuning.beam / 4,
            max_tokens=1000,
            outlook_weight=tuning.outlook_weight,
        )


def _frame_scores(
    decoder: Decoder, scorer: Scorer, result: SearchResult
) -> tuple[np.ndarray, np.ndarray]:
    """By frame of the best path: its acoustic score, and whether it is speech."""
    alignment = align_states(decoder, scorer, result)
    scores = np.empty(len(alignment.state))
    _score_states(scorer, alignment.state, scores)
    return scores, np.repeat(alignment.contexts[2] != 0, np.diff(alignment.unit_frames()))


@kernel
def _score_states(scorer: Scorer, states: np.ndarray, scores: np.ndarray) -> None:
    for t in range(len(states)):
        scores[t] = state_score(scorer, states[t], t)
