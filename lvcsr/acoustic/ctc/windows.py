"""Running a network over long audio in overlapping windows, since attention grows as its square."""

from collections.abc import Callable

import numpy as np

from lvcsr.acoustic.ctc.alphabet import BLANK
from lvcsr.audio import SAMPLE_RATE

WINDOW_SECONDS = 24
OVERLAP_SECONDS = 4
_AGREEMENT = 6  # frames around a join in which both windows should agree


def in_windows(
    network: Callable[[np.ndarray], np.ndarray], samples: np.ndarray, frame_samples: int
) -> np.ndarray:
    """(frames, units) log-probabilities, on the same frames as one call of `network` would give."""
    window, overlap = (s * SAMPLE_RATE // frame_samples for s in (WINDOW_SECONDS, OVERLAP_SECONDS))
    frames = len(samples) // frame_samples
    count = max(1, -(-(frames - overlap) // (window - overlap)))
    starts = [number * (frames - overlap) // count for number in range(count)]
    ends = [*((start + overlap) * frame_samples for start in starts[1:]), len(samples)]
    whole = network(samples[: ends[0]])
    for start, end in zip(starts[1:], ends[1:], strict=True):
        part = network(samples[start * frame_samples : end])
        join = _best_join(whole[start:], part[: len(whole) - start])
        whole = np.concatenate([whole[: start + join], part[join:]])
    return whole


def _best_join(earlier: np.ndarray, later: np.ndarray) -> int:
    """Where to change from one view of the same frames to the other.

    Two windows may place a letter a frame or two apart. Changing between those frames would lose
    or double it, so the join goes where they agree, best of all on blanks, and away from the edges.
    """
    both = np.exp(earlier + later)
    agreement = np.log(both.sum(axis=1) + 1e-9) + 0.1 * both[:, BLANK]
    merit = np.convolve(agreement, np.ones(_AGREEMENT), "same")
    edge = len(merit) // 4
    return edge + int(merit[edge : len(merit) - edge].argmax())
