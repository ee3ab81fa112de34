"""What may be said: a weighted automaton over words, with back-off.

A bigram, an expanded word graph, a grammar and a known transcript are all networks, so one search
serves them all. The search adds optional silence at every state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lvcsr.lm.model import END, START, NgramModel
from lvcsr.runtime import ragged
from lvcsr.runtime.compiled import FLOOR, inlined
from lvcsr.search.tree import LexiconTree

LN10 = float(np.log(10))
NO_STATE = -1
STATE = np.dtype(
    [
        ("backoff_state", "i4"),  # whose arcs may be taken too, or NO_STATE
        ("backoff", "f4"),  # the log-probability of doing so
        ("final", "f4"),  # the log-probability of ending here, or FLOOR
        ("earliest", "i4"),  # the frames at which a word may start from here
        ("latest", "i4"),
    ]
)


def new_states(count: int) -> np.ndarray:
    """States with no back-off and no limit in time, none of them final."""
    return np.full(count, np.array((NO_STATE, 0, FLOOR, 0, 2**31 - 1), STATE))


class SearchNetwork(NamedTuple):
    """A network with an arc for each pronunciation, sorted within a state in the tree's order."""

    start: int
    states: np.ndarray  # STATE
    arc_starts: np.ndarray  # (states + 1,) int64
    pronunciation: np.ndarray  # (arcs,) uint32
    logprob: np.ndarray  # (arcs,) float32, natural logarithm
    target: np.ndarray  # (arcs,) int32
    with_variant: np.ndarray  # (arcs,) float32, for look-ahead: `logprob` plus the pronunciation's
    right_contexts: np.ndarray = np.zeros(
        0, np.uint64
    )  # (states,) masks of the contexts that may come next


@dataclass(frozen=True)
class WordNetwork:
    """Arcs in any order. Log-probabilities are natural."""

    states: np.ndarray  # STATE
    source: np.ndarray
    word: np.ndarray
    logprob: np.ndarray
    target: np.ndarray
    start: int = 0

    def pronounced(self, tree: LexiconTree) -> SearchNetwork:
        """Words that the tree lacks drop out."""
        arc, index = ragged.gather(tree.word_starts, self.word)
        pronunciation, source = tree.by_word[index], self.source[arc].astype(np.int64)
        order = np.argsort(source << 32 | pronunciation, kind="stable")
        arc, pronunciation = arc[order], pronunciation[order]
        return SearchNetwork(
            int(self.start),
            self.states,
            ragged.starts_of_sorted(source, len(self.states)),
            pronunciation.astype(np.uint32),
            self.logprob[arc].astype(np.float32),
            self.target[arc].astype(np.int32),
            (self.logprob[arc] + tree.pronunciations["logprob"][pronunciation]).astype(np.float32),
        )


def with_right_contexts(network: SearchNetwork, tree: LexiconTree) -> SearchNetwork:
    """Note the sounds that can follow each state, so that a word ends only before those.

    That spares most of the search where few words can follow, as in a word graph.
    """
    right_contexts = np.ones(len(network.states), np.uint64)  # silence always can
    source = np.repeat(np.arange(len(right_contexts)), np.diff(network.arc_starts))
    first = tree.pronunciations["first"][network.pronunciation].astype(np.uint64)
    np.bitwise_or.at(right_contexts, source, np.uint64(1) << first)
    further, own = network.states["backoff_state"].copy(), right_contexts.copy()
    while len(backing := np.flatnonzero(further != NO_STATE)):
        right_contexts[backing] |= own[further[backing]]
        further[backing] = network.states["backoff_state"][further[backing]]
    return network._replace(right_contexts=right_contexts)


@inlined
def first_arc_from(network: SearchNetwork, low: int, high: int, pronunciation: int) -> int:
    """The first of one state's arcs low:high with this pronunciation or a later one, or `high`."""
    while low < high:
        middle = (low + high) >> 1
        if network.pronunciation[middle] < pronunciation:
            low = middle + 1
        else:
            high = middle
    return low


def sentence_network(words: Sequence[int] | np.ndarray) -> WordNetwork:
    """These words, in this order."""
    states, steps = new_states(len(words) + 1), np.arange(len(words))
    states["final"][-1] = 0
    return WordNetwork(states, steps, np.array(words, np.int64), np.zeros(len(words)), steps + 1)


def bigram_network(model: NgramModel) -> WordNetwork:
    """State w follows word w. All back off to one last state, which holds the unigrams."""
    unigrams, size = model.levels[0], len(model.words)
    everything = np.arange(size, dtype=np.int32)
    source, word, logprob = np.full(size, size, np.int32), everything, unigrams.logprob * LN10
    end = model.words.index(END)
    states = new_states(size + 1)
    states["final"] = logprob[end]
    if model.order == 1:
        return WordNetwork(states, source, word, logprob, source, start=size)

    bigrams = model.levels[1]
    history = np.repeat(everything, np.diff(unigrams.children))
    states["backoff_state"][:size] = size
    states["backoff"][:size] = unigrams.backoff * LN10
    states["final"] += states["backoff"]
    ending = bigrams.word == end
    states["final"][history[ending]] = bigrams.logprob[ending] * LN10
    source, word = np.append(history, source), np.append(bigrams.word, word)
    logprob = np.append(bigrams.logprob * LN10, logprob)
    return WordNetwork(states, source, word, logprob, word, start=model.words.index(START))
