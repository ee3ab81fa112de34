"""A change of tempo that keeps the pitch, by waveform-similarity overlap-add (WSOLA)."""

import numpy as np

STEP = 240  # samples from one piece of the output to the next; a piece is twice as long
SEARCH = 80  # a piece may come from this many samples before or after its place

_WINDOW = np.hanning(2 * STEP + 1)[:-1].astype(np.float32)


def at_tempo(samples: np.ndarray, tempo: float) -> np.ndarray:
    """Return `len(samples) / tempo` samples, rounded down. A tempo above 1 is faster."""
    length = int(len(samples) / tempo)
    padded = np.pad(samples, (STEP + SEARCH, SEARCH + round(4 * STEP * max(tempo, 1))))
    output = np.zeros(length + 4 * STEP, np.float32)
    continuation = SEARCH  # where the input goes on after the last piece
    for start in range(0, length + STEP, STEP):
        earliest = round(start * tempo)
        candidates = padded[earliest : earliest + 2 * SEARCH + STEP]
        similarity = np.correlate(candidates, padded[continuation : continuation + STEP])
        best = earliest + int(similarity.argmax()) if similarity.any() else earliest + SEARCH
        output[start : start + 2 * STEP] += padded[best : best + 2 * STEP] * _WINDOW
        continuation = best + STEP
    return output[STEP : STEP + length]
