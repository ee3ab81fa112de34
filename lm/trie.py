"""Bulk operations on the sorted arrays of a model. Depth 0 is the unigrams, 1 the bigrams..."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lvcsr.jit import cached_njit
from lvcsr.lm.model import Level
from lvcsr.lm.spill import Column, Workspace, release_pages

STEP = 1 << 19  # rows handled at once, which bounds the size of temporary arrays

NO_BACKOFF = np.zeros(0, np.float32)
NO_CHILDREN = np.zeros(0, np.int64)


class Span(NamedTuple):
    """Some consecutive contexts, with all the rows that continue them."""

    contexts: slice
    rows: slice
    fanout: np.ndarray  # (contexts,) how many rows each has

    def repeat(self, per_context: np.ndarray) -> np.ndarray:
        """Give each row its context's value."""
        return np.repeat(per_context, self.fanout)

    def total(self, per_row: np.ndarray) -> np.ndarray:
        """Sum the rows of each context, in float64."""
        totals = np.zeros(len(self.fanout))
        _add_runs(per_row.astype(np.float64, copy=False), self.fanout, totals)
        return totals


@cached_njit
def _add_runs(values: np.ndarray, lengths: np.ndarray, totals: np.ndarray) -> None:
    row = 0
    for run in range(len(lengths)):
        for _ in range(lengths[run]):
            totals[run] += values[row]
            row += 1


def steps(size: int) -> Iterator[slice]:
    """Cut `size` rows into slices. Spilled arrays leave memory after each."""
    for start in range(0, size, STEP):
        yield slice(start, min(start + STEP, size))
        release_pages()


def spans(children: np.ndarray) -> Iterator[Span]:
    """Cut a level's contexts into spans of about STEP rows."""
    first, size = 0, len(children) - 1
    while first < size:
        ahead = children[first : first + STEP + 1]
        last = first + max(1, int(ahead.searchsorted(ahead[0] + STEP, "right")) - 1)
        rows = slice(int(children[first]), int(children[last]))
        yield Span(slice(first, last), rows, np.diff(children[first : last + 1]))
        release_pages()
        first = last


def offsets(fanout: np.ndarray) -> np.ndarray:
    """The `children` array of contexts that have `fanout` rows each."""
    return np.concatenate([[0], np.cumsum(fanout, dtype=np.int64)])


def parents(children: np.ndarray) -> np.ndarray:
    """The context of each row of the next level."""
    return np.repeat(np.arange(len(children) - 1, dtype=np.int32), np.diff(children))


def power(logarithms: np.ndarray) -> np.ndarray:
    """10 to the given powers, in float64."""
    return np.exp(np.multiply(logarithms, np.log(10), dtype=np.float64))


def continuations(
    children: np.ndarray, word: np.ndarray, contexts: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """The rows that add the `wanted` words to the rows `contexts` of the level above, or -1."""
    rows = np.full(len(wanted), -1, np.int32)
    _find_continuations(children, word, contexts, wanted, rows)
    return rows


@partial(cached_njit, _nrt=False)  # every recognition loads it, and so it loads quickly
def _find_continuations(
    children: np.ndarray,
    word: np.ndarray,
    contexts: np.ndarray,
    wanted: np.ndarray,
    rows: np.ndarray,
) -> None:
    for index, context in enumerate(contexts):
        if context < 0 or children[context] == children[context + 1]:
            continue
        row, size = children[context], children[context + 1] - children[context]
        while size > 1:  # a binary search with no branch to mispredict
            half = size >> 1
            row += half * (word[row + half] <= wanted[index])
            size -= half
        if word[row] == wanted[index]:
            rows[index] = row


def find_rows(levels: Sequence[Level], ngrams: np.ndarray) -> np.ndarray:
    """The rows of (count, n) word ids at depth n - 1, with -1 for those that are absent."""
    rows = ngrams[:, 0].astype(np.int32)
    for depth in range(1, ngrams.shape[1]):
        wanted = ngrams[:, depth].astype(np.int32)
        rows = continuations(levels[depth - 1].children, levels[depth].word, rows, wanted)
    return rows


def score_ngrams(levels: Sequence[Level], ngrams: np.ndarray) -> np.ndarray:
    """log10 P(last word | the others) for (count, n) word ids. An id of -1 matches nothing."""
    ngrams = ngrams[:, -len(levels) :]
    scores = np.where(ngrams[:, -1] >= 0, levels[0].logprob[ngrams[:, -1]], -np.inf)
    for depth in range(1, ngrams.shape[1]):
        context = find_rows(levels, ngrams[:, -depth - 1 : -1])
        scores[context >= 0] += levels[depth - 1].backoff[context[context >= 0]]
        row = find_rows(levels, ngrams[:, -depth - 1 :])
        scores[row >= 0] = levels[depth].logprob[row[row >= 0]]
    return scores


def spell_rows(levels: Sequence[Level], depth: int, rows: slice) -> np.ndarray:
    """The (rows, depth + 1) word ids of a non-empty slice of a level."""
    ngrams = np.empty((rows.stop - rows.start, depth + 1), np.int32)
    current = np.arange(rows.start, rows.stop)
    for column in range(depth, 0, -1):
        ngrams[:, column] = levels[column].word[current]
        children = levels[column - 1].children
        first, last = children.searchsorted(current[[0, -1]], "right") - 1
        bounds = np.clip(children[first : last + 2], current[0], current[-1] + 1)
        current = np.repeat(np.arange(first, last + 1), np.diff(bounds))[current - current[0]]
    ngrams[:, 0] = current
    return ngrams


def suffix_rows(levels: Sequence[Level], workspace: Workspace | None = None) -> list[np.ndarray]:
    """For each level, the row one level down of each n-gram less its first word.

    That is the n-gram to which it backs off. The unigrams' entry is empty.
    """
    suffixes = [np.zeros(0, np.int32), *(level.word for level in levels[1:2])]
    for depth in range(2, len(levels)):
        found = (workspace or Workspace()).zeros(len(levels[depth].word), np.int32)
        for span in spans(levels[depth - 1].children):
            found[span.rows] = continuations(
                levels[depth - 2].children,
                levels[depth - 1].word,
                span.repeat(suffixes[depth - 1][span.contexts]),
                levels[depth].word[span.rows],
            )
            if found[span.rows].min(initial=0) < 0:
                raise ValueError(f"the model lacks the suffix of a {depth + 1}-gram")
        suffixes.append(found)
    return suffixes


def select_rows(
    levels: Sequence[Level], kept: Sequence[np.ndarray], workspace: Workspace | None = None
) -> tuple[Level, ...]:
    """The levels with only the rows that the masks keep, which must include their contexts."""
    workspace = workspace or Workspace()

    def compress(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
        column = Column(workspace, values.dtype)
        for rows in steps(len(values)):
            column.append(values[rows][mask[rows]])
        return column.finish()

    selected = []
    for depth, (level, mask) in enumerate(zip(levels, kept, strict=True)):
        children, end = Column(workspace, np.int64), 0
        if depth + 1 < len(levels):
            children.append(np.zeros(1))
            for span in spans(level.children):
                fanout = span.total(kept[depth + 1][span.rows])[mask[span.contexts]]
                children.append(end + np.cumsum(fanout))
                end += int(fanout.sum())
        word, logprob, backoff = (compress(values, mask) for values in level[:3])
        selected.append(Level(word, logprob, backoff, children.finish()))
    return tuple(selected)
