"""The speaker network's input: a log-Mel spectrogram that does not depend on the gain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.pretrained.whisper.log_mel import HOP, WINDOW, _filters
from lvcsr.recording.speakers.embedders.arrays import moving_mean

BANDS = 80
LEVEL_FRAMES = 101  # of 10 ms, over which the level is taken
FLOOR = 1e-5  # of a band's power, relative to that level
_HANN = np.hanning(WINDOW + 1)[:-1].astype(np.float32)


def mel_power(samples: np.ndarray, bands: int = BANDS) -> np.ndarray:
    """(len(samples) // HOP, bands) power in windows of 25 ms, on Slaney's Mel scale."""
    padded = np.pad(samples.astype(np.float32), WINDOW // 2)
    frames = sliding_window_view(padded, WINDOW)[::HOP][: len(samples) // HOP]
    spectrum = np.fft.rfft(frames * (WINDOW * _HANN), norm="forward")  # a norm keeps it in float32
    return (spectrum.real**2 + spectrum.imag**2) @ _filters(bands)


def levelled(power: np.ndarray) -> np.ndarray:
    """The logarithm of (frames, bands) power over the level of the second around each frame."""
    # The lowest bands are left out of the level, since hum and rumble may dominate them.
    level = moving_mean(power[:, 3:].mean(axis=1, dtype=float), LEVEL_FRAMES)
    gain = (1 / np.maximum(level, 1e-13)).astype(np.float32)
    return np.log(power * gain[:, None] + np.float32(FLOOR)) * np.float32(0.25) + np.float32(1)
