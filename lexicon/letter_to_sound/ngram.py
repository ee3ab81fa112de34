"""A Kneser-Ney n-gram over graphones (a letter with its phones), and the search through it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lvcsr.jit import cached_njit
from lvcsr.lm.estimation.counting import END_ID, START_ID, count_ngrams
from lvcsr.lm.estimation.discounts import scaled_discounts
from lvcsr.lm.estimation.smoothing import smooth
from lvcsr.lm.model import Level
from lvcsr.lm.spill import Workspace
from lvcsr.lm.trie import suffix_rows

BOUNDARY = 0  # the graphone before and after every word
WORD_START = 1 + START_ID  # the node that is the context of a word's first graphone


class Trie(NamedTuple):
    """Every n-gram is a node; node 0 is the empty one. A node's children are sorted by graphone."""

    graphone: np.ndarray  # (nodes,) the n-gram's last
    first_child: np.ndarray  # (nodes + 1,)
    shorter: np.ndarray  # (nodes,) the n-gram without its first graphone
    log_probability: np.ndarray  # (nodes,) natural, of the last graphone after the others
    log_backoff: np.ndarray  # (nodes,)


def estimate(sequence: np.ndarray, order: int, discount_scale: float = 1.0) -> Trie:
    """Interpolated modified Kneser-Ney from words laid end to end between BOUNDARY marks."""
    # Each word is a sentence of graphones, numbered from END_ID, which is what BOUNDARY becomes.
    tokens = sequence.astype(np.int32) + END_ID
    tokens = np.insert(tokens, np.flatnonzero(sequence[:-1] == BOUNDARY) + 1, START_ID)[1:]
    workspace = Workspace()
    counts = count_ngrams(tokens, int(tokens.max()) + 1, order, len(tokens), workspace)
    discounting = partial(scaled_discounts, scale=discount_scale)
    return _as_trie(smooth(counts, False, [0] * order, True, workspace, discounting))


def _as_trie(levels: tuple[Level, ...]) -> Trie:
    """Lay the levels end to end, so that the search has one kind of state."""
    firsts = np.cumsum([1, *(len(level.word) for level in levels)]).tolist()  # each level's node
    longest = firsts[-1] - firsts[-2]
    children = [
        first + level.children[:-1] for first, level in zip(firsts[1:], levels[:-1], strict=False)
    ]
    shorter = [first + rows for first, rows in zip(firsts, suffix_rows(levels)[1:], strict=False)]
    zero, nats = np.zeros(1, np.float32), np.float32(np.log(10))
    return Trie(
        np.concatenate([[0], *(level.word for level in levels)], dtype=np.int32) - END_ID,
        np.concatenate([[1], *children, np.full(longest + 1, firsts[-1])], dtype=np.int32),
        np.concatenate([np.zeros(firsts[1], np.int32), *shorter]),
        nats * np.concatenate([zero, *(level.logprob for level in levels)]),
        nats * np.concatenate([zero, *(level.backoff for level in levels), zero.repeat(longest)]),
    )


def search(
    trie: Trie, ranges: np.ndarray, width: int = 24, beam: float = 12.0
) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest graphone sequences, shape (paths, steps), and their log probabilities.

    `ranges`, shape (steps, 2), gives each step's first allowed graphone and one past its last.
    At most `width` paths are kept, all within `beam` nats of the best, which comes first.
    """
    ranges, steps = np.ascontiguousarray(ranges, np.int64), len(ranges)
    nodes, sources = np.zeros((2, steps + 1, width), np.int64)
    scores, paths = np.full((steps + 1, width), -np.inf), np.zeros((width, steps), np.int64)
    done = np.zeros((ranges[:, 1] - ranges[:, 0]).max(initial=0), np.bool_)
    kept = _search(trie, ranges, beam, scores, nodes, sources, done, paths)
    return paths[:kept], scores[steps, :kept]


# Code that allocates nothing loads without numba's library, which takes a third of a second.
_kernel = partial(cached_njit, _nrt=False)


@_kernel
def _search(
    trie: Trie,
    ranges: np.ndarray,
    beam: float,
    scores: np.ndarray,
    nodes: np.ndarray,
    sources: np.ndarray,
    done: np.ndarray,
    paths: np.ndarray,
) -> int:
    """Fill `paths`, and return how many there are. The other arrays are its working space."""
    width, steps = paths.shape
    nodes[0, 0], scores[0, 0] = WORD_START, 0.0
    for step in range(steps):
        for path in range(width):
            if scores[step, path] < scores[step, 0] - beam:
                break
            _extend(
                trie,
                nodes[step, path],
                scores[step, path],
                path,
                ranges[step],
                (scores[step + 1], nodes[step + 1], sources[step + 1]),
                done[: ranges[step, 1] - ranges[step, 0]],
            )
    kept = 0
    while kept < width and scores[steps, kept] > scores[steps, 0] - beam:
        kept += 1
    for rank in range(kept):
        path = rank
        for step in range(steps, 0, -1):
            paths[rank, step - 1] = trie.graphone[nodes[step, path]]
            path = sources[step, path]
    return kept


@_kernel
def _extend(
    trie: Trie,
    context: int,
    score: float,
    source: int,
    allowed: np.ndarray,
    best: tuple[np.ndarray, np.ndarray, np.ndarray],
    done: np.ndarray,
) -> None:
    """Follow one path with each allowed graphone, and keep `best` sorted by falling score."""
    scores, nodes, sources = best
    for choice in range(len(done)):
        done[choice] = False
    while score > scores[-1]:
        for node in range(trie.first_child[context], trie.first_child[context + 1]):
            choice = trie.graphone[node] - allowed[0]
            if choice >= len(done):
                break
            if choice < 0 or done[choice]:
                continue
            done[choice] = True
            total = score + trie.log_probability[node]
            if total > scores[-1]:
                rank = len(scores) - 1
                while rank > 0 and scores[rank - 1] < total:
                    scores[rank], nodes[rank] = scores[rank - 1], nodes[rank - 1]
                    sources[rank] = sources[rank - 1]
                    rank -= 1
                scores[rank], nodes[rank], sources[rank] = total, node, source
        if context == 0:
            break
        score += trie.log_backoff[context]
        context = trie.shorter[context]
