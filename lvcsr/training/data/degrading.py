"""What rooms, lines and codecs do to a recording, and sounds that hold no speech."""

import io
from collections.abc import Sequence

import numpy as np
import soundfile
import soxr

from lvcsr.audio import SAMPLE_RATE
from lvcsr.training.data.perturb import background_noise, convolve, excerpt, mix, room_response
from lvcsr.training.data.surroundings import Surroundings

# The share of recordings that get each; they overlap.
REVERBERANT, NOISY, MUSICAL, COLOURED, CLIPPED, GATED = 0.35, 0.55, 0.06, 0.5, 0.06, 0.08
TELEPHONE, COMPRESSED = 0.27, 0.15
# Where there are recordings of them: the share that gets a real room, real music, and sounds.
REAL_ROOM, REAL_MUSIC, SOUNDS = 0.2, 0.12, 0.12
SNR_DECIBELS = (6.0, 28.0)
NO_SURROUNDINGS = Surroundings()


def degrade(
    samples: np.ndarray,
    noises: Sequence[np.ndarray],
    voices: Sequence[np.ndarray],
    random: np.random.Generator,
    surroundings: Surroundings = NO_SURROUNDINGS,
    quietest: float = 0.0,
) -> np.ndarray:
    """Return the same number of samples, with nothing moved in time. Babble is made of `voices`.

    If some of the speech is `quietest` decibels below the rest, it is kept audible.
    """
    length = len(samples)

    def ratio() -> float:
        return random.uniform(*SNR_DECIBELS) + 0.8 * quietest

    if surroundings.rooms and random.random() < REAL_ROOM:
        samples = convolve(samples, surroundings.room_response(random))
    elif random.random() < REVERBERANT:
        samples = convolve(samples, room_response(random))
    if random.random() < NOISY:
        noise = excerpt(background_noise(noises, voices, random), length, random)
        samples = mix(samples, noise, ratio())
    if surroundings.music and random.random() < REAL_MUSIC:
        samples = mix(samples, surroundings.some_music(length, random), ratio())
    elif random.random() < MUSICAL:
        samples = mix(samples, tune(length, random), ratio())
    if surroundings.sounds and random.random() < SOUNDS:
        samples = mix(samples, surroundings.some_sounds(length, random), ratio())
    if random.random() < COLOURED:
        samples = _coloured(samples, random)
    samples = (samples / (np.abs(samples).max() + 1e-9) * 0.9).astype(np.float32)
    if random.random() < CLIPPED:
        samples = np.tanh(samples * np.float32(random.uniform(2, 8))) * np.float32(0.9)
    if random.random() < GATED and not quietest:
        samples = _gated(samples, random)
    line = random.random()
    if line < TELEPHONE:
        samples = _through_codec(samples, 8000, "WAV", random.choice(["ULAW", "GSM610", "PCM_16"]))
    elif line < TELEPHONE + COMPRESSED:
        quality = {"compression_level": random.uniform(0.85, 0.99)}
        samples = _through_codec(samples, SAMPLE_RATE, "OGG", "VORBIS", **quality)
    return np.pad(samples[:length], (0, max(0, length - len(samples))))


def without_speech(
    length: int,
    noises: Sequence[np.ndarray],
    random: np.random.Generator,
    surroundings: Surroundings = NO_SURROUNDINGS,
) -> np.ndarray:
    """Return real sounds or music, or else noise, a made-up tune or knocks."""
    if surroundings.sounds and random.random() < 0.5:
        return surroundings.some_sounds(length, random)
    if surroundings.music and random.random() < 0.5:
        return surroundings.some_music(length, random)
    kind = random.random()
    if kind < 0.45:
        return tune(length, random)
    noise = excerpt(background_noise(noises, (), random), length, random).astype(np.float32)
    if kind < 0.7:
        return noise
    envelope = np.full(length, 10 ** random.uniform(-3, -1), np.float32)
    for start in random.integers(length, size=1 + length // SAMPLE_RATE):
        decay = np.exp(-np.arange(min(8000, length - start)) / random.uniform(50, 1500))
        envelope[start : start + len(decay)] += random.random() * decay
    return noise * envelope


def tune(length: int, random: np.random.Generator) -> np.ndarray:
    """Notes or chords of one made-up instrument, with rests."""
    overtones = random.random(random.integers(1, 8)) ** 2 + 0.01
    beat, decay = random.uniform(0.1, 0.9), random.choice([0.0, 3.0, 8.0])
    lowest, voices = 110 * 2 ** random.uniform(0, 3), random.integers(1, 4)
    notes: list[np.ndarray] = []
    while sum(map(len, notes)) < length:
        seconds = (
            np.arange(int(beat * random.integers(1, 3) * SAMPLE_RATE), dtype="f4") / SAMPLE_RATE
        )
        pitches = lowest * 2 ** (random.integers(0, 15, voices) / 12)
        hertz = np.outer(pitches, np.arange(1, len(overtones) + 1)).astype(np.float32)
        weights = (overtones * (hertz < SAMPLE_RATE / 2)).astype(np.float32).ravel()
        note = np.sin(2 * np.pi * np.outer(seconds, hertz.ravel())) @ weights
        notes.append(note * np.exp(-float(decay) * seconds) * (random.random() > 0.2))
    return np.concatenate(notes)[:length].astype(np.float32)


def _coloured(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Through a smooth random filter, as of another microphone."""
    size = 1 << len(samples).bit_length()
    octaves = np.log2(np.fft.rfftfreq(size, 1 / SAMPLE_RATE) / 100 + 1)
    gains = 2 ** np.interp(octaves, np.arange(8), random.normal(0, 0.8, 8))
    return np.fft.irfft(np.fft.rfft(samples, size) * gains.astype(np.float32))[: len(samples)]


def _gated(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """With its quiet parts turned far down, as conferencing programs do."""
    step = SAMPLE_RATE // 50
    level = np.pad(samples, (0, -len(samples) % step)).reshape(-1, step).std(axis=1)
    is_open = np.convolve(level > np.quantile(level, random.uniform(0.2, 0.4)), np.ones(5))[2:-2]
    gain = np.interp(np.arange(len(samples)) / step, np.arange(len(level)), is_open.clip(0.003, 1))
    return samples * gain.astype(np.float32)


def _through_codec(
    samples: np.ndarray, rate: int, container: str, codec: str, **quality: float
) -> np.ndarray:
    stream = io.BytesIO()
    sent = soxr.resample(samples, SAMPLE_RATE, rate).clip(-1, 1)
    soundfile.write(stream, sent, rate, codec, format=container, **quality)
    stream.seek(0)
    return soxr.resample(soundfile.read(stream, dtype="float32")[0], rate, SAMPLE_RATE)
