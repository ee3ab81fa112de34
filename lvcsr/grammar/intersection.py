"""The paths of a word graph that a grammar allows. Merging nodes by time has made others too."""

import numpy as np

from lvcsr.grammar.unfolding import Unfolding
from lvcsr.lattice.graph import WordGraph
from lvcsr.runtime import ragged
from lvcsr.runtime.compiled import FLOOR
from lvcsr.search.network import WordNetwork, new_states

MAX_ARCS = 200_000  # past this pass 2 gets only the paths found so far, or keeps pass 1's result


def intersect(graph: WordGraph, grammar: Unfolding, slack: int) -> WordNetwork:
    """A state for each (node, grammar state), with `slack` frames on each side of its window."""
    starts = ragged.starts_of_sorted(graph.source, len(graph.final)).tolist()
    leaving = list(zip(graph.word.tolist(), graph.target.tolist(), strict=True))
    pairs = [(0, 0)]
    numbers = {pairs[0]: 0}
    arcs: list[tuple[int, int, float, int]] = []
    for source, (node, state) in enumerate(pairs):  # grows as new pairs are met
        if len(arcs) > MAX_ARCS:
            break
        grammar.open(state)
        for word, target in leaving[starts[node] : starts[node + 1]]:
            for logprob, following in grammar.after(state, word):
                if numbers.setdefault((target, following), len(pairs)) == len(pairs):
                    pairs.append((target, following))
                arcs.append((source, word, logprob, numbers[target, following]))

    nodes, states = [node for node, _ in pairs], new_states(len(pairs))
    states["earliest"], states["latest"] = (graph.window[nodes] + [-slack, slack]).T
    finals = [grammar.final.get(state, FLOOR) for _, state in pairs]
    states["final"] = np.where(graph.final[nodes], finals, FLOOR)

    # Dead ends would draw the beam away from the paths that can finish.
    alive = (states["final"] > FLOOR / 2).tolist()
    for source, _, _, target in sorted(arcs, key=lambda arc: -nodes[arc[0]]):
        alive[source] |= alive[target]
    table = np.reshape([arc for arc in arcs if alive[arc[3]]], (-1, 4))
    sources, words, targets = table[:, [0, 1, 3]].T.astype(np.int64)
    return WordNetwork(states, sources, words, table[:, 2], targets)
