"""From a lattice to a word graph: words and time windows, without scores.

Merging joins paths that the search never joined, so pass 1's scores would mean nothing here. Only
the posterior of each arc is carried along, to prune by.
"""

from dataclasses import dataclass, replace

import numpy as np

from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.runtime import ragged

MERGE_FRAMES = 3


@dataclass(frozen=True)
class WordGraph:
    """Node 0 is the start. Arcs are distinct, sorted by source, and lead to higher nodes."""

    window: np.ndarray  # (nodes, 2) the first and last frame at which a word leaves each node
    final: np.ndarray  # (nodes,) bool
    source: np.ndarray
    word: np.ndarray  # NO_WORD on silence, until `merge_similar` removes it
    target: np.ndarray
    posterior: np.ndarray


def merge_times(lattice: Lattice, frame: np.ndarray, posterior: np.ndarray) -> WordGraph:
    """Make one node of the boundaries within three frames of a likelier one.

    `frame` is by node and `posterior` by arc.
    """
    start, end, spoken = frame[lattice.source], frame[lattice.target], lattice.word != NO_WORD
    frames = int(frame[-1]) + 1
    mass = np.bincount(end, posterior + 1e-9, frames)
    mass[0] = 2  # the start is certain
    first_word_end = np.full(frames, frames)
    np.minimum.at(first_word_end, start[spoken], end[spoken])
    window = _windows(mass, first_word_end.tolist())
    node_at = np.searchsorted(window[:, 0], np.arange(frames), side="right") - 1
    source, target = node_at[start], node_at[end]
    moves = source != target  # a silence can lie inside one window
    key = (source[moves] * len(window) + target[moves]) << 32 | lattice.word[moves] + 1
    key, merged = np.unique(key, return_inverse=True)
    source, target = np.divmod(key >> 32, len(window))
    final = np.arange(len(window)) == len(window) - 1
    summed = np.bincount(merged, posterior[moves], len(key))
    return WordGraph(window, final, source, (key & 0xFFFFFFFF) - 1, target, summed)


def _windows(mass: np.ndarray, first_word_end: list[int]) -> np.ndarray:
    """Disjoint runs of frames. None grows from another or holds a whole word: so, no cycles."""
    free = [True] * len(mass)
    windows = []
    for centre in np.argsort(-mass, kind="stable")[: np.count_nonzero(mass)].tolist():
        if not free[centre]:
            continue
        low = high = centre
        for _ in range(MERGE_FRAMES):
            if low > 0 and free[low - 1] and first_word_end[low - 1] > high:
                low -= 1
            if high + 1 < len(free) and free[high + 1]:
                high += min(first_word_end[low : high + 1]) > high + 1
        free[low : high + 1] = [False] * (high + 1 - low)
        windows.append((low, high))
    return np.array(sorted(windows))


def prune(graph: WordGraph, min_posterior: float, max_arcs: int) -> WordGraph:
    """Keep the likely arcs, and the likeliest path from each of them to the start and the end."""
    ranked = np.argsort(-graph.posterior, kind="stable")
    keep = np.zeros(len(ranked), bool)
    keep[ranked[:max_arcs]] = graph.posterior[ranked[:max_arcs]] >= min_posterior
    keep[ranked[:1]] = True
    for near, far in (graph.source, graph.target), (graph.target, graph.source):
        likeliest = np.full(len(graph.final), -1)
        nodes, first = np.unique(near[ranked], return_index=True)
        likeliest[nodes] = ranked[first]
        waiting = np.unique(far[keep]).tolist()
        visited = set(waiting)
        while waiting:
            if (arc := likeliest[waiting.pop()]) >= 0:
                keep[arc] = True
                if far[arc] not in visited:
                    visited.add(far[arc])
                    waiting.append(far[arc])
    arrays = {
        name: getattr(graph, name)[keep] for name in ("source", "word", "target", "posterior")
    }
    return replace(graph, **arrays)


def merge_similar(graph: WordGraph) -> WordGraph:
    """Remove silences, then merge nodes with the same future or past until none are left.

    The word sequences stay exactly the same. Posteriors are dropped.
    """
    window, final = graph.window.tolist(), graph.final.tolist()
    arcs = _without_silence(graph, window, final)
    while True:
        before = arcs
        arcs = _merge_alike(arcs, window, final, by_future=True)
        arcs = _reverse(_merge_alike(_reverse(arcs), window, final, by_future=False))
        if arcs == before:
            break
    source, word, target = np.array(sorted(arcs), np.int64).reshape(-1, 3).T
    nodes = np.union1d([0], target)
    source, target = np.searchsorted(nodes, source), np.searchsorted(nodes, target)
    kept = np.array(window)[nodes], np.array(final)[nodes]
    return WordGraph(*kept, source, word, target, np.ones(len(word)))


Arcs = set[tuple[int, int, int]]  # (source, word, target)


def _without_silence(graph: WordGraph, window: list[list[int]], final: list[bool]) -> Arcs:
    """Let each node start the words that follow its silences: the search can pause anywhere."""
    starts = ragged.starts_of_sorted(graph.source, len(final)).tolist()
    pairs = list(zip(graph.word.tolist(), graph.target.tolist(), strict=True))
    leaving: list[set[tuple[int, int]]] = [set() for _ in final]
    for node in reversed(range(len(final))):
        for word, target in pairs[starts[node] : starts[node + 1]]:
            if word == NO_WORD:
                leaving[node] |= leaving[target]
                window[node][1] = max(window[node][1], window[target][1])
                final[node] |= final[target]
            else:
                leaving[node].add((word, target))
    reached = {0}
    arcs: Arcs = set()
    for node, own in enumerate(leaving):
        if node in reached:
            reached.update(target for _, target in own)
            arcs.update((node, word, target) for word, target in own)
    return arcs


def _merge_alike(arcs: Arcs, window: list[list[int]], final: list[bool], by_future: bool) -> Arcs:
    """Merge nodes that have the same arcs leaving them. To merge by the past, give them reversed.

    Nodes are visited after their targets and merge into the first of their kind, which keeps the
    numbering topological.
    """
    leaving: dict[int, list[tuple[int, int]]] = {target: [] for _, _, target in arcs}
    for source, word, target in arcs:
        leaving.setdefault(source, []).append((word, target))
    merged: dict[int, int] = {}
    kinds: dict[tuple[frozenset, bool], int] = {}
    for node in sorted(leaving, reverse=by_future):
        own = frozenset((word, merged[target]) for word, target in leaving[node])
        merged[node] = kept = kinds.setdefault((own, by_future and final[node]), node)
        window[kept] = [
            min(window[kept][0], window[node][0]),
            max(window[kept][1], window[node][1]),
        ]
        final[kept] |= final[node]
    return {(node, word, target) for (own, _), node in kinds.items() for word, target in own}


def _reverse(arcs: Arcs) -> Arcs:
    return {(target, word, source) for source, word, target in arcs}
