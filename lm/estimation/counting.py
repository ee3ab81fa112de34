"""Counting the n-grams of a text into a trie, one range of the sort order at a time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lvcsr.jit import cached_njit
from lvcsr.lm.model import END, START, UNKNOWN
from lvcsr.lm.spill import Column, Workspace
from lvcsr.lm.trie import NO_CHILDREN, steps
from lvcsr.lm.wordtable import WordTable, split_text

MARKERS = (UNKNOWN, START, END)
UNKNOWN_ID, START_ID, END_ID = range(3)

_PIECE = 1 << 20  # characters tokenized at once


class Counts(NamedTuple):
    """The n-grams of one order, laid out like a `Level`."""

    word: np.ndarray  # (n,) int32
    times: np.ndarray  # (n,) uint32, how often it occurs
    children: np.ndarray  # (n + 1,) int64


def tokenize(blocks: Iterable[str], workspace: Workspace) -> tuple[np.ndarray, list[str]]:
    """The int32 word ids of lines of text, each between START and END, and the words."""
    table, tokens = WordTable(MARKERS), Column(workspace, np.int32)
    for piece in _pieces(blocks):
        text, start, stop, line_end = split_text(piece)
        ids = table.number(text, start, stop)
        written = np.flatnonzero((ids == START_ID) | (ids == END_ID))  # some texts mark their own
        ids, line_end = np.delete(ids, written), line_end - written.searchsorted(line_end)
        ends = line_end[np.diff(line_end, prepend=0) > 0]
        if len(ends):
            marked = np.insert(ids, np.repeat(ends, 2), np.tile([END_ID, START_ID], len(ends)))
            tokens.append(np.roll(marked, 1))
    return tokens.finish(), table.words()


def _pieces(blocks: Iterable[str]) -> Iterator[str]:
    """Whole lines in pieces of an even size, however large or small the blocks are."""
    waiting: list[str] = []
    size = 0
    for block in blocks:
        start = 0
        while start < len(block):
            stop = block.find("\n", start + _PIECE) + 1 or len(block)
            waiting.append(block[start:stop])
            size += stop - start
            start = stop
            if size >= _PIECE:
                yield "\n".join(waiting)
                waiting, size = [], 0
    yield "\n".join(waiting)


def count_words(tokens: np.ndarray, size: int) -> np.ndarray:
    """How often each of `size` ids occurs."""
    times = np.zeros(size, np.int64)
    for rows in steps(len(tokens)):
        np.add.at(times, tokens[rows], 1)
    return times


def count_ngrams(
    tokens: np.ndarray, size: int, order: int, batch: int, workspace: Workspace
) -> list[Counts]:
    """Count orders 1 to `order` over `size` words, sorting about `batch` n-grams at a time."""
    unigrams = np.arange(size, dtype=np.int32), count_words(tokens, size).astype(np.uint32)
    if order == 1:
        return [Counts(*unigrams, NO_CHILDREN)]
    columns = [
        (Column(workspace, np.int32), Column(workspace, np.uint32), Column(workspace, np.int64))
        for _ in range(1, order)
    ]
    fanout = np.zeros(size + 1, np.int64)
    for low, high in _ranges(tokens, batch):
        ngrams = np.concatenate(
            [
                _collect(tokens, rows.start, rows.stop, low, high, order)
                for rows in steps(len(tokens))
            ]
        )
        ngrams = np.take(ngrams, _sort_order(ngrams, size.bit_length()), axis=0)
        new = np.zeros(len(ngrams), bool)  # where a run of equal n-grams begins
        new[:1] = True
        new[1:] |= ngrams[1:, 0] != ngrams[:-1, 0]
        contexts = np.zeros(0, np.int64)
        for depth, (word, times, _) in enumerate(columns, 1):
            new[1:] |= ngrams[1:, depth] != ngrams[:-1, depth]
            starts = np.flatnonzero(new)
            real = ngrams[starts, depth - 1] != END_ID  # the others are padding
            times.append(np.diff(starts, append=len(ngrams))[real])
            starts = starts[real]
            if depth == 1:
                np.add.at(fanout, ngrams[starts, 0] + 1, 1)
            else:
                columns[depth - 2][2].append(word.size + starts.searchsorted(contexts))
            word.append(ngrams[starts, depth])
            contexts = starts
    for (_, _, children), (word, _, _) in zip(columns, columns[1:], strict=False):
        children.append(np.array([word.size]))
    higher = [Counts(*(column.finish() for column in level)) for level in columns]
    return [Counts(*unigrams, np.cumsum(fanout)), *higher]


def _ranges(tokens: np.ndarray, batch: int) -> Iterator[tuple[int, int]]:
    """Ranges of `first word << 32 | second word` that each hold about `batch` tokens."""
    count = -(-len(tokens) // batch)
    stride = max(1, len(tokens) // (1000 * count))
    samples = []
    for rows in steps(len(tokens)):
        part = tokens[rows]
        samples.append(part[:-1:stride].astype(np.int64) << 32 | part[1::stride])
    sample = np.sort(np.concatenate(samples))
    cuts = np.unique(sample[len(sample) * np.arange(1, count) // count]).tolist()
    return zip([0, *cuts], [*cuts, 1 << 62], strict=True)


@cached_njit
def _collect(
    tokens: np.ndarray, start: int, stop: int, low: int, high: int, order: int
) -> np.ndarray:
    """The (count, order) n-grams that begin in tokens[start:stop] and fall in a range.

    Those that reach the end of their sentence are padded with END.
    """
    found, count = np.empty(stop - start + 1, np.int64), 0
    for at in range(start, min(stop, len(tokens) - 1)):
        pair = np.int64(tokens[at]) << 32 | tokens[at + 1]
        found[count] = at
        count += (low <= pair) & (pair < high) & (tokens[at] != END_ID)
    ngrams = np.empty((count, order), np.int32)
    for row in range(count):
        at = found[row]
        for column in range(order):
            ngrams[row, column] = tokens[at]
            at += tokens[at] != END_ID
    return ngrams


def _sort_order(ngrams: np.ndarray, bits: int) -> np.ndarray:
    """Sort rows by packing them into one integer. A prefix gives way to its rank if need be."""
    key, used = np.zeros(len(ngrams), np.int64), 0
    for column in ngrams.T:
        if used + bits > 63:
            key, used = np.unique(key, return_inverse=True)[1], len(ngrams).bit_length()
        key <<= bits
        key |= column
        used += bits
    return np.argsort(key)
