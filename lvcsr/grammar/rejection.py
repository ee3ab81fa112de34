"""The garbage model: a loop of phones that competes with the grammar for each utterance."""

import math
from dataclasses import dataclass, field

import numpy as np

from lvcsr.acoustic.scorer import Scorer, state_score
from lvcsr.grammar.language_model import GrammarModel
from lvcsr.model.tuning import Tuning
from lvcsr.runtime.compiled import kernel
from lvcsr.search.alignment import align_states
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.language_models.phones import PhoneLoop
from lvcsr.search.settings import SearchSettings
from lvcsr.verifying.verifier import Verifier

MAX_TOKENS = 1000
STRETCH_SECONDS = 0.6
# The lowest mean verdict that the usual threshold accepts, for the word of a one-word grammar.
DOUBTFUL = -1.0
# Each further word, up to three, lowers that, since a sentence is seldom met by chance.
DOUBT_PER_WORD = 1.0
# So does the logarithm of the number of words allowed. A verdict weighs a word against those that
# sound like it, and the more of those the grammar has, the more the search has already ruled out.
DOUBT_PER_CHOICE = 1.0


@dataclass(frozen=True)
class GarbageModel:
    loop: PhoneLoop
    grammar: GrammarModel
    tuning: Tuning
    verifier: Verifier | None = None
    # The ids of names, which their own takes judge.
    taught: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))

    def wins(self, scorer: Scorer, result: SearchResult) -> bool:
        """Whether the utterance is something other than the sentence that the search found."""
        words = result.lattice.word[self.spoken_arcs(result)]
        if result.complete and len(words) and np.isin(words, self.taught).all():
            return False
        threshold = self.tuning.rejection_threshold
        return self.doubt(scorer, result) > threshold or self.misfit(scorer, result) > threshold

    def spoken_arcs(self, result: SearchResult) -> np.ndarray:
        """The arcs of the best path that hold the grammar's own words, and not its wildcard."""
        return result.word_arcs[result.lattice.word[result.word_arcs] != self.grammar.wildcard]

    def doubt(self, scorer: Scorer, result: SearchResult) -> float:
        """The verifier's mean verdict, on the scale of `misfit`."""
        spoken = self.spoken_arcs(result)
        arcs = spoken[~np.isin(result.lattice.word[spoken], self.taught)]
        if not self.verifier or not result.complete or not len(arcs):
            return 0.0
        verdict = self.verifier.verified(self.grammar.decoder, scorer, result).lattice.verdict
        assert verdict is not None
        least = DOUBTFUL
        if len(spoken) == len(result.word_arcs):  # amid other speech, words are met by chance
            least -= DOUBT_PER_WORD * min(len(spoken) - 1, 3)
            least -= DOUBT_PER_CHOICE * self.grammar.log_choices(result)
        return Tuning.rejection_threshold + least - float(verdict[arcs].mean())

    def misfit(self, scorer: Scorer, result: SearchResult) -> float:
        """The log-likelihood ratio, per frame, of the phone loop to the grammar's sentence.

        It is the worse of two averages. One is over the sentence's words alone, or a short word
        forced into a long noise would seem to fit. The other is over the worst stretch, or a long
        sentence would hide a wrong word. What the wildcard matched counts in neither.
        """
        lattice, words, decoder = result.lattice, self.spoken_arcs(result), self.grammar.decoder
        if not result.complete or not len(words):
            return math.inf
        phones = self.loop.first_pass(scorer, self._settings())
        if not phones.complete:  # its score is of fewer frames, and says nothing
            return 0.0
        if not len(phones.word_arcs):
            return math.inf
        first, end = result.frame[lattice.source], result.frame[lattice.target]
        free = _frame_scores(self.loop.decoder, scorer, phones)
        lost = free - _frame_scores(decoder, scorer, result)
        wild = np.setdiff1d(result.word_arcs, words)
        for arc in wild:
            lost[first[arc] : end[arc]] = 0
        total = lost.sum() if len(wild) else phones.score - lattice.acoustic[result.path].sum()
        stretch = round(STRETCH_SECONDS / decoder.frame_seconds)
        worst = np.convolve(lost, np.ones(stretch)).max() / stretch
        return float(max(total / (end - first)[words].sum(), worst))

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
