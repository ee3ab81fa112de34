"""Data augmentation: copies at another speed, in a room, in noise or by telephone."""

from collections.abc import Sequence

import numpy as np
import soxr

from lvcsr.audio import SAMPLE_RATE

NOISY, REVERBERANT, TELEPHONE = 0.5, 0.2, 0.22  # the share of copies of each kind; kinds overlap
SNR_DECIBELS = (4.0, 20.0)
SPEEDS = (0.88, 0.92, 0.96, 1.04, 1.08, 1.12)


def perturb(
    group: Sequence[np.ndarray],
    noises: Sequence[np.ndarray],
    voices: Sequence[np.ndarray],
    random: np.random.Generator,
) -> tuple[list[np.ndarray], np.ndarray | None]:
    """A copy of one speaker's utterances, all changed alike, and the noise in it if there is any.

    `voices` is other people's speech, of which babble is made.
    """
    rate = SAMPLE_RATE * random.choice(SPEEDS)
    copies = [soxr.resample(samples, rate, SAMPLE_RATE, "LQ") for samples in group]
    if random.random() < REVERBERANT:
        echoes = room_response(random)
        copies = [convolve(samples, echoes) for samples in copies]
    noise = None
    if random.random() < NOISY:
        noise, snr = background_noise(noises, voices, random), random.uniform(*SNR_DECIBELS)
        copies = [mix(samples, excerpt(noise, len(samples), random), snr) for samples in copies]
    if random.random() < TELEPHONE:
        copies = [narrow_band(samples) for samples in copies]
    return copies, noise


def narrow_band(samples: np.ndarray) -> np.ndarray:
    """The same samples after a trip through 8 kHz."""
    low = soxr.resample(np.pad(samples, (0, 2)), SAMPLE_RATE, 8000)
    return soxr.resample(low, 8000, SAMPLE_RATE)[: len(samples)]


def mix(speech: np.ndarray, noise: np.ndarray, snr_decibels: float) -> np.ndarray:
    gain = 10 ** (-snr_decibels / 20) * speech.std() / max(noise.std(), 1e-9)
    return speech + np.float32(gain) * noise


def excerpt(samples: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
    """`length` samples from anywhere, going round to the start where needed."""
    start = random.integers(len(samples))
    pieces = [samples[start : start + length]]
    return np.concatenate([*pieces, np.resize(samples[:length], length - len(pieces[0]))])


def background_noise(
    noises: Sequence[np.ndarray], voices: Sequence[np.ndarray], random: np.random.Generator
) -> np.ndarray:
    """Sixteen seconds of babble, a recording or hiss, through a random filter."""
    length, kind = 2**18, random.random()
    if kind < 0.4 and voices:
        talkers = [voices[i] for i in random.integers(len(voices), size=random.integers(5, 12))]
        source = np.sum([excerpt(v, length, random) / (v.std() + 1e-6) for v in talkers], axis=0)
        tilt = random.uniform(-0.4, 0.1)
    elif kind < 0.85 and noises:
        source, tilt = excerpt(noises[int(random.integers(len(noises)))], length, random), 0.0
    else:
        source, tilt = random.standard_normal(length, np.float32), random.uniform(-1.2, 0)
    octaves = np.log2(np.fft.rfftfreq(length, 1 / SAMPLE_RATE) / 100 + 1)
    gains = 2 ** (tilt * octaves + np.interp(octaves, np.arange(8), random.normal(0, 0.7, 8)))
    return np.fft.irfft(np.fft.rfft(source) * gains.astype(np.float32))


def room_response(random: np.random.Generator) -> np.ndarray:
    """An impulse response: the direct sound, then noise that dies away."""
    length = int(random.uniform(0.15, 0.6) * SAMPLE_RATE)  # until it is 60 dB down
    tail = random.standard_normal(length) * 10 ** np.linspace(0, -3, length)
    tail *= 10 ** (-random.uniform(0, 12) / 20) / np.linalg.norm(tail)
    return np.append(1, tail).astype(np.float32)


def convolve(samples: np.ndarray, echoes: np.ndarray) -> np.ndarray:
    size = 1 << (len(samples) + len(echoes)).bit_length()
    return np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(echoes, size))[: len(samples)]
