"""Short-time spectra, and their energies in bands of equal width on the Bark or the Mel scale."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio import SAMPLE_RATE

HOP = 160  # samples: a frame every 10 ms
WINDOW = 400
FFT_SIZE = 512
BANDS = 30
LOWEST, HIGHEST = 60.0, 7700.0  # hertz
PRE_EMPHASIS = 0.97
FRAME_SECONDS = HOP / SAMPLE_RATE
BIN_HERTZ = np.fft.rfftfreq(FFT_SIZE, 1 / SAMPLE_RATE)
_TAPER = np.hamming(WINDOW).astype(np.float32)

Scale = Callable[[np.ndarray], np.ndarray]


class Filterbank(NamedTuple):
    centres: np.ndarray  # (BANDS,) hertz
    filters: np.ndarray  # (2 * bins, BANDS) float32, to multiply a `squared_spectrum` by


def mel(hertz: np.ndarray) -> np.ndarray:
    return 1127 * np.log1p(hertz / 700)


def mel_to_hertz(mels: np.ndarray) -> np.ndarray:
    return 700 * np.expm1(mels / 1127)


def _triangles(scale: Scale, to_hertz: Scale) -> Filterbank:
    lowest, highest = scale(np.array([LOWEST, HIGHEST]))
    edges = np.linspace(lowest, highest, BANDS + 2)
    gains = np.maximum(0, 1 - abs(scale(BIN_HERTZ)[:, None] - edges[1:-1]) / (edges[1] - edges[0]))
    # Each row twice: the squares of the real and imaginary parts are summed by the same product.
    return Filterbank(to_hertz(edges[1:-1]), np.repeat(gains, 2, axis=0).astype(np.float32))


BARK = _triangles(lambda hertz: 6 * np.arcsinh(hertz / 600), lambda barks: 600 * np.sinh(barks / 6))
MEL = _triangles(mel, mel_to_hertz)


def squared_spectrum(samples: np.ndarray) -> np.ndarray:
    """(frames, 2 * bins) float32: the squares of each bin's real and imaginary parts.

    Frame t is centred on the t-th 10 ms of the samples.
    """
    frames = len(samples) // HOP
    if frames == 0:
        return np.zeros((0, 2 * len(BIN_HERTZ)), np.float32)
    padded = np.pad(samples - samples.mean(), (WINDOW - HOP) // 2 + 1, mode="reflect")
    emphasized = padded[1:] - np.float32(PRE_EMPHASIS) * padded[:-1]
    tapered = np.zeros((frames, FFT_SIZE), np.float32)
    windows = sliding_window_view(emphasized, WINDOW)[::HOP][:frames]
    np.multiply(windows, _TAPER, out=tapered[:, :WINDOW])
    parts = np.fft.rfft(tapered).view(np.float32)
    return np.square(parts, out=parts)
