"""What is searched: the words of many utterances, as graphs on one clock.

A graph keeps a word's times and posterior and forgets its history, so it is many times smaller
than its lattice. Arcs that meet in time are joined.

The search runs in one process, and holds an hour of lattices at a time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lattice.paths import posteriors
from lvcsr.transcript import Transcript, Word

TICKS = 100  # of the clock, to a second
MAX_PAUSE = TICKS // 2  # between the words of a phrase, as in NIST's evaluations
MIN_POSTERIOR = 1e-4
FLATTENING = 1.5  # posteriors at the search's own scale are too sure of themselves


class Graph(NamedTuple):
    """Each field is (arcs,), sorted by `start`. A pause is an arc of NO_WORD."""

    start: np.ndarray  # int64 ticks
    end: np.ndarray
    word: np.ndarray  # int64, into `Index.words`
    posterior: np.ndarray  # of the arc; in a transcript, the word's confidence
    surprise: np.ndarray  # minus the language model's log-probability, where it is known

    def where(self, chosen: np.ndarray) -> "Graph":
        return Graph(*(column[chosen] for column in self))


class Index:
    """Utterances are added one after another, too far apart for a phrase to join them."""

    def __init__(self) -> None:
        self.ids: list[str] = []
        self.offsets: list[int] = []  # the tick at which each utterance starts
        self.ticks = 0
        self.words: dict[str, int] = {}
        self.is_written = False  # whether pass 3 had its say in the transcripts
        self._lattices: list[Graph] = []
        self._texts: list[Graph] = []

    def add(self, name: str, transcript: Transcript) -> None:
        text = self._of_words(transcript.words)
        lattice = self._of_lattice(transcript.lattice) if transcript.lattice else text
        for graphs, graph in (self._texts, text), (self._lattices, lattice):
            graphs.append(
                graph._replace(start=graph.start + self.ticks, end=graph.end + self.ticks)
            )
        self.ids.append(name)
        self.offsets.append(self.ticks)
        self.ticks += int(max(text.end.max(initial=0), lattice.end.max(initial=0))) + TICKS
        self.is_written |= transcript.written is not None

    def lattice(self) -> Graph:
        return Graph(*map(np.concatenate, zip(*self._lattices, strict=True)))

    def text(self) -> Graph:
        """The transcripts. After pass 3 they may hold words that the lattices lack."""
        return Graph(*map(np.concatenate, zip(*self._texts, strict=True)))

    def _id(self, word: str) -> int:
        return self.words.setdefault(word.lower(), len(self.words))

    def _of_lattice(self, lattice: Lattice) -> Graph:
        posterior = posteriors(lattice, 1 / (FLATTENING * lattice.lm_weight))
        tick = np.rint(lattice.time.clip(0) * TICKS).astype(np.int64)
        start, end = tick[lattice.source], tick[lattice.target]
        arcs = np.flatnonzero((posterior > MIN_POSTERIOR / 10) & (start < end))
        arcs = arcs[np.lexsort((lattice.word[arcs], end[arcs], start[arcs]))]
        keys = np.array([start[arcs], end[arcs], lattice.word[arcs]])
        firsts = np.flatnonzero(np.diff(keys, prepend=-2).any(axis=0))
        total = np.add.reduceat(posterior[arcs], firsts)
        surprise = np.add.reduceat(-(posterior * lattice.language)[arcs], firsts) / total
        start, end, word = keys[:, firsts]
        graph = Graph(start, end, word, total, surprise).where(total > MIN_POSTERIOR)
        ids = [w if w == NO_WORD else self._id(lattice.words[w]) for w in graph.word.tolist()]
        return graph._replace(word=np.array(ids, np.int64))

    def _of_words(self, words: Sequence[Word]) -> Graph:
        arcs: list[tuple[int, int, int, float]] = []
        now = 0
        for word in words:
            if (start := round(word.start * TICKS)) > now:
                arcs.append((now, start, NO_WORD, 1.0))
            start = max(start, now)
            now = max(round(word.end * TICKS), start + 1)
            arcs.append((start, now, self._id(word.word), word.confidence))
        columns = np.array(arcs, np.float64).reshape(-1, 4).T
        starts, ends, ids = columns[:3].astype(np.int64)
        return Graph(starts, ends, ids, columns[3].clip(1e-3, 1), np.zeros(len(arcs)))


def word_posteriors(graph: Graph) -> np.ndarray:
    """(arcs,) the posterior of all the arcs of the same word that cover each one's middle."""
    base = (graph.word + 1) * (graph.end.max(initial=0) + 1)
    middle = base + (graph.start + graph.end) // 2

    def passed(ticks: np.ndarray) -> np.ndarray:
        order = np.argsort(base + ticks, kind="stable")
        sums = np.append(0, np.cumsum(graph.posterior[order]))
        return sums[np.searchsorted((base + ticks)[order], middle, side="right")]

    return (passed(graph.start) - passed(graph.end)).clip(MIN_POSTERIOR, 1)


class Spread:
    """An amount for each arc, spread evenly over its time, to be summed over any stretch."""

    def __init__(self, graph: Graph, amounts: np.ndarray, ticks: int) -> None:
        rate = amounts * (graph.word != NO_WORD) / (graph.end - graph.start)
        changes = np.bincount(graph.start, rate, ticks) - np.bincount(graph.end, rate, ticks)
        self._before = np.append(0, np.cumsum(np.cumsum(changes)))

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return (self._before[end] - self._before[start]).clip(0)
