"""Whisper's input: a log-Mel spectrogram of 25 ms windows, every 10 ms."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio import SAMPLE_RATE

WINDOW, HOP = 400, 160  # samples
RANGE = 8.0  # of log10 power that is kept below the loudest value
_HANN = np.hanning(WINDOW + 1)[:-1].astype(np.float32)


def log_mel(samples: np.ndarray, bands: int) -> np.ndarray:
    """(len(samples) // HOP, bands) float32, scaled to lie near -1 to 1."""
    padded = np.pad(samples.astype(np.float32), WINDOW // 2, "reflect")
    frames = sliding_window_view(padded, WINDOW)[::HOP][: len(samples) // HOP]
    # Only with a norm does numpy compute in float32, which is three times as fast.
    spectrum = np.fft.rfft(frames * (WINDOW * _HANN), norm="forward")
    power = (spectrum.real**2 + spectrum.imag**2) @ _filters(bands)
    logs = np.log10(np.maximum(power, 1e-10))
    return (np.maximum(logs, logs.max() - RANGE) + 4) / 4


@cache
def _filters(bands: int) -> np.ndarray:
    """(bins, bands) triangles of equal area on Slaney's Mel scale: linear to 1 kHz, then log."""
    per_mel = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(SAMPLE_RATE / 2000) / per_mel, bands + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp(per_mel * (mels - 15)))
    low, centre, high = edges[:-2], edges[1:-1], edges[2:]
    hertz = np.fft.rfftfreq(WINDOW, 1 / SAMPLE_RATE)[:, None]
    slopes = np.minimum((hertz - low) / (centre - low), (high - hertz) / (high - centre))
    return (slopes.clip(0) * 2 / (high - low)).astype(np.float32)
