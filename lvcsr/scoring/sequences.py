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
BLOCK_DIAGONALS = 1024  # between the checkpoints of an utterance too long for such a table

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
    for batch in _batches(lengths.max(axis=0)):
        rows, columns = lengths[:, batch]
        # Whatever follows a short utterance is its padding: no cell that it needs depends on that.
        front = _Front.start(
            ids.take(starts[0, batch] + np.arange(rows.max())[:, None], mode="clip"),
            ids.take(starts[1, batch] + np.arange(columns.max())[:, None], mode="clip"),
        )
        if len(batch) == 1 and rows[0] * columns[0] > BATCH_CELLS:
            steps[batch[0]] = _align_long(front)
            continue
        moves = _new_moves(front)
        _advance(front, range(rows.max() + columns.max() - 1), moves)
        for index, path in zip(batch.tolist(), _trace(moves, rows, columns), strict=True):
            steps[index] = path
    return steps


def _batches(sizes: np.ndarray) -> Iterator[np.ndarray]:
    """Indices of utterances of similar size, longest first."""
    order = np.argsort(-sizes)
    while len(order):
        fitting = max(1, BATCH_CELLS // (int(sizes[order[0]]) + 1) ** 2)
        yield order[:fitting]
        order = order[fitting:]


def _new_moves(front: _Front) -> np.ndarray:
    """(rows + 1, columns + 1, batch) the move into each cell, filled in along two borders."""
    moves = np.zeros((len(front.down) + 1, len(front.across) + 1, front.down.shape[1]), np.int8)
    moves[0, 1:], moves[1:, 0] = _INSERTION, _DELETION
    return moves


def _advance(front: _Front, diagonals: range, moves: np.ndarray | None = None) -> None:
    """Fill the cells whose row and column, counted from 0, add up to one of `diagonals`."""
    rows, columns = len(front.down), len(front.across)
    if not rows or not columns:
        return
    one = np.int8(1)
    for diagonal in diagonals:
        first, last = max(0, diagonal - columns + 1), min(rows, diagonal + 1)
        shift = columns - 1 - diagonal
        in_rows, in_columns = slice(first, last), slice(first + shift, last + shift)
        by_insertion, by_deletion = front.down[in_rows], front.across[in_columns]
        same = (front.reference[in_rows] == front.hypothesis[in_columns]).view(np.int8)
        by_pairing = same + same
        by_pairing += one
        gain = np.maximum(by_insertion, by_deletion)
        np.maximum(gain, by_pairing, out=gain)
        if moves is not None:
            # In a tie sclite prefers pairing two words, then an insertion, then a deletion.
            gap = _DELETION - (gain == by_insertion).view(np.int8)
            cells = moves.reshape(-1, moves.shape[2])[diagonal + columns + 2 :: columns]
            cells[in_rows] = np.where(gain == by_pairing, _SUBSTITUTION - same, gap)
        down = gain - by_deletion
        np.subtract(gain, by_insertion, out=by_deletion)
        by_insertion[:] = down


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


def _align_long(front: _Front) -> str:
    """Keep the front at checkpoints only, and find the moves again near the best path."""
    row, column = rows, columns = len(front.down), len(front.across)
    checkpoints = []
    for first in range(0, rows + columns - 1, BLOCK_DIAGONALS):
        checkpoints.append((first, front.down.copy(), front.across.copy()))
        _advance(front, range(first, min(first + BLOCK_DIAGONALS, rows + columns - 1)))

    path = bytearray()
    for first, down, across in reversed(checkpoints):
        if not row or not column or row + column - 2 < first:
            continue
        # The path reaches the checkpoint within this window.
        top, left = max(0, first - column + 1), max(0, first - row + 1)
        in_rows, in_columns = slice(top, row), slice(columns - column, columns - left)
        window = _Front(
            front.reference[in_rows],
            front.hypothesis[in_columns],
            down[in_rows],
            across[in_columns],
        )
        moves = _new_moves(window)
        _advance(window, range(first - top - left, row - top + column - left - 1), moves)
        while row and column and row + column - 2 >= first:
            move = moves.item(row - top, column - left, 0)
            path.append(move)
            row -= move != _INSERTION
            column -= move != _DELETION
    return "D" * row + "I" * column + _LETTERS[np.array(path[::-1])].tobytes().decode()
