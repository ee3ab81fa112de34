"""Signal tones: ringing, the busy signal, beeps. An encoder may take them for a vowel."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio import SAMPLE_RATE

WINDOW, STEP = 4096, 512  # samples; no speaking voice holds its pitch for so long a window
LOWEST_HERTZ = 300
BINS = 10  # enough for two tones
PURITY = 0.97  # the share of a window's energy that they must hold


def without_tones(samples: np.ndarray) -> np.ndarray:
    """With silence wherever one or two steady tones sound alone."""
    padded = np.pad(samples, WINDOW // 2)
    windows, taper = sliding_window_view(padded, WINDOW)[::STEP], np.hanning(WINDOW).astype("f4")
    # Few windows are tones, so every fourth is tried first.
    near = np.flatnonzero(_are_tones(windows[::4] * taper))[:, None] * 4 + np.arange(-3, 4)
    near = np.unique(near.clip(0, len(windows) - 1))
    for start in near[_are_tones(windows[near] * taper)] * STEP:
        padded[start : start + WINDOW] = 0
    return padded[WINDOW // 2 : WINDOW // 2 + len(samples)]


def _are_tones(windows: np.ndarray) -> np.ndarray:
    power = np.abs(np.fft.rfft(windows)) ** 2
    high = power[:, LOWEST_HERTZ * WINDOW // SAMPLE_RATE :]
    return np.partition(high, -BINS)[:, -BINS:].sum(axis=1) > PURITY * power.sum(axis=1)
