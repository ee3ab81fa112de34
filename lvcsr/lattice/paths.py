"""Paths through a lattice: the best one, the N best, and arc posteriors by forward-backward."""

import heapq
import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.runtime import ragged
from lvcsr.runtime.compiled import FLOOR, kernel


def best_path(lattice: Lattice) -> np.ndarray:
    """The arcs of the best path, in order."""
    _, best_arc = _to_end(lattice)
    arcs, node = [], 0
    while best_arc[node] >= 0:
        arcs.append(best_arc[node])
        node = lattice.target[arcs[-1]]
    return np.array(arcs, np.int64)


def posteriors(lattice: Lattice, scale: float) -> np.ndarray:
    """(arcs,) the probability of passing each arc, with path scores multiplied by `scale`."""
    source, target = _checked_ends(lattice)
    scores = scale * lattice.arc_scores()
    forward, backward = np.full((2, len(lattice.time)), FLOOR)
    forward[0] = backward[-1] = 0
    _sum_paths(source, target, scores, forward)
    _sum_paths(target[::-1].copy(), source[::-1].copy(), scores[::-1].copy(), backward)
    return np.exp(forward[source] + scores + backward[target] - backward[0])


def best_sentences(lattice: Lattice, count: int) -> list[tuple[tuple[int, ...], float, float]]:
    """The best distinct word sequences, best first: (word ids, acoustic score, language score)."""
    to_end = _to_end(lattice)[0].tolist()
    starts = ragged.starts_of_sorted(lattice.source, len(lattice.time)).tolist()
    columns = lattice.target, lattice.word, lattice.arc_scores(), lattice.acoustic, lattice.language
    arcs = list(zip(*(column.tolist() for column in columns), strict=True))
    # A* with an exact estimate: the first visit to (node, words so far) is the best one.
    queue: list[tuple] = [(-to_end[0], 0, (), 0.0, 0.0, 0.0)]
    seen = set()
    found: list[tuple[tuple[int, ...], float, float]] = []
    while queue and len(found) < count:
        _, node, words, score, acoustic, language = heapq.heappop(queue)
        if (node, words) in seen:
            continue
        seen.add((node, words))
        if node == len(to_end) - 1:
            found.append((words, acoustic, language))
        for target, word, gain, heard, said in arcs[starts[node] : starts[node + 1]]:
            longer = words if word == NO_WORD else (*words, word)
            sums = score + gain, acoustic + heard, language + said
            heapq.heappush(queue, (-sums[0] - to_end[target], target, longer, *sums))
    return found


def sweep(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """Return, by node, the best score from the start and the best score to the end."""
    (source, target), scores = _checked_ends(lattice), lattice.arc_scores()
    from_start, unused = np.full(len(lattice.time), FLOOR), np.full(len(lattice.time), -1)
    from_start[0] = 0
    _best_backwards(*(each[::-1].copy() for each in (target, source, scores)), from_start, unused)
    return from_start, _to_end(lattice)[0]


def excerpt(
    lattice: Lattice, start: float, end: float, swept: tuple[np.ndarray, np.ndarray] | None = None
) -> Lattice:
    """The arcs whose middles lie between these seconds, with the best way to and from each.

    Those ways become single arcs without a word, so a path scores as it would in the whole.
    For several excerpts of one lattice, give its `sweep`.
    """
    source, target, scores = lattice.source, lattice.target, lattice.arc_scores()
    nodes, (from_start, to_end) = len(lattice.time), swept or sweep(lattice)
    middles = (lattice.time[source] + lattice.time[target]) / 2
    before, after = middles < start, middles > end
    entering, leaving = np.full((2, nodes), FLOOR)
    entering[0] = leaving[-1] = 0
    np.maximum.at(entering, target[before], (from_start[source] + scores)[before])
    np.maximum.at(leaving, source[after], (scores + to_end[target])[after])
    inside = ~before & ~after
    crossed = np.flatnonzero(np.minimum(entering, leaving) > FLOOR)  # by paths with no such arc
    kept = np.unique(np.r_[source[inside], target[inside], crossed])
    firsts, lasts = (kept[each[kept] > FLOOR] for each in (entering, leaving))

    def joined(first: ArrayLike, own: np.ndarray, last: ArrayLike) -> np.ndarray:
        return np.r_[np.broadcast_to(first, firsts.shape), own, np.broadcast_to(last, lasts.shape)]

    sources = np.searchsorted(kept, joined(-1, source[inside], lasts), "right")
    targets = np.searchsorted(np.r_[kept, nodes], joined(firsts, target[inside], nodes), "right")
    order = np.argsort(sources, kind="stable")
    return replace(
        lattice,
        time=np.r_[lattice.time[0], lattice.time[kept], lattice.time[-1]],
        source=sources[order].astype(np.int32),
        target=targets[order].astype(np.int32),
        word=joined(NO_WORD, lattice.word[inside], NO_WORD)[order].astype(np.int32),
        acoustic=joined(entering[firsts], lattice.acoustic[inside], leaving[lasts])[order],
        language=joined(0.0, lattice.language[inside], 0.0)[order],
        verdict=None,
    )


def _checked_ends(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    source, target = lattice.source.astype(np.int32), lattice.target.astype(np.int32)
    in_order = (source < target).all() and (np.diff(source, prepend=0) >= 0).all()
    if not in_order or target.max(initial=0) >= len(lattice.time):
        raise ValueError("a lattice's arcs must be sorted by source and lead to higher nodes")
    return source, target


def _to_end(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """By node: the best score from there to the end, and the arc to take."""
    to_end, best_arc = np.full(len(lattice.time), FLOOR), np.full(len(lattice.time), -1)
    to_end[-1] = 0
    _best_backwards(*_checked_ends(lattice), lattice.arc_scores(), to_end, best_arc)
    return to_end, best_arc


@kernel
def _best_backwards(
    source: np.ndarray, target: np.ndarray, scores: np.ndarray, to_end: np.ndarray, best: np.ndarray
) -> None:
    for arc in range(len(source) - 1, -1, -1):
        score = scores[arc] + to_end[target[arc]]
        if score > to_end[source[arc]]:
            to_end[source[arc]], best[source[arc]] = score, arc


@kernel
def _sum_paths(
    source: np.ndarray, target: np.ndarray, scores: np.ndarray, sums: np.ndarray
) -> None:
    for arc in range(len(source)):
        new, old = sums[source[arc]] + scores[arc], sums[target[arc]]
        gap = abs(new - old)
        sums[target[arc]] = max(new, old) + (math.log1p(math.exp(-gap)) if gap < 30 else 0.0)
