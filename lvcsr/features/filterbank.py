"""Short-time energies in bands of equal width on the Bark scale."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio import SAMPLE_RATE

HOP = 160  # samples: a frame every 10 ms
WINDOW = 400
FFT_SIZE = 512
BANDS = 30
PRE_EMPHASIS = 0.97
FRAME_SECONDS = HOP / SAMPLE_RATE


def _bark(hertz: np.ndarray) -> np.ndarray:
    return 6 * np.arcsinh(hertz / 600)


_LOWEST, _HIGHEST = _bark(np.array([60.0, 7700.0]))
_EDGES = np.linspace(_LOWEST, _HIGHEST, BANDS + 2)
CENTRES = 600 * np.sinh(_EDGES[1:-1] / 6)  # (BANDS,) hertz
_BINS = _bark(np.fft.rfftfreq(FFT_SIZE, 1 / SAMPLE_RATE))
_TRIANGLES = np.maximum(0, 1 - abs(_BINS[:, None] - _EDGES[1:-1]) / (_EDGES[1] - _EDGES[0]))
# Each row twice: the squares of the real and imaginary parts are summed by the same product.
_FILTERS = np.repeat(_TRIANGLES, 2, axis=0).astype(np.float32)
_TAPER = np.hamming(WINDOW).astype(np.float32)


def band_energies(samples: np.ndarray) -> np.ndarray:
    """(frames, BANDS) float32 power. Frame t is centred on the t-th 10 ms of the samples."""
    frames = len(samples) // HOP
    if frames == 0:
        return np.zeros((0, BANDS), np.float32)
    padded = np.pad(samples - samples.mean(), (WINDOW - HOP) // 2 + 1, mode="reflect")
    emphasized = padded[1:] - np.float32(PRE_EMPHASIS) * padded[:-1]
    tapered = np.zeros((frames, FFT_SIZE), np.float32)
    windows = sliding_window_view(emphasized, WINDOW)[::HOP][:frames]
    np.multiply(windows, _TAPER, out=tapered[:, :WINDOW])
    parts = np.fft.rfft(tapered).view(np.float32)
    return np.square(parts, out=parts) @ _FILTERS
