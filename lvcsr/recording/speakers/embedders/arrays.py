"""Two functions that SciPy also has. Every run identifies genders, and SciPy is slow to load."""

import numpy as np


def sigmoid(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def moving_mean(x: np.ndarray, width: int) -> np.ndarray:
    """Return the mean of the odd number of rows around each, with `x` mirrored at its ends."""
    padding = [(width // 2 + 1, width // 2)] + [(0, 0)] * (x.ndim - 1)
    sums = np.cumsum(np.pad(x, padding, "symmetric"), axis=0, dtype=float)
    return ((sums[width:] - sums[:-width]) / width).astype(x.dtype)
