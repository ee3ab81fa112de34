"""Levelling: a slowly changing gain that raises quiet speech towards the loudest.

An encoder takes what is much quieter than the rest of its input for background, and so misses a
soft answer or a speaker who is far from the microphone.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio import SAMPLE_RATE

FRAME = SAMPLE_RATE // 50  # samples; the lengths below are in frames of 20 ms
VOWEL_HERTZ = 150, 1500  # the level is measured here, above rumble and below most of a breath
PITCH_HERTZ = 70, 400
MIN_PERIODICITY = 0.42  # breaths and rustles have less, and must not be raised
SYLLABLE = 5  # the level is averaged over this many frames
REACH = 15  # a frame shares the gain of the loudest syllable this near, so words keep their shape
RAMP = 9  # the gain changes over this many frames
# In decibels:
USUAL_RANGE = 12.0  # speech that is this near the loudest is left as it is
MAX_GAIN = 30.0
ABOVE_BACKGROUND = 10.0  # only a voice that stands this far above the background sets the gain
MAX_DEPTH = 55.0  # whatever is this far below the loudest syllable is background

THINNING, FFT_SIZE = 4, 256  # the analysis needs only every fourth sample
_THINNED_RATE = SAMPLE_RATE // THINNING
_WINDOW = np.hanning(2 * FRAME // THINNING + 1)[:-1].astype(np.float32)
_IN_BAND = np.digitize(np.fft.rfftfreq(FFT_SIZE, 1 / _THINNED_RATE), VOWEL_HERTZ) == 1


def levelled(samples: np.ndarray) -> np.ndarray:
    """Return (samples,) at 16 kHz with their quiet stretches raised. Nothing is made quieter.

    A pause takes its gain from the speech on both sides, so the background does not swell in it.
    """
    if len(samples) < 2 * REACH * FRAME:
        return samples
    power = _vowel_band(samples)
    level = 10 * np.log10(_around(power.sum(axis=1), SYLLABLE).mean(axis=1) + 1e-20)
    loudest = level.max()
    threshold = max(np.percentile(level, 5) + ABOVE_BACKGROUND, loudest - MAX_DEPTH)
    audible = np.flatnonzero((level > threshold) & _are_voiced(power))
    shortfall = loudest - USUAL_RANGE - _around(level, 2 * REACH + 1).max(axis=1)
    wanted = shortfall.clip(0, MAX_GAIN)
    if not wanted[audible].any():
        return samples
    frames = np.arange(len(level))
    decibels = np.minimum(np.interp(frames, audible, wanted[audible]), wanted)
    gains = (10 ** (_around(decibels, RAMP).mean(axis=1) / 20)).astype(np.float32)
    # Each frame's gain moves evenly to the next one's. The last serves the samples left over.
    steps = np.diff(gains, append=gains[-1])
    ramps = gains[:, None] + steps[:, None] * (np.arange(FRAME, dtype=np.float32) / FRAME)
    offset = samples.mean()  # a changing gain would turn an offset into a rumble
    return (samples - offset) * np.pad(ramps.ravel(), (0, len(samples) - ramps.size), "edge")


def _vowel_band(samples: np.ndarray) -> np.ndarray:
    """Return the (frames, bins) power spectrum of each frame with half of both its neighbours."""
    whole = samples[: len(samples) // FRAME * FRAME]
    thinned = np.pad(sum(whole[at::THINNING] for at in range(THINNING)), len(_WINDOW) // 4, "edge")
    windows = sliding_window_view(thinned, len(_WINDOW))[:: FRAME // THINNING]
    spectrum = np.fft.rfft(windows * (FFT_SIZE * _WINDOW), FFT_SIZE, norm="forward")  # in float32
    return (spectrum.real**2 + spectrum.imag**2) * _IN_BAND


def _are_voiced(power: np.ndarray) -> np.ndarray:
    """Return whether each frame lies in a syllable that repeats at the period of some voice."""
    # Flattening the spectrum keeps one strong resonance from passing for a period.
    correlation = np.fft.irfft(power**0.75)
    shortest, longest = (_THINNED_RATE // hertz for hertz in reversed(PITCH_HERTZ))
    periodicity = correlation[:, shortest:longest].max(axis=1) / (correlation[:, 0] + 1e-30)
    return _around(periodicity, SYLLABLE).mean(axis=1) > MIN_PERIODICITY


def _around(values: np.ndarray, count: int) -> np.ndarray:
    """Return (frames, count): each value amid its neighbours. `count` is odd."""
    return sliding_window_view(np.pad(values, count // 2, "edge"), count)
