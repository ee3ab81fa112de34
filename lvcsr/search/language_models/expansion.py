"""Expanding a word graph so that its arcs carry exact language model scores."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from lvcsr.lattice.graph import WordGraph
from lvcsr.lm.model import END, START, NgramModel
from lvcsr.lm.trie import continuations
from lvcsr.runtime import ragged
from lvcsr.runtime.cache import let_go
from lvcsr.search.network import LN10, WordNetwork, new_states

ABSENT = -1
ROWS_HELD = 1 << 22
SLACK_SECONDS = 0.15  # how far pass 2 may move a word's start out of its node's window


class Trigram:
    """A model of order 1 to 3, for many look-ups at once. Its word ids are the graph's."""

    def __init__(self, model: NgramModel) -> None:
        if model.order > 3:
            raise ValueError("higher orders are expanded by `expand_by_states`")
        self.model, self.levels = model, model.levels
        self.start, self.end = model.words.index(START), model.words.index(END)

    def follow(self, order: int, rows: np.ndarray, words: np.ndarray) -> np.ndarray:
        """The rows of the n-grams that add `words` to these `rows` of order - 1, or ABSENT."""
        found = np.full(len(words), ABSENT)
        if order > len(self.levels):
            return found
        children, last_word = self.levels[order - 2].children, self.levels[order - 1].word
        ranges = _read(children, np.stack([rows, rows + 1], axis=1).ravel())
        for part in _in_parts(last_word, ranges[::2]):
            own, wanted = (2 * part).astype(np.int32), words[part].astype(np.int32)
            found[part] = continuations(ranges, last_word, own, wanted)
        return found

    def values(self, order: int, field: str, rows: np.ndarray) -> np.ndarray:
        """`logprob` or `backoff` at these rows; 0 where there is none."""
        if order > len(self.levels) or not len(column := getattr(self.levels[order - 1], field)):
            return np.zeros(len(rows))
        return np.where(rows == ABSENT, 0.0, _read(column, rows.clip(0)).astype(np.float64))


def _read(column: np.ndarray, rows: np.ndarray) -> np.ndarray:
    values = np.empty(len(rows), column.dtype)
    for part in _in_parts(column, rows):
        values[part] = column[rows[part]]
    return values


