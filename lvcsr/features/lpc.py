"""Linear prediction: each frame's spectrum as the response of an all-pole filter.

The model has 20 poles, found by autocorrelation, and its frequencies are warped to Mels. In
telephone speech, 11 poles model the band below 3.6 kHz.
"""

import numpy as np

from lvcsr.features.filterbank import BIN_HERTZ, LOWEST, mel, mel_to_hertz

POINTS = 64  # at which the response is taken


def log_envelope(power: np.ndarray) -> np.ndarray:
    """(frames, POINTS) float32 from (frames, bins) power, which may stop short of the last bin.

    Only the given bins are modelled, so the poles are not spent on a telephone's empty band. The
    points are evenly spaced in Mels, which makes their cosine transform the warped LPC cepstrum.
    """
    top = BIN_HERTZ[power.shape[1] - 1]
    order = round(2 * top / 1000) + 4  # two poles for each formant, and some for the slope
    predictor, error = levinson(autocorrelation(power, order))
    lowest, highest = mel(np.array([LOWEST, top]))
    hertz = mel_to_hertz(np.linspace(lowest, highest, POINTS))
    angles = np.outer(np.arange(order + 1), np.pi * hertz / top)
    inverse = (predictor @ np.cos(angles)) ** 2 + (predictor @ np.sin(angles)) ** 2
    return np.log(error[:, None] / inverse, dtype=np.float32)


def autocorrelation(power: np.ndarray, order: int) -> np.ndarray:
    """(frames, order + 1): the first terms of the inverse Fourier transform of the power."""
    last = power.shape[1] - 1
    cosines = np.cos(np.pi / last * np.outer(np.arange(last + 1), np.arange(order + 1))) / last
    cosines[[0, last]] /= 2  # every other bin also stands for its mirror image
    return power @ cosines


def levinson(correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levinson and Durbin's recursion on every frame of a (frames, order + 1) autocorrelation.

    Returns the inverse filter [1, a1, a2, ...] in the same shape, and the (frames,) power that it
    leaves unpredicted.
    """
    lags = np.ascontiguousarray(correlation.T)
    predictor, error = np.zeros_like(lags), lags[0].copy()
    predictor[0] = 1
    for i in range(1, len(lags)):
        reflection = -(predictor[:i] * lags[i:0:-1]).sum(axis=0) / error
        predictor[1 : i + 1] += reflection * predictor[i - 1 :: -1]
        error *= 1 - reflection**2
    return predictor.T, error
