"""Giving a saved lattice the scores of another language model."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from lvcsr.lattice.chain import Chain, concatenate, split_sentences
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lm.model import END
from lvcsr.lm.query import NgramScorer
from lvcsr.runtime import ragged

# The histories at a node share all that follows but a few language scores, so one that trails this
# many others all but never wins. Without a limit, a 5-gram could multiply a lattice by thousands.
MAX_HISTORIES = 64
# `<unk>` stands for all unknown words together. No one of them may be likelier than a rare word.
MAX_UNKNOWN_LOG10 = -7.0

_Arc = tuple[int, int, float]  # the new source, the arc that it copies, and the new language score


@dataclass
class _Copy:
    """A node under one state of the language model."""

    score: float = -math.inf  # of the best path to it
    entering: list[_Arc] = field(default_factory=list)


def rescore(lattice: Lattice, scorer: NgramScorer, max_histories: int = MAX_HISTORIES) -> Lattice:
    """The lattice with each node copied for its histories, and with the scorer's language scores.

    Acoustic scores, times and weights stay. Each sentence of a chain starts afresh.
    """
    if isinstance(lattice, Chain):
        sentences = split_sentences(lattice)
        return concatenate([(0.0, rescore(each, scorer, max_histories)) for each in sentences])
    advance = _natural_steps(lattice, scorer)
    last = len(lattice.time) - 1
    starts = ragged.starts_of_sorted(lattice.source, last + 1).tolist()
    targets, words = lattice.target.tolist(), lattice.word.tolist()
    fixed = replace(lattice, lm_weight=0.0).arc_scores().tolist()
    waiting: dict[int, dict[Hashable, _Copy]] = defaultdict(lambda: defaultdict(_Copy))
    waiting[0][scorer.start()] = _Copy(0.0)
    nodes: list[tuple[int, list[_Arc]]] = []
    for node in range(last + 1):
        copies = waiting.pop(node, {}).items()
        for state, copy in heapq.nlargest(max_histories, copies, key=lambda item: item[1].score):
            for arc in range(starts[node], starts[node + 1]):
                logprob, following = advance(state, words[arc], targets[arc] == last)
                reached = waiting[targets[arc]][following]
                score = copy.score + fixed[arc] + lattice.lm_weight * logprob
                reached.score = max(reached.score, score)
                reached.entering.append((len(nodes), arc, logprob))
            nodes.append((node, copy.entering))
    return _assemble(lattice, nodes)


def _natural_steps(
    lattice: Lattice, scorer: NgramScorer
) -> Callable[[Hashable, int, bool], tuple[float, Hashable]]:
    """(state, word id, whether the sentence ends) to (natural log probability, next state)."""

    @cache
    def advance(state: Any, word: int, ends: bool) -> tuple[float, Hashable]:
        logprob = 0.0
        if word != NO_WORD:
            spelling = model_spelling(lattice.words[word], scorer)
            logprob, state = scorer.advance(state, spelling)
            if not scorer.knows(spelling):
                logprob = min(logprob, MAX_UNKNOWN_LOG10)
        if ends:
            logprob, state = logprob + scorer.advance(state, END)[0], None
        return math.log(10) * logprob, state

    return advance


def model_spelling(word: str, scorer: NgramScorer) -> str:
    """Other tools' lattices are often in upper case."""
    return word if scorer.knows(word) else word.lower()


def _assemble(lattice: Lattice, nodes: list[tuple[int, list[_Arc]]]) -> Lattice:
    """From each new node's original and entering arcs, without those that lead nowhere."""
    useful = np.zeros(len(nodes), bool)
    useful[-1] = True
    rows = []
    for target in range(len(nodes) - 1, 0, -1):
        for source, arc, logprob in nodes[target][1] if useful[target] else ():
            useful[source] = True
            rows.append((source, target, arc, logprob))
    arcs = np.array(
        sorted(rows), [("source", int), ("target", int), ("copied", int), ("language", float)]
    )
    number = (np.cumsum(useful) - 1).astype(np.int32)
    return replace(
        lattice,
        time=lattice.time[[original for original, _ in nodes]][useful],
        source=number[arcs["source"]],
        target=number[arcs["target"]],
        word=lattice.word[arcs["copied"]],
        acoustic=lattice.acoustic[arcs["copied"]],
        language=arcs["language"].copy(),
        verdict=None,
    )
