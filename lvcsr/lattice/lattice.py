"""The word lattice: what a search writes, and the seam between the passes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

NO_WORD = -1  # on arcs of silence, and on those that end the sentence


@dataclass(frozen=True)
class Lattice:
    """An acyclic graph of scored words.

    Node 0 is the start and the last node is the end. Every arc leads to a higher node, and arcs
    are sorted by source. Scores are unscaled natural logarithms.
    """

    words: Sequence[str]  # the spelling of each word id
    time: np.ndarray  # (nodes,) float64, seconds
    source: np.ndarray  # (arcs,) int32
    target: np.ndarray  # (arcs,) int32
    word: np.ndarray  # (arcs,) int32, a word id or NO_WORD
    acoustic: np.ndarray  # (arcs,) float64
    language: np.ndarray  # (arcs,) float64
    lm_weight: float = 1.0
    word_penalty: float = 0.0
    from_pass: int = 0  # the pass that wrote it, if that is known
    # (arcs,) the word verifier's log-odds for the words of the best path, if it has seen them.
    verdict: np.ndarray | None = None

    def arc_scores(self) -> np.ndarray:
        """(arcs,) what each arc adds to the score of a path."""
        penalties = self.word_penalty * (self.word != NO_WORD)
        return self.acoustic + self.lm_weight * self.language - penalties

    def silenced(self, arcs: np.ndarray) -> "Lattice":
        """With no word on the (arcs,) bool `arcs`. What they cost becomes an acoustic score."""
        acoustic = np.where(arcs, self.arc_scores(), self.acoustic)
        word, language = np.where(arcs, NO_WORD, self.word), np.where(arcs, 0, self.language)
        return replace(self, word=word.astype(np.int32), acoustic=acoustic, language=language)

    def standalone(self) -> "Lattice":
        """The same lattice with only its own words, instead of a whole vocabulary."""
        used = np.unique(self.word[self.word != NO_WORD])
        word = np.where(self.word == NO_WORD, NO_WORD, np.searchsorted(used, self.word))
        return replace(self, words=[self.words[i] for i in used], word=word.astype(np.int32))
