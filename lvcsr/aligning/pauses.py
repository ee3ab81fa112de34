"""Cutting the middle out of long pauses, which are about half of the audio around a correction."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio import SAMPLE_RATE

FRAME = 320  # samples
EDGE = 8  # frames at each end of a pause, which stay
# In decibels. A pause is far below the peak, or else well below it and near the background.
FAR_BELOW, WELL_BELOW, NEAR_BACKGROUND = 40.0, 20.0, 7.0
BACKGROUND_PERCENTILE = 10


class Cuts(NamedTuple):
    """Where audio was shortened, in seconds from its start."""

    places: np.ndarray = np.zeros(0)  # (cuts,) in the shortened audio
    lengths: np.ndarray = np.zeros(0)  # (cuts,)

    def restored(self, seconds: np.ndarray) -> np.ndarray:
        """Return times in the shortened audio as times in the whole."""
        return seconds + np.append(0, self.lengths.cumsum())[self.places.searchsorted(seconds)]


def without_long_pauses(samples: np.ndarray) -> tuple[np.ndarray, Cuts]:
    frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)
    if len(frames) <= 2 * EDGE:
        return samples, Cuts()
    is_quiet = _is_quiet(frames) & _is_quiet(np.diff(frames))  # differences bring out consonants
    is_cut = np.pad(sliding_window_view(is_quiet, 2 * EDGE + 1).all(axis=1), EDGE)
    starts, stops = np.flatnonzero(np.diff(is_cut)).reshape(-1, 2).T + 1
    lengths, seconds = stops - starts, FRAME / SAMPLE_RATE
    kept = np.append(frames[~is_cut], samples[frames.size :])
    return kept, Cuts(seconds * (stops - lengths.cumsum()), seconds * lengths)


def _is_quiet(frames: np.ndarray) -> np.ndarray:
    levels = 10 * np.log10(frames.var(axis=1) + 1e-12)
    peak, background = levels.max(), np.percentile(levels, BACKGROUND_PERCENTILE)
    return levels < max(peak - FAR_BELOW, min(peak - WELL_BELOW, background + NEAR_BACKGROUND))
