"""The method of `sequences`, compiled, for one long utterance in little memory.

Only a band of the table is filled, and only its front is kept, at checkpoints. The moves are
then found again a block at a time, near the best path.
"""

import numpy as np
from rapidfuzz.distance import Levenshtein

from lvcsr.runtime.compiled import kernel

BLOCK = 1024  # anti-diagonals between checkpoints
_CORRECT, _SUBSTITUTION, _INSERTION, _DELETION = b"CSID"


def align_long(reference: np.ndarray, hypothesis: np.ndarray) -> str:
    """A letter for each step, from two (words,) arrays of ids."""
    row, column = rows, columns = len(reference), len(hypothesis)
    words = reference.astype(np.int32), hypothesis[::-1].astype(np.int32)
    down, across = np.zeros(rows, np.int8), np.zeros(columns, np.int8)
    checkpoints = [(down.copy(), across.copy())]
    if rows + columns > BLOCK:
        # A best path costs at most 4 for each edit of the plain distance, and 3 for each gap.
        edits = Levenshtein.distance(reference.tolist(), hypothesis.tolist(), score_hint=rows // 5)
        reach, centre = 2 * edits // 3 + BLOCK + 4, (rows - columns) // 2
        unused = np.empty((1, reach + 1), np.uint8)
        for first in range(0, rows + columns - 1 - BLOCK, BLOCK):
            _fill(*words, down, across, first, first + BLOCK, centre - reach, unused)
            checkpoints.append((down.copy(), across.copy()))

    moves, path = np.empty((BLOCK, BLOCK + 4), np.uint8), np.empty(rows + columns, np.uint8)
    start = len(path)
    while row and column:
        first = (row + column - 2) // BLOCK * BLOCK
        lowest = row - column - BLOCK - 2
        _fill(*words, *checkpoints[first // BLOCK], first, row + column - 1, lowest, moves)
        row, column, start = _trace(moves, first, lowest, row, column, path, start)
    return "D" * row + "I" * column + path[start:].tobytes().decode()


@kernel
def _fill(
    reference: np.ndarray,
    reversed_hypothesis: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    first: int,
    stop: int,
    lowest: int,
    moves: np.ndarray,
) -> None:
    """Fill anti-diagonals `first` to `stop`, each from the cell whose row - column is `lowest`.

    `moves` is (anti-diagonals, cells); if it has too few rows, they are used again.
    """
    for diagonal in range(first, stop):
        edge, shift = (diagonal + lowest) // 2, len(across) - 1 - diagonal
        top = max(0, -shift, edge)
        bottom = min(len(down), diagonal + 1, edge + moves.shape[1])
        # Slices that start together let the loop use vector instructions.
        row_words, by_insertion = reference[top:], down[top:]
        column_words, by_deletion = reversed_hypothesis[top + shift :], across[top + shift :]
        chosen = moves[(diagonal - first) % len(moves), top - edge :]
        for cell in range(bottom - top):
            same, inserted, deleted = (
                row_words[cell] == column_words[cell],
                by_insertion[cell],
                by_deletion[cell],
            )
            paired = np.int8(3 if same else 1)
            gain = max(paired, inserted, deleted)
            pairing = _CORRECT if same else _SUBSTITUTION
            gap = _INSERTION if gain == inserted else _DELETION
            chosen[cell] = pairing if gain == paired else gap
            by_insertion[cell], by_deletion[cell] = gain - deleted, gain - inserted


@kernel
def _trace(
    moves: np.ndarray, first: int, lowest: int, row: int, column: int, path: np.ndarray, start: int
) -> tuple[int, int, int]:
    """Follow one block's moves back, writing each before `path[start]`. Rows count from 1."""
    while min(row, column) > 0 and row + column - 2 >= first:
        diagonal = row + column - 2
        start -= 1
        path[start] = move = moves[diagonal - first, row - 1 - (diagonal + lowest) // 2]
        row -= move != _INSERTION
        column -= move != _DELETION
    return row, column, start
