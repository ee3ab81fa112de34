"""The verifier at work: how likely it is that each word of a search was really said."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.phone_hmm import PhoneHmm
from lvcsr.acoustic.scorer import Scorer
from lvcsr.model.folder import VERIFIER
from lvcsr.search.alignment import Alignment, align_states, force_align
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.settings import SearchSettings
from lvcsr.verifying.evidence import word_evidence
from lvcsr.verifying.network import load_network, log_odds
from lvcsr.verifying.rivals import PhoneScores, Rivals

ALIGNMENT_WEIGHT = 1.25  # of the network's scores against the transitions
FORCING = SearchSettings(lm_weight=14.5, beam=500, word_beam=500)
UNALIGNED = -20.0  # the verdict on words that do not fit into their frames


@dataclass(frozen=True)
class Verifier:
    """A verdict is the log-odds of a true word against a confusable one, by sound alone."""

    layers: Sequence[np.ndarray]
    phones: PhoneScores

    @classmethod
    def of(cls, acoustics: Acoustics) -> "Verifier | None":
        """None where the model has no verifier for its phones, or no network to feed one."""
        if not isinstance(acoustics, PhoneHmm) or not acoustics.tuning.dnn_weight:
            return None
        if not (path := acoustics.folder.file(VERIFIER)).is_file():
            return None
        layers, units = load_network(path)
        fits = units == acoustics.topology.units and acoustics.has_network
        return cls(layers, PhoneScores(acoustics)) if fits else None

    def rivals(self, scorer: Scorer) -> Rivals:
        """From the scorer of either pass. They serve all of an utterance's verdicts."""
        return self.phones.rivals(scorer)

    def verdicts(self, rivals: Rivals, alignment: Alignment) -> np.ndarray:
        """(words,) for those of the alignment that are not silence."""
        return log_odds(self.layers, word_evidence(rivals, alignment))

    def verified(self, decoder: Decoder, scorer: Scorer, result: SearchResult) -> SearchResult:
        """The result, with the verdicts on its best path in its lattice."""
        verdict = np.zeros(len(result.lattice.word), np.float32)
        if len(result.word_arcs):
            rivals = self.rivals(scorer)
            alignment = align_states(decoder, rivals.scorer(ALIGNMENT_WEIGHT), result)
            verdict[result.word_arcs] = self.verdicts(rivals, alignment)
        return replace(result, lattice=replace(result.lattice, verdict=verdict))

    def of_words(self, decoder: Decoder, rivals: Rivals, words: np.ndarray) -> np.ndarray:
        """(words,) for word ids, as all that is said. `Rivals.at` cuts out a stretch."""
        if len(rivals.best) and (
            alignment := force_align(decoder, rivals.scorer(ALIGNMENT_WEIGHT), words, [FORCING])
        ):
            return self.verdicts(rivals, alignment)
        return np.full(len(words), UNALIGNED)
