"""Rows of unequal length, kept as one flat array and the offsets where rows start."""

import numpy as np


def starts_of(lengths: np.ndarray) -> np.ndarray:
    """(rows + 1,) offsets of rows with these lengths."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def starts_of_sorted(row: np.ndarray, rows: int) -> np.ndarray:
    """(rows + 1,) offsets, from the row number of each item."""
    return starts_of(np.bincount(row, minlength=rows))


def gather(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items of `rows`, one row after another: (place in `rows`, index in the flat array)."""
    lengths = starts[rows + 1] - starts[rows]
    owner = np.repeat(np.arange(len(rows)), lengths)
    return owner, np.arange(len(owner)) + (starts[rows] - starts_of(lengths)[:-1])[owner]
