"""Alignment of plain word sequences with sclite's costs and tie order.

With substitutions at 4 and gaps at 3, the cheapest alignment is the one that gains most when a
match gains 3, a substitution 1 and a gap nothing. Neighbours in that table of gains differ by 0
to 3, so only their differences are kept, a byte each. Cells on one anti-diagonal do not depend on
each other, so numpy fills one at a time for a whole batch of utterances, and nothing is compiled.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

BATCH_CELLS = 1 << 22  # the largest table of moves
LONG = 128  # words; of longer utterances too few fit in a batch for numpy to be quick
# numpy's time grows as the sum of their cubes: here it passes numba's start
COMPILE_ABOVE = 2500**3

_CORRECT, _SUBSTITUTION, _INSERTION, _DELETION = 1, 2, 3, 4  # and 0 at the table's origin
_LETTERS = np.frombuffer(b" CSID", np.uint8)

Words = Sequence[str]


class _Front(NamedTuple):
    """The edge of the filled part of a table. Columns are stored last to first."""

    reference: np.ndarray  # (rows, batch) word ids
    hypothesis: np.ndarray  # (columns, batch) word ids
    down: np.ndarray  # (rows, batch) the gain of each row's latest cell over the cell above it
    across: np.ndarray  # (columns, batch) likewise, over the cell on its left

    @classmethod
    def start(cls, reference: np.ndarray, hypothesis: np.ndarray) -> "_Front":
        down, across = np.zeros(reference.shape, np.int8), np.zeros(hypothesis.shape, np.int8)
        return cls(reference, hypothesis[::-1].copy(), down, across)


def align_sequences(references: Sequence[Words], hypotheses: Sequence[Words]) -> list[str]:
    """For each pair, a letter for each step: Correct, Substitution, Deletion or Insertion."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    lengths = np.fromiter(map(len, chain(references, hypotheses)), np.int64)
    words = chain.from_iterable(chain(references, hypotheses, [[""]]))  # never empty
    ids = np.fromiter(map(numbers.__getitem__, words), np.uint32)
    ids = ids.astype(np.min_scalar_type(len(numbers)))  # narrow ids compare faster
    starts = (np.cumsum(lengths) - lengths).reshape(2, -1)
    lengths = lengths.reshape(2, -1)

    steps = [""] * len(references)
    sizes = lengths.max(axis=0)
    order = np.argsort(-sizes)
    if (sizes[sizes > LONG] ** 3.0).sum() > COMPILE_ABOVE:
        from lvcsr.scoring.long_sequences import align_long

        for index in order[sizes[order] > LONG]:
            spans = zip(starts[:, index], lengths[:, index], strict=True)
            steps[index] = align_long(*(ids[start : start + size] for start, size in spans))
        order = order[sizes[order] <= LONG]
    for batch in _batches(order, sizes):
        rows, columns = lengths[:, batch]
        # Whatever follows a short utterance is its padding: no cell that it needs depends on that.
        front = _Front.start(
            ids.take(starts[0, batch] + np.arange(rows.max())[:, None], mode="clip"),
            ids.take(starts[1, batch] + np.arange(columns.max())[:, None], mode="clip"),
        )
        for index, path in zip(batch.tolist(), _trace(_fill(front), rows, columns), strict=True):
            steps[index] = path
    return steps


def _batches(order: np.ndarray, sizes: np.ndarray) -> Iterator[np.ndarray]:
    """Share out indices that are in `order` of falling size."""
    while len(order):
        fitting = max(1, BATCH_CELLS // (int(sizes[order[0]]) + 1) ** 2)
        yield order[:fitting]
        order = order[fitting:]


def _fill(front: _Front) -> np.ndarray:
    """(rows + 1, columns + 1, batch) the move into each cell."""
    rows, columns = len(front.down), len(front.across)
    moves = np.zeros((rows + 1, columns + 1, front.down.shape[1]), np.int8)
    moves[0, 1:], moves[1:, 0] = _INSERTION, _DELETION
    one = np.int8(1)
    for diagonal in range(rows + columns - 1 if rows and columns else 0):
        first, last = max(0, diagonal - columns + 1), min(rows, diagonal + 1)
        shift = columns - 1 - diagonal
        in_rows, in_columns = slice(first, last), slice(first + shift, last + shift)
        by_insertion, by_deletion = front.down[in_rows], front.across[in_columns]
        same = (front.reference[in_rows] == front.hypothesis[in_columns]).view(np.int8)
        by_pairing = same + same
        by_pairing += one
        gain = np.maximum(by_insertion, by_deletion)
        np.maximum(gain, by_pairing, out=gain)
        # In a tie sclite prefers pairing two words, then an insertion, then a deletion.
        gap = _DELETION - (gain == by_insertion).view(np.int8)
        cells = moves.reshape(-1, moves.shape[2])[diagonal + columns + 2 :: columns]
        cells[in_rows] = np.where(gain == by_pairing, _SUBSTITUTION - same, gap)
        down = gain - by_deletion
        np.subtract(gain, by_insertion, out=by_deletion)
        by_insertion[:] = down
    return moves


def _trace(moves: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> list[str]:
    """Follow the moves of every utterance of a batch back from its last cell."""
    _, width, batch = moves.shape
    strides = batch * np.array([0, width + 1, width + 1, 1, width])
    cell = (rows * width + columns) * batch + np.arange(batch)
    paths = np.zeros((batch, (rows + columns).max() + 1), np.int8)  # a space before each path
    for step in range(paths.shape[1] - 1, 0, -1):
        paths[:, step] = move = moves.take(cell)
        cell -= strides.take(move)
    return [path.tobytes().lstrip().decode() for path in _LETTERS[paths]]
