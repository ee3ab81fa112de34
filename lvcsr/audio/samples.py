"""From samples of any type, rate and layout to the one form that the recognizer takes."""

import numpy as np
import numpy.typing as npt
import soxr

from lvcsr.audio.mixing import mixing_weights
from lvcsr.errors import AudioError

SAMPLE_RATE = 16000
MIN_RATE, MAX_RATE = 4000, 768000
MAX_CHANNELS = 64
_MAX_MAGNITUDE = 2.0**32  # some tools write floats on the scale of integers, but none beyond


def conform(samples: npt.ArrayLike, rate: float, *, channel: int | None = None) -> np.ndarray:
    """(samples,) float32 at 16 kHz, full scale 1.0.

    Takes (frames,), (frames, channels) or (channels, frames), as floats or as integers that use
    the range of their type. `channel` counts from 1; without it the channels are mixed.
    """
    frames = _as_float(samples)
    if frames.ndim == 1 or not frames.size:
        frames = frames.reshape(-1, 1)
    elif frames.ndim != 2:
        raise AudioError(f"the samples have shape {frames.shape}; give (frames, channels).")
    elif frames.shape[0] < frames.shape[1]:
        frames = frames.T
    check_layout("the audio", rate, frames.shape[1], channel)
    mono = to_mono(frames, rate, channel, "the audio")
    return mono if rate == SAMPLE_RATE else soxr.resample(mono, rate, SAMPLE_RATE)


def conform_channels(samples: npt.ArrayLike, rate: float) -> np.ndarray:
    """(channels, samples): `conform` for each channel."""
    array = _as_float(samples)
    count = min(array.shape) if array.ndim == 2 and array.size else 1
    return np.array([conform(array, rate, channel=side + 1) for side in range(count)])


def check_layout(name: str, rate: float, channels: int, channel: int | None) -> None:
    """Refuse a rate or a number of channels that no recording has, and a channel it lacks."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise AudioError(
            f"{name} has a sample rate of {rate} Hz; give audio at {MIN_RATE} to {MAX_RATE} Hz."
        )
    if channels > MAX_CHANNELS:
        raise AudioError(f"{name} has {channels} channels; give at most {MAX_CHANNELS}.")
    if channel is not None and not 1 <= channel <= channels:
        choices = "1, its only one" if channels == 1 else f"from 1 (left) to {channels}"
        raise AudioError(f"{name} has no channel {channel}; choose {choices}.")


def to_mono(
    frames: np.ndarray, rate: float, channel: int | None, name: str, centre: int | None = None
) -> np.ndarray:
    """Return (frames,) from (frames, channels) float32: one channel, or the mix of the live ones.

    `centre`, counted from 0, is the channel that leads the mix of surround sound.
    """
    if channel is not None:
        frames = frames[:, channel - 1 : channel]
    if frames.size and not (frames.min() >= -_MAX_MAGNITUDE and frames.max() <= _MAX_MAGNITUDE):
        raise AudioError(
            f"{name} holds samples that are NaN, infinite or huge. "
            "Export it again from the original recording."
        )
    if frames.shape[1] == 1 or not frames.size:
        return np.ascontiguousarray(frames[:, 0])
    return frames @ mixing_weights(frames, rate, centre)


def _as_float(samples: npt.ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(samples)
    except ValueError:
        raise AudioError("the channels differ in length; give (frames, channels).") from None
    if array.dtype.kind not in "fiu" or not array.ndim:
        raise AudioError(f"cannot use {type(samples).__name__} as audio; give an array of samples.")
    if array.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return array.astype(np.float32, copy=False)
    # No audio has 64 bits: such an array was made from a Python list of 16-bit values.
    full_scale = 2.0 ** (15 if array.itemsize == 8 else 8 * array.itemsize - 1)
    middle = full_scale if array.dtype.kind == "u" else 0.0
    return (array.astype(np.float32) - middle) / full_scale
