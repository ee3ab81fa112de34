"""What every decoder offers, and the decoder for uncompressed sound and FLAC."""

import os
import sys
from abc import ABC, abstractmethod
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from lvcsr.audio.parts import Part, Slice
from lvcsr.storage.stored import Stored

BLOCK_VALUES = 2**21  # frames times channels: 8 MB
SURROUND_CHANNELS = 5  # with fewer, a channel that is called the centre is often just a microphone
_UNKNOWN_LENGTH = 2**62
_RAW_SUBTYPES = ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW")


class Origin(NamedTuple):
    """Where a decoder's bytes are."""

    path: Path | Stored
    name: str  # for messages
    stamp: tuple[int, ...]  # the size first. It changes when the file does, so caches use it
    part: Part
    headerless: tuple[str, int] | None = None  # the coding and the rate

    def open(self) -> Slice:
        return Slice(self.path, self.part.start, self.part.end)


class AudioDecoder(ABC):
    """Reads a recording forwards, on its own clock and at one rate and number of channels."""

    rate: int
    channels: int
    centre: int | None = None  # the channel with the dialogue of surround sound, counted from 0

    def __init__(self, name: str) -> None:
        self.name = name
        self.position = 0  # the frame that `read` gives next
        self.holes: list[float] = []  # the seconds at which silence stood in for lost sound
        self.truncated = False  # set when the end is reached, if it comes too soon
        self.ended_at = 0.0  # seconds; set by the reader that meets the end
        self.notes: list[str] = []  # anything else that was left out, in whole sentences
        self._resources = ExitStack()

    @abstractmethod
    def read(self, count: int) -> np.ndarray:
        """(count, channels) float32, or fewer frames at the end."""

    @abstractmethod
    def jump(self, frame: int) -> None:
        """Move to `frame` or to some place before it, decoding as little as the format allows."""

    def length(self) -> int:
        """The number of frames. This moves the position."""
        while len(self.read(BLOCK_VALUES // self.channels)):
            pass
        return self.position

    def close(self) -> None:
        self._resources.close()


class _ForwardFile(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Or soundfile seeks after every read, which fails in a FLAC file with no stored length.
        return False


class Libsndfile(AudioDecoder):
    """WAV, FLAC, AIFF, SPHERE and more. Raises LibsndfileError for others.

    It is faster than FFmpeg, but cannot pass damage: there, `failed` is set and reading ends.
    """

    def __init__(self, origin: Origin) -> None:
        super().__init__(origin.name)
        self.origin = origin
        self._open()
        self.rate, self.channels = self._file.samplerate, self._file.channels
        speakers = 0b111 if origin.part.kind == "flac" else origin.part.speakers
        if self.channels >= SURROUND_CHANNELS and speakers & 0b100:
            self.centre = (speakers & 0b11).bit_count()

    def _open(self) -> None:
        self.close()
        self.position, self.failed = 0, False
        path, _, stamp, part, headerless = self.origin
        is_windows = sys.platform == "win32"
        with ExitStack() as resources:
            enter = resources.enter_context
            if headerless:
                subtype, rate = headerless
                file = _ForwardFile(enter(Slice(path)), "r", rate, 1, subtype, "FILE", "RAW")
            elif isinstance(path, Stored) or part.end - part.start != stamp[0] or is_windows:
                # On Windows, a descriptor means nothing to a library with another C runtime.
                file = _ForwardFile(enter(self.origin.open()))
            else:
                # libsndfile closes the descriptor that it is given even when it fails.
                file = _ForwardFile(os.open(path, os.O_RDONLY))
            if part.samples_start is not None:
                file.close()
                self.failed = file.subtype not in _RAW_SUBTYPES
                if not self.failed:
                    samples = enter(Slice(path, part.samples_start, part.end))
                    layout = file.samplerate, file.channels, file.subtype
                    file = _ForwardFile(samples, "r", *layout, "LITTLE", "RAW")
            self._file = enter(file)
            self._resources = resources.pop_all()

    def read(self, count: int) -> np.ndarray:
        wanted = min(count, max(0, self._file.frames - self.position))
        frames = np.empty((wanted, self.channels), np.float32)
        if wanted and not self.failed:
            try:
                frames = self._file.read(out=frames)
                self.failed = len(frames) < wanted and self._file.frames < _UNKNOWN_LENGTH
            except soundfile.LibsndfileError:
                self.failed = True
        if self.failed:
            return frames[:0]
        self.position += len(frames)
        self.truncated |= len(frames) < count and self.origin.part.truncated
        return frames

    def jump(self, frame: int) -> None:
        if not self.failed and not (frame and self._seek(min(frame, self._file.frames))):
            self._open()
            self.failed |= frame > 0 and self.origin.part.kind == "flac"

    def _seek(self, frame: int) -> bool:
        try:
            self.position = self._file.seek(frame)
        except soundfile.LibsndfileError:
            return False
        return True

    def length(self) -> int:
        if self.failed or self._file.frames >= _UNKNOWN_LENGTH:
            return super().length()
        if self.origin.part.kind == "flac":
            self.jump(self._file.frames - 1)  # which fails if it is not there
        return self._file.frames
