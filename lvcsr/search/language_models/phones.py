"""The phone loop: any phone may follow any other, each in the context of its neighbours."""

from dataclasses import replace

import numpy as np

from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.scorer import Scorer
from lvcsr.acoustic.topology import ALONE, FIRST, INSIDE, LAST, TiedPhones
from lvcsr.lattice.graph import WordGraph
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.network import WordNetwork, new_states
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree


class PhoneLoop:
    """A `LanguageModel` whose words are the model's units, all equally likely."""

    fillers = np.zeros(0, np.int64)

    def __init__(self, acoustics: Acoustics) -> None:
        topology = acoustics.topology
        if isinstance(topology, TiedPhones):
            topology = without_words(topology)
        phones = [unit for unit in topology.units[1:] if unit != GARBAGE]
        tree = build_tree(phones, {phone: [Pronunciation((phone,))] for phone in phones}, topology)
        self.decoder = Decoder(
            phones, tree, topology, acoustics.transitions, acoustics.frame_seconds
        )
        states, here = new_states(1), np.zeros(len(phones), np.int32)
        states["final"] = 0
        loop = WordNetwork(states, here, np.arange(len(phones)), np.zeros(len(phones)), here)
        self._network = loop.pronounced(tree)

    def first_pass(self, scorer: Scorer, settings: SearchSettings) -> SearchResult:
        return self.decoder.search(scorer, self._network, settings)

    def tags(self, result: SearchResult) -> None:
        return None

    def expand(self, graph: WordGraph) -> WordNetwork:
        states = new_states(len(graph.final))
        states["final"][graph.final] = 0
        states["earliest"], states["latest"] = (graph.window + [-5, 5]).T
        return WordNetwork(
            states, graph.source, graph.word, np.zeros(len(graph.word)), graph.target
        )


def without_words(topology: TiedPhones) -> TiedPhones:
    """The search takes each phone for a whole word. Give it the states of one inside a word."""
    table = topology.table.copy()
    table[ALONE] = table[INSIDE]
    table[ALONE, 0], table[ALONE, :, :, 0] = table[FIRST, 0], table[LAST, :, :, 0]
    table[ALONE, 0, :, 0] = topology.table[ALONE, 0, :, 0]
    return replace(topology, table=table)
