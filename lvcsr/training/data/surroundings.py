"""Recordings of real rooms, music and sounds, which training mixes into its speech."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.training.data.perturb import excerpt

MAX_SECONDS = 120  # of each recording are used
ROOM_SECONDS = 1.0  # of an impulse response are used
DIRECT = SAMPLE_RATE // 400  # the samples of an impulse response that hold the direct sound


@dataclass(frozen=True)
class Surroundings:
    """Each file is read when it is first drawn."""

    rooms: tuple[Path, ...] = ()  # impulse responses
    music: tuple[Path, ...] = ()
    sounds: tuple[Path, ...] = ()  # short events, such as a bark or a sneeze

    def files(self) -> tuple[Path, ...]:
        return *self.rooms, *self.music, *self.sounds

    def room_response(self, random: np.random.Generator) -> np.ndarray:
        """Return a room's response from its direct sound on, as if from another distance."""
        response = _drawn(self.rooms, random)
        first = int(np.argmax(np.abs(response) >= 0.5 * np.abs(response).max()))
        response = response[first : first + int(ROOM_SECONDS * SAMPLE_RATE)].copy()
        direct, echoes = response[:DIRECT], response[DIRECT:]
        # A few rooms must stand for many, so the echoes also die away at another rate.
        echoes *= np.exp(-random.uniform(0, 10) * np.arange(len(echoes)) / SAMPLE_RATE)
        strength = 10 ** (random.uniform(-10, 5) / 20)
        echoes *= strength * np.linalg.norm(direct) / (np.linalg.norm(echoes) + 1e-9)
        return response

    def some_music(self, length: int, random: np.random.Generator) -> np.ndarray:
        return excerpt(_drawn(self.music, random), length, random)

    def some_sounds(self, length: int, random: np.random.Generator) -> np.ndarray:
        """Return `length` samples with a sound for each five seconds or so, at random times."""
        track = np.zeros(length, np.float32)
        for _ in range(1 + length // (5 * SAMPLE_RATE)):
            sound = np.trim_zeros(_drawn(self.sounds, random))[:length]
            start = random.integers(length - len(sound) + 1)
            peak = np.abs(sound).max(initial=1e-9)
            track[start : start + len(sound)] += sound * (random.uniform(0.3, 1) / peak)
        return track


def _drawn(paths: tuple[Path, ...], random: np.random.Generator) -> np.ndarray:
    return _read(paths[int(random.integers(len(paths)))])


@lru_cache(400)
def _read(path: Path) -> np.ndarray:
    return read_audio(path, end=MAX_SECONDS)
