"""Signal tones: ringing, the busy signal, beeps and alarms.

An encoder may take a tone for a vowel, and a loud one drowns the speech under it. Long windows find
the tones' frequencies, and short ones then take them out.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio import SAMPLE_RATE

LONG, SHORT = 4096, 1024  # samples; no speaking voice holds its pitch for a long window
STEP = SHORT // 4
LOWEST_HERTZ = 300
BINS = 10  # of a long window are enough for two tones
PURITY = 0.97  # the share of its energy that they must hold
NOTCH = 3  # bins of a short window on each side of a tone are taken out
DOMINANT = 0.5  # they are taken out only where they hold this share of the energy, and beside that
LONG_RUN = 25  # short windows, or 0.4 s
FAINTEST = 10**-3.3  # what is left is silenced if it has less than this share of the tone's energy
NEAR = 4  # short windows on each side: more than the click at a tone's edge lasts


def without_tones(samples: np.ndarray) -> np.ndarray:
    """Return the samples with steady tones taken out, and unchanged where there are none."""
    pure, peaks = _find_tones(samples)
    if not len(pure):
        return samples
    taper = np.hanning(SHORT + 1)[:-1].astype(np.float32)
    padded = np.pad(samples, (SHORT, SHORT + -len(samples) % STEP))
    spectra = np.fft.rfft(sliding_window_view(padded, SHORT)[::STEP] * taper, norm="forward")
    power = spectra.real**2 + spectra.imag**2
    centres = (pure * (LONG // 2) + SHORT // 2) // STEP
    notches = _notches(power, centres, np.round(peaks * SHORT / LONG).astype(int))
    tone, rest = (power * notches).sum(axis=1), (power * ~notches).sum(axis=1)
    # The encoder's input is scaled to one level, so it would find words in a tone's distortion.
    is_alone = np.median(_around(rest, NEAR), axis=1) < FAINTEST * _around(tone, NEAR).max(axis=1)
    notches[is_alone & notches.any(axis=1)] = True
    touched, steps = np.flatnonzero(notches.any(axis=1)), padded.reshape(-1, STEP)
    removed = np.fft.irfft(spectra[touched] * notches[touched], norm="forward")
    removed *= taper * np.float32(STEP / (taper**2).sum())
    for part in range(SHORT // STEP):
        steps[touched + part] -= removed[:, part * STEP : (part + 1) * STEP]
    return padded[SHORT : SHORT + len(samples)]


def _find_tones(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each tone in each long window that holds little else, the window and the bin."""
    windows = sliding_window_view(np.pad(samples, LONG // 2), LONG)[:: LONG // 2]
    # Only with a norm does numpy compute in float32, which is three times as fast.
    power = np.abs(np.fft.rfft(windows * np.hanning(LONG).astype(np.float32), norm="ortho")) ** 2
    needed = PURITY * power.sum(axis=1)
    power[:, : LOWEST_HERTZ * LONG // SAMPLE_RATE] = 0
    likely = np.flatnonzero(power.max(axis=1) * BINS > needed)
    strongest = np.partition(power[likely], -BINS)[:, -BINS:]
    pure = likely[strongest.sum(axis=1) > needed[likely]]
    if not len(pure):
        return pure, pure
    own = power[pure]
    is_peak = (own == _around(own.T, 2).max(axis=2).T) & (own > 0.02 * own.max(axis=1)[:, None])
    rows, bins = np.nonzero(is_peak)
    return pure[rows], bins


def _notches(power: np.ndarray, frames: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Return which cells of (frames, bins) `power` to take out, for tones seen in these cells."""
    notches = np.zeros(power.shape, bool)
    bands = {peak: slice(peak - NOTCH, peak + NOTCH + 1) for peak in set(bins.tolist())}
    for peak in bands:
        together = np.zeros(power.shape[1], bool)  # a ring is often two tones
        for other in set(bins[np.isin(frames, frames[bins == peak])].tolist()):
            together[bands[other]] = True
        is_dominant = power[:, together].sum(axis=1) > DOMINANT * power.sum(axis=1)
        # A vowel's harmonic can dominate short windows too, but not for long.
        runs = np.cumsum(np.diff(is_dominant, prepend=False))
        seen = runs[frames[bins == peak].clip(max=len(runs) - 1)]
        is_present = is_dominant & (np.isin(runs, seen) | (np.bincount(runs)[runs] >= LONG_RUN))
        notches[_around(is_present, NEAR).any(axis=1), bands[peak]] = True
    return notches


def _around(values: np.ndarray, reach: int) -> np.ndarray:
    """Return each row amid `reach` rows on both sides, along a new last axis."""
    padded = np.pad(values, [(reach, reach)] + [(0, 0)] * (values.ndim - 1), "edge")
    return sliding_window_view(padded, 2 * reach + 1, axis=0)
