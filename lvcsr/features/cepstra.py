"""Cepstra of one utterance, independent of its loudness."""

from dataclasses import dataclass

import numpy as np

from lvcsr.features.filterbank import BARK, BIN_HERTZ, MEL, squared_spectrum
from lvcsr.features.lpc import log_envelope

CEPSTRA = 16
# Each band is floored this far below the speech level: MP3s hold exact zeros.
DYNAMIC_RANGE = 10**-6.0
NARROW_HERTZ = 3600
# By the kind of features. LPC takes only the level and the bandwidth from its bands.
FILTERBANKS = {"bark": BARK, "mel": MEL, "lpc": BARK}
MIN_CONTRAST = 3.0  # decibels between loud and quiet frames; anything steadier holds no speech
MIN_FRAMES = 10


@dataclass(frozen=True)
class Cepstra:
    values: np.ndarray  # (frames, CEPSTRA) float32
    speech: np.ndarray  # (frames,) from 0 for the background to 1 for speech, by energy alone
    narrow: bool  # telephone bandwidth: the values describe the lower bands only
    contrast: float  # decibels from the quiet frames to the loudest 80 ms


def compute_cepstra(
    samples: np.ndarray, suppress_noise: bool = False, features: str = "bark"
) -> Cepstra:
    """Cepstra of 16 kHz float32 samples. `features` is one of FILTERBANKS."""
    bank, spectrum = FILTERBANKS[features], squared_spectrum(samples)
    energies = spectrum @ bank.filters
    if len(energies) == 0 or not energies.any():
        silent = np.zeros((len(energies), CEPSTRA), np.float32)
        return Cepstra(silent, silent[:, 0], narrow=False, contrast=0.0)
    narrow = _is_narrow(energies, bank.centres)
    if narrow:
        energies = energies[:, : np.sum(bank.centres < NARROW_HERTZ)]
    power = energies.sum(axis=1)
    level = power[power >= 0.1 * _quantile(power, 0.98)].mean()
    energies = energies / level + np.float32(DYNAMIC_RANGE)
    loudness = _smooth(np.log(energies).mean(axis=1, keepdims=True), 5)[:, 0]
    quiet, peak = _quantile(loudness, 0.05), _quantile(loudness, 1 - min(8 / len(loudness), 0.05))
    loud = max(_quantile(loudness, 0.95), peak - 4)  # one word may stand in a long silence
    height = (loudness - quiet) / max(loud - quiet, 0.5)
    speech = np.clip((height - 0.15) / 0.3, 0, 1).astype(np.float32)
    if features == "lpc":  # it goes on with single bins in place of bands
        bins = np.sum(BIN_HERTZ < NARROW_HERTZ) if narrow else len(BIN_HERTZ)
        energies = (spectrum[:, ::2] + spectrum[:, 1::2])[:, :bins] / level
        energies += np.float32(DYNAMIC_RANGE * len(bank.centres) / len(BIN_HERTZ))
    if suppress_noise:
        energies = _suppress(energies, energies[height <= 0.1].mean(axis=0))
    logarithms = log_envelope(energies) if features == "lpc" else np.log(energies)
    values = logarithms @ _cosines(logarithms.shape[1])
    return Cepstra(values, speech, narrow, contrast=(peak - quiet) * 10 / np.log(10))


def _quantile(values: np.ndarray, share: float) -> float:
    rank = round(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


def _is_narrow(energies: np.ndarray, centres: np.ndarray) -> bool:
    spectrum = energies.mean(axis=0)
    above = spectrum[(centres > 4800) & (centres < 6500)].mean()
    return bool(above < 2e-3 * spectrum[(centres > 1500) & (centres < 3400)].mean())


def _smooth(values: np.ndarray, frames: int) -> np.ndarray:
    padded = np.pad(values, ((frames // 2, frames // 2), (0, 0)), mode="edge")
    return np.mean([padded[shift : shift + len(values)] for shift in range(frames)], axis=0)


def _suppress(energies: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """A Wiener gain for each band. It is smoothed and floored, against musical noise."""
    gain = np.maximum(1 - noise / _smooth(energies, 5), 0.15)
    return energies * gain + np.float32(DYNAMIC_RANGE)


def _cosines(bands: int) -> np.ndarray:
    angles = np.pi / bands * np.outer(np.arange(bands) + 0.5, np.arange(CEPSTRA))
    return (np.sqrt(2 / bands) * np.cos(angles)).astype(np.float32)


def is_silent(cepstra: Cepstra) -> bool:
    """Whether the sound is too short or too steady to hold speech."""
    return cepstra.contrast < MIN_CONTRAST or len(cepstra.values) < MIN_FRAMES