def _in_parts(column: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    """Indices into `rows`, for one part of a mapped column at a time, so that it is never held."""
    parts = rows // ROWS_HELD
    for part in np.unique(parts):
        yield np.flatnonzero(parts == part)
        let_go(column)


def expand_trigram(graph: WordGraph, model: Trigram, slack: int) -> WordNetwork:
    """Duplicate nodes for their contexts, with `slack` frames added to each side of a window.

    Each (node, last word) is a bigram state with all of the node's arcs. A two-word context gets a
    state of its own only for its explicit trigrams, and backs off to the shared bigram state.
    """
    nodes, vocabulary = len(graph.final), len(model.levels[0].word)
    # The end of the sentence is one more arc from each final node, to an extra node.
    finals = np.flatnonzero(graph.final)
    order = np.argsort(np.append(graph.source, finals), kind="stable")
    word = np.append(graph.word, np.full(len(finals), model.end))[order]
    target = np.append(graph.target, np.full(len(finals), nodes))[order]
    starts = ragged.starts_of_sorted(np.append(graph.source, finals), nodes + 1)

    keys, state_after = np.unique(
        np.append(target * vocabulary + word, model.start), return_inverse=True
    )
    node, history = np.divmod(keys, vocabulary)
    source, arc = ragged.gather(starts, node)
    words, rows = word[arc], model.follow(2, history[source], word[arc])
    backed_off = model.values(1, "backoff", history)[source] + model.values(1, "logprob", words)
    logprob = np.where(rows == ABSENT, backed_off, model.values(2, "logprob", rows))
    targets = state_after[arc]

    # Try each two-word context on the arcs of the bigram state that it leads to.
    known = np.flatnonzero((rows != ABSENT) & (words != model.end))
    contexts, context_of = np.unique(targets[known] << 32 | rows[known], return_inverse=True)
    shared, context_rows = contexts >> 32, contexts & 0xFFFFFFFF
    backoff = model.values(2, "backoff", context_rows)
    context, tried = ragged.gather(ragged.starts_of_sorted(source, len(keys)), shared)
    trigram_rows = model.follow(3, context_rows[context], words[tried])
    explicit, by_backoff = trigram_rows != ABSENT, backoff[context] + logprob[tried]
    exact = np.where(explicit, model.values(3, "logprob", trigram_rows), by_backoff)
    needed = np.bincount(context[explicit], minlength=len(contexts)) > 0
    # Where backing off would beat an explicit trigram, the context lists all of its arcs instead.
    unshared = np.bincount(context[by_backoff > exact], minlength=len(contexts)) > 0
    own_state = len(keys) + np.cumsum(needed) - 1

    # A context with no trigram here needs no state: its back-off weight goes on the arc into it.
    folded = np.zeros(len(words))
    folded[known] = np.where(needed, 0, backoff)[context_of]
    targets[known] = np.where(needed, own_state, shared)[context_of]
    states = _states_at(graph, np.append(node, node[shared[needed]]), slack)
    sharing = needed & ~unshared
    states["backoff_state"][own_state[sharing]] = shared[sharing]
    states["backoff"][own_state[sharing]] = LN10 * backoff[sharing]

    listed = explicit | unshared[context]
    source = np.append(source, own_state[context[listed]])
    like = np.append(np.arange(len(words)), tried[listed])
    logprob = LN10 * (np.append(logprob, exact[listed]) + folded[like])
    words, targets = words[like], targets[like]

    ending = words == model.end
    states["final"][source[ending]] = logprob[ending]
    inherited = states["final"][shared[sharing]] + states["backoff"][own_state[sharing]]
    states["final"][own_state[sharing]] = np.maximum(states["final"][own_state[sharing]], inherited)
    arcs = source[~ending], words[~ending], logprob[~ending], targets[~ending]
    return WordNetwork(states, *arcs, start=int(state_after[-1]))


class WordScorer(Protocol):
    """Any language model that can be stepped a word at a time, in base 10."""

    def start(self) -> Hashable: ...

    def advance(self, state: Any, word: str) -> tuple[float, Hashable]: ...


def expand_by_states(
    graph: WordGraph, words: Sequence[str], scorer: WordScorer, slack: int
) -> WordNetwork:
    """Slower, but for a model of any order: one state for each (node, model state)."""
    starts = ragged.starts_of_sorted(graph.source, len(graph.final)).tolist()
    leaving = list(zip(graph.word.tolist(), graph.target.tolist(), strict=True))
    pairs = [(0, scorer.start())]
    numbers = {pairs[0]: 0}
    arcs, logprobs = [], []
    for source, (node, context) in enumerate(pairs):  # grows as new states are met
        for word, target in leaving[starts[node] : starts[node + 1]]:
            logprob, following = scorer.advance(context, words[word])
            if numbers.setdefault((target, following), len(pairs)) == len(pairs):
                pairs.append((target, following))
            arcs.append((source, word, numbers[target, following]))
            logprobs.append(LN10 * logprob)
    states = _states_at(graph, np.array([node for node, _ in pairs]), slack)
    for state, (node, context) in enumerate(pairs):
        if graph.final[node]:
            states["final"][state] = LN10 * scorer.advance(context, END)[0]
    sources, arc_words, targets = np.array(arcs, np.int64).reshape(-1, 3).T
    return WordNetwork(states, sources, arc_words, np.array(logprobs), targets)


def _states_at(graph: WordGraph, node: np.ndarray, slack: int) -> np.ndarray:
    states = new_states(len(node))
    window = graph.window[node.clip(max=len(graph.final) - 1)]
    states["earliest"], states["latest"] = window[:, 0] - slack, window[:, 1] + slack
    return states
