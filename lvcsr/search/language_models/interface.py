"""What the two passes ask of a language model: n-grams, a grammar, or a loop of phones."""

from typing import Protocol

import numpy as np

from lvcsr.acoustic.scorer import Scorer
from lvcsr.lattice.graph import WordGraph
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.network import WordNetwork
from lvcsr.search.settings import SearchSettings


class LanguageModel(Protocol):
    @property
    def decoder(self) -> Decoder: ...

    @property
    def fillers(self) -> np.ndarray:
        """The ids of the words that are only hesitations."""

    def first_pass(self, scorer: Scorer, settings: SearchSettings) -> SearchResult: ...

    def expand(self, graph: WordGraph) -> WordNetwork:
        """The graph's word sequences with their full language scores, for pass 2."""

    def tags(self, result: SearchResult) -> tuple[str, ...] | None:
        """The tags along the best path. None from a model that is not a grammar."""
