"""Finding a term's own words in a graph."""

from collections.abc import Sequence

import numpy as np

from lvcsr.lattice.lattice import NO_WORD
from lvcsr.runtime import ragged
from lvcsr.spotting.index import MAX_PAUSE, Graph

Paths = tuple[np.ndarray, np.ndarray, np.ndarray]  # their starts, ends and posteriors


class WordSearch:
    """A path's posterior is its first arc's, times each next arc's share of those leaving there."""

    def __init__(self, graph: Graph) -> None:
        graph = graph.where(np.argsort(graph.word, kind="stable"))  # and then by start
        self._graph = graph
        self._share = graph.posterior / np.bincount(graph.start, graph.posterior)[graph.start]

    def find(self, words: Sequence[int]) -> Paths:
        graph, arcs = self._graph, self._arcs_of(words[0])
        paths = graph.start[arcs], graph.end[arcs], graph.posterior[arcs]
        for word in words[1:]:
            start, end, posterior = map(
                np.concatenate, zip(paths, self._extended(paths, NO_WORD), strict=True)
            )
            paths = _merged(self._extended((start, end, posterior), word))
        return paths

    def _arcs_of(self, word: int) -> np.ndarray:
        return np.arange(*np.searchsorted(self._graph.word, [word, word + 1]))

    def _extended(self, paths: Paths, word: int) -> Paths:
        (start, end, posterior), graph, arcs = paths, self._graph, self._arcs_of(word)
        if word == NO_WORD:
            arcs = arcs[graph.end[arcs] - graph.start[arcs] <= MAX_PAUSE]
        # Row 2 i holds the arcs that leave from where path i ends.
        bounds = np.searchsorted(graph.start[arcs], np.column_stack([end, end + 1]).ravel())
        path, place = ragged.gather(bounds, 2 * np.arange(len(end)))
        return start[path], graph.end[arcs[place]], posterior[path] * self._share[arcs[place]]


def _merged(paths: Paths) -> Paths:
    """One path for each start and end, or those of a long phrase would multiply."""
    keys, which = np.unique(paths[0] << 32 | paths[1], return_inverse=True)
    return keys >> 32, keys & (1 << 32) - 1, np.bincount(which, paths[2])
