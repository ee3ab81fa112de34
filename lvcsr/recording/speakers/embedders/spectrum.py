"""The speaker network's input: a log-Mel spectrogram that does not depend on the gain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.pretrained.whisper.log_mel import HOP, WINDOW, _filters
from lvcsr.recording.speakers.embedders.arrays import moving_mean

BANDS = 80
LEVEL_FRAMES = 101  # of 10 ms, over which the level is taken
FLOOR = 1e-5  # of a band's power, relative to that level
CONTRAST_BANDS, CONTRAST_FRAMES = (6, 24, 44, 60), 61  # the edges of three, within a telephone's
FULL_CONTRAST = 50.0  # decibels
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


def contrast(power: np.ndarray) -> np.ndarray:
    """(frames,) how far the loud moments around each frame rise above the quiet ones, from 0 to 1.

    `power` is (frames, BANDS), with frames of 40 ms.
    """
    levels = 10 * np.log10(np.add.reduceat(power, CONTRAST_BANDS, axis=1)[:, :-1] + 1e-12)
    padded = np.pad(levels, ((CONTRAST_FRAMES // 2,) * 2, (0, 0)), "symmetric")
    ranked = np.sort(sliding_window_view(padded, CONTRAST_FRAMES, axis=0), axis=2)
    return ((ranked[:, :, -6] - ranked[:, :, 3]) / FULL_CONTRAST).clip(max=1).mean(axis=1)
