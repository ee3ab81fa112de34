"""Finding the stretches of a graph that sound like a term: edit distance over phones.

A match runs over whole words, so "trot skis" is found for "Trotsky's". Its cost is that of the
edits, plus a little for each word's improbability, so that the likelier of two like paths wins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.lattice.lattice import NO_WORD
from lvcsr.runtime import ragged
from lvcsr.runtime.compiled import kernel
from lvcsr.spotting.index import MAX_PAUSE, Graph, word_posteriors
from lvcsr.spotting.sounds import PhoneCosts, Phones

DOUBT_COST = 0.15  # for each nat of minus a word's log posterior
PAUSE_COST = 1.0  # of the longest pause within a match
MIN_WORD_POSTERIOR = 0.01
MIN_ARC_SHARE = 0.05  # of its word's posterior; rarer timings of the word add nothing

# A cell of the table is one integer: its cost, the edits' part of that, and its first node.
# So one addition and one minimum carry all three.
_COST, _EDITS, _STEPS = 42, 24, 100  # two shifts, and the steps to a cost of 1
_UNREACHED = 1 << 62


class Matches(NamedTuple):
    start: np.ndarray  # ticks
    end: np.ndarray
    edits: np.ndarray
    cost: np.ndarray


class _Arcs(NamedTuple):
    """One for each pronunciation of each word, sorted by source and then by phones."""

    starts: np.ndarray  # (nodes + 1,) the arcs that leave each node
    target: np.ndarray
    cost: np.ndarray  # packed
    variant: np.ndarray  # its row of `phones`
    shared: np.ndarray  # how many first phones it shares with the arc before it from that node
    length: np.ndarray  # 0 for a pause
    phones: np.ndarray  # (variants, longest), padded with -1


def most_edits(phones: int) -> float:
    """Beyond this, a match is hardly ever the term."""
    return 0.3 * min(phones, 8 + phones / 3) - 0.3


class SoundSearch:
    def __init__(self, graph: Graph, said: Sequence[Sequence[Phones]], costs: PhoneCosts) -> None:
        """`said` holds the pronunciations of each word of the graph."""
        sure, ticks = word_posteriors(graph), graph.end - graph.start
        is_pause = graph.word == NO_WORD
        cost = _packed(-DOUBT_COST * np.log(sure), _COST)
        cost += _edit(PAUSE_COST * is_pause * ticks / MAX_PAUSE)
        kept = (sure > MIN_WORD_POSTERIOR) & (graph.posterior > MIN_ARC_SHARE * sure)
        kept &= ~is_pause | (ticks <= MAX_PAUSE)
        graph, cost = graph.where(kept), cost[kept]
        self._ticks = np.unique([graph.start, graph.end])
        if len(self._ticks) >> _EDITS:
            raise ValueError(f"{len(self._ticks)} nodes are too many for one search")

        by_word = [[()], *(variants or [(len(costs.gap) - 1,)] for variants in said)]
        lengths = np.array([len(phones) for word in by_word for phones in word])
        table = np.full((len(lengths), lengths.max() + 1), -1, np.int16)
        inside = np.arange(table.shape[1]) < lengths[:, None]
        table[inside] = [phone for word in by_word for phones in word for phone in phones]
        arc, variant = ragged.gather(
            ragged.starts_of(np.array([*map(len, by_word)])), graph.word + 1
        )
        order = np.lexsort((np.lexsort(table.T[::-1]).argsort()[variant], graph.start[arc]))
        arc, variant = arc[order], variant[order]
        source, target = np.searchsorted(self._ticks, [graph.start[arc], graph.end[arc]])
        is_same = (table[variant] == table[np.roll(variant, 1)]) & inside[variant]
        shared = is_same.argmin(axis=1) * (np.diff(source, prepend=-1) == 0)
        starts = ragged.starts_of_sorted(source, len(self._ticks))
        self._arcs = _Arcs(starts, target, cost[arc], variant, shared, lengths[variant], table)
        self._live = 1 << int((target - source).max(initial=0)).bit_length()
        self._substitution, self._gap = _edit(costs.substitution), _edit(costs.gap)

    def find(self, phones: Phones) -> Matches:
        """The best match that ends at each node, where that is close enough."""
        substitution = np.ascontiguousarray(self._substitution[:, phones])
        columns = np.full((self._live, len(phones) + 1), _UNREACHED)
        work = np.empty((self._arcs.phones.shape[1], len(phones) + 1), np.int64)
        best, missing = np.empty(len(self._ticks), np.int64), self._gap[list(phones)]
        _align(self._arcs, (substitution, missing, self._gap), columns, work, best)
        edits = (best >> _EDITS & (1 << _COST - _EDITS) - 1) / _STEPS
        ends = np.flatnonzero((edits <= most_edits(len(phones))) & (best < _UNREACHED))
        start = self._ticks[best[ends] & (1 << _EDITS) - 1]
        return Matches(start, self._ticks[ends], edits[ends], (best[ends] >> _COST) / _STEPS)


def _packed(costs: np.ndarray, shift: int) -> np.ndarray:
    return np.rint(costs * _STEPS).astype(np.int64) << shift


def _edit(costs: np.ndarray) -> np.ndarray:
    return _packed(costs, _COST) | _packed(costs, _EDITS)


@kernel
def _align(
    arcs: _Arcs,
    costs: tuple[np.ndarray, np.ndarray, np.ndarray],
    columns: np.ndarray,
    work: np.ndarray,
    best: np.ndarray,
) -> None:
    """Cell i of a node's column is the best way to have matched i of the term's phones there.

    `columns` is a ring for the nodes that arcs have reached, and `work[d]` the column after an
    arc's first d phones. The costs are by (phone, the term's phone), the term's phone, and phone.
    """
    substitution, missing, extra = costs
    size, ring, one = np.uint64(len(missing)), len(columns) - 1, np.uint64(1)
    for node in range(len(best)):
        here = np.uint64(node & ring)
        best[node] = columns[here, size]
        work[0, 0] = fresh = node
        for i in range(size):
            fresh += missing[i]
            work[0, i + one] = min(columns[here, i + one], fresh)
            columns[here, i + one] = _UNREACHED
        for arc in range(np.uint64(arcs.starts[node]), np.uint64(arcs.starts[node + 1])):
            length = np.uint64(arcs.length[arc])
            for d in range(np.uint64(arcs.shared[arc]), length):
                phone = np.uint64(arcs.phones[arcs.variant[arc], d])
                diagonal, gap = work[d, 0], extra[phone]
                work[d + one, 0] = above = diagonal + gap
                for i in range(size):
                    left = work[d, i + one]
                    cell = min(diagonal + substitution[phone, i], left + gap)
                    above, diagonal = min(cell, above + missing[i]), left
                    work[d + one, i + one] = above
            there, cost = np.uint64(arcs.target[arc] & ring), arcs.cost[arc]
            for i in range(one, size + np.uint64(length > 0)):  # no match ends with a pause
                columns[there, i] = min(columns[there, i], work[length, i] + cost)
