"""Dynamic time warping of a take against every stretch of an utterance."""

import numpy as np

from lvcsr.runtime.compiled import kernel

NO_FIT = 1e9
MOST_PACE = 3  # a name may be said up to this many times faster or slower than its take
WARP_COST = 0.03  # for each frame that is stretched or squeezed


def warp(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (take's frames, utterance's frames) distances, by the utterance's frame: the least mean
    distance of a stretch that ends with it, and that stretch's first frame.

    Each frame of the take counts once, so the means of all stretches can be compared.
    """
    frames, length = distances.shape
    totals = np.full((frames + 1, length + 1), NO_FIT, np.float32)
    firsts = np.zeros(totals.shape, np.int32)
    totals[0], firsts[0] = 0, np.arange(length + 1)
    _warp(np.ascontiguousarray(distances, np.float32), totals, firsts)
    return totals[-1, 1:] / frames, firsts[-1, 1:]


@kernel
def _warp(distances: np.ndarray, totals: np.ndarray, firsts: np.ndarray) -> None:
    """totals[i, t] is of the take's first i frames, in a stretch that ends before frame t."""
    for i in range(1, len(totals)):
        for t in range(1, totals.shape[1]):
            faster = slower = distances[i - 1, t - 1]
            best, first = totals[i - 1, t - 1] + faster, firsts[i - 1, t - 1]
            for pace in range(2, MOST_PACE + 1):
                if i >= pace:
                    faster += distances[i - pace, t - 1]
                    total = totals[i - pace, t - 1] + faster + WARP_COST * (pace - 1)
                    if total < best:
                        best, first = total, firsts[i - pace, t - 1]
                if t >= pace:
                    slower += distances[i - 1, t - pace]
                    total = totals[i - 1, t - pace] + slower / pace + WARP_COST * (pace - 1)
                    if total < best:
                        best, first = total, firsts[i - 1, t - pace]
            totals[i, t], firsts[i, t] = best, first
