"""The garbage model: a loop of phones that competes with the grammar for each utterance."""

import math
from dataclasses import dataclass

from lvcsr.acoustic.interface import Heard
from lvcsr.search.decoder import SearchResult
from lvcsr.search.phones import PhoneLanguage
from lvcsr.search.settings import SearchSettings
from lvcsr.tuning import Tuning

MAX_TOKENS = 1000


@dataclass(frozen=True)
class GarbageModel:
    loop: PhoneLanguage
    tuning: Tuning

    def wins(self, heard: Heard, result: SearchResult) -> bool:
        """Whether the utterance is something other than the sentence that the search found."""
        return self.misfit(heard, result) > self.tuning.rejection_threshold

    def misfit(self, heard: Heard, result: SearchResult) -> float:
        """How much better free phones explain the utterance, per frame of the sentence's words.

        Silence does not count, or a short word forced into a long noise would seem to fit.
        """
        lattice, words = result.lattice, result.word_arcs
        if not result.complete or not len(words):
            return math.inf
        phones = self.loop.first_pass(heard.scorer(), self._settings(), heard.outlook)
        if not phones.complete:  # its score is of fewer frames, and says nothing
            return 0.0
        if not len(phones.word_arcs):
            return math.inf
        frames = result.frame[lattice.target[words]] - result.frame[lattice.source[words]]
        return float((phones.score - lattice.acoustic[result.path].sum()) / frames.sum())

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
            outlook_weight=tuning.outlook_weight,
        )
