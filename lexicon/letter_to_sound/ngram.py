"""A Kneser-Ney n-gram over graphones (a letter with its phones), and the search through it."""

from typing import NamedTuple

import numba
import numpy as np

BOUNDARY = 0  # the graphone before and after every word


class Trie(NamedTuple):
    """Every n-gram is a node; node 0 is the empty one. A node's children are sorted by graphone."""

    graphone: np.ndarray  # (nodes,) the n-gram's last
    first_child: np.ndarray  # (nodes + 1,)
    shorter: np.ndarray  # (nodes,) the n-gram without its first graphone
    log_probability: np.ndarray  # (nodes,) natural, of the last graphone after the others
    log_backoff: np.ndarray  # (nodes,)


def estimate(sequence: np.ndarray, order: int, discount_scale: float = 1.0) -> Trie:
    """Interpolated modified Kneser-Ney from words laid end to end between BOUNDARY marks."""
    parent, graphone, shorter, counts, levels = _count(sequence.astype(np.int64), order)
    # An n-gram that can be extended to the left counts its extensions, not its occurrences.
    extensions = np.bincount(shorter[1:], minlength=len(counts))
    counts = np.where(extensions > 0, extensions, counts)
    probability = np.full(len(counts), 1 / (levels[1] - levels[0]))
    backoff = np.ones(len(counts))
    for level in map(slice, levels, levels[1:]):
        count, context = counts[level], parent[level]
        discount = _discounts(count, discount_scale)[np.minimum(count, 3) - 1]
        total = np.bincount(context, count)[context]
        backoff[context] = np.bincount(context, discount)[context] / total
        lower = probability[shorter[level]]
        probability[level] = (count - discount) / total + backoff[context] * lower
    first_child = 1 + np.cumsum(np.bincount(parent[1:] + 1, minlength=len(counts) + 1))
    return Trie(
        graphone.astype(np.int32),
        first_child.astype(np.int32),
        shorter.astype(np.int32),
        np.log(probability, dtype=np.float32),
        np.log(backoff, dtype=np.float32),
    )


def _count(
    sequence: np.ndarray, order: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, list[int]]:
    """Each node's parent, graphone, shorter node and count, and the first node of each order."""
    size = int(sequence.max()) + 1
    columns, levels = [np.zeros((4, 1), np.int32)], [1]
    ends = np.arange(len(sequence))  # where the n-grams of the current order end
    context = np.zeros(len(sequence), np.int64)
    node_ending_at = np.zeros(len(sequence), np.int64)
    for length in range(1, order + 1):
        keys, node, counts = np.unique(
            context * size + sequence[ends], return_inverse=True, return_counts=True
        )
        shorter = np.empty(len(keys), np.int64)
        shorter[node] = node_ending_at[ends]
        columns.append(np.array([keys // size, keys % size, shorter, counts], np.int32))
        node_ending_at[ends] = node + levels[-1]
        levels.append(levels[-1] + len(keys))
        ends = ends[:-1] if length == 1 else ends[sequence[ends] != BOUNDARY]
        if not len(ends):
            break
        context, ends = node_ending_at[ends], ends + 1
    parent, graphone, shorter, counts = np.concatenate(columns, axis=1)
    return parent, graphone, shorter, counts, levels


def _discounts(counts: np.ndarray, scale: float) -> np.ndarray:
    """What is taken from counts of one, two, and three or more."""
    times = np.arange(1, 4)
    seen = np.bincount(np.minimum(counts, 5), minlength=6)[1:5] + 1.0
    ratio = seen[0] / (seen[0] + 2 * seen[1])
    discounts = times - (times + 1) * ratio * seen[1:] / seen[:3]
    return np.clip(scale * discounts, 0.1, 0.98 * times)


def search(
    trie: Trie, ranges: np.ndarray, width: int = 24, beam: float = 12.0
) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest graphone sequences, shape (paths, steps), and their log probabilities.

    `ranges`, shape (steps, 2), gives each step's first allowed graphone and one past its last.
    At most `width` paths are kept, all within `beam` nats of the best, which comes first.
    """
    return _search(trie, np.ascontiguousarray(ranges, np.int64), width, beam)


@numba.njit(cache=True, nogil=True)
def _search(
    trie: Trie, ranges: np.ndarray, width: int, beam: float
) -> tuple[np.ndarray, np.ndarray]:
    steps = len(ranges)
    nodes = np.zeros((steps + 1, width), np.int64)
    sources = np.zeros((steps + 1, width), np.int64)
    scores = np.full((steps + 1, width), -np.inf)
    nodes[0, 0], scores[0, 0] = trie.first_child[0] + BOUNDARY, 0.0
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
            )
    kept = 0
    while kept < width and scores[steps, kept] > scores[steps, 0] - beam:
        kept += 1
    paths = np.zeros((kept, steps), np.int64)
    for rank in range(kept):
        path = rank
        for step in range(steps, 0, -1):
            paths[rank, step - 1] = trie.graphone[nodes[step, path]]
            path = sources[step, path]
    return paths, scores[steps, :kept]


@numba.njit(cache=True, nogil=True)
def _extend(
    trie: Trie,
    context: int,
    score: float,
    source: int,
    allowed: np.ndarray,
    best: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Follow one path with each allowed graphone, and keep `best` sorted by falling score."""
    scores, nodes, sources = best
    done = np.zeros(allowed[1] - allowed[0], np.bool_)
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
