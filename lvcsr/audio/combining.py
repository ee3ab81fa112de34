"""Decoders made of others: for a file with damage in it, and for files that were joined."""

import bisect
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import soundfile

from lvcsr.audio.conversion import Block, BlockDecoder
from lvcsr.audio.decoders import BLOCK_VALUES, AudioDecoder, Libsndfile, Origin
from lvcsr.audio.samples import check_layout
from lvcsr.errors import AudioError

_LIBSNDFILE_KINDS = ("wav", "flac", "aiff", "au", "w64", "caf", "sphere")


def open_part(origin: Origin) -> AudioDecoder:
    """The decoder that suits a single recording."""
    is_raw = origin.headerless is not None and origin.headerless[0].isupper()
    if is_raw or origin.part.kind in _LIBSNDFILE_KINDS:
        with suppress(soundfile.LibsndfileError):
            return Rescuing(Libsndfile(origin))
    try:
        return _ffmpeg(origin)
    except AudioError:
        with origin.open() as file:  # libsndfile's MP3 decoder would print on standard error
            may_be_rare_format = not origin.part.kind and file.at(0, 1) not in (b"\xff", b"I")
        if may_be_rare_format and not origin.headerless:
            with suppress(soundfile.LibsndfileError):
                return Rescuing(Libsndfile(origin))
        raise


def _ffmpeg(origin: Origin) -> AudioDecoder:
    from lvcsr.audio.ffmpeg import Ffmpeg  # loading it takes as long as reading an hour of WAV

    return Ffmpeg(origin)


class Rescuing(AudioDecoder):
    """libsndfile for as long as it can go on, and FFmpeg from there."""

    def __init__(self, first: Libsndfile) -> None:
        super().__init__(first.name)
        self.rate, self.channels, self.centre = first.rate, first.channels, first.centre
        self._decoder: AudioDecoder = first
        try:
            check_layout(self.name, self.rate, self.channels, None)
        except AudioError:
            first.close()
            raise

    def _changed_over(self) -> bool:
        if not (isinstance(self._decoder, Libsndfile) and self._decoder.failed):
            return False
        self._decoder.close()
        self._decoder = _ffmpeg(self._decoder.origin)
        if (self._decoder.rate, self._decoder.channels) != (self.rate, self.channels):
            raise AudioError(f"{self.name} has a damaged header. Check that it plays.")
        self.holes = self._decoder.holes
        return True

    def read(self, count: int) -> np.ndarray:
        frames = self._decoder.read(count)
        if self._changed_over():
            self._decoder.jump(self.position)
            while (behind := self.position - self._decoder.position) > 0:
                if not len(self._decoder.read(min(behind, BLOCK_VALUES // self.channels))):
                    break
            frames = self._decoder.read(count)
        self.position, self.truncated = self._decoder.position, self._decoder.truncated
        return frames

    def jump(self, frame: int) -> None:
        self._decoder.jump(frame)
        if self._changed_over():
            self._decoder.jump(frame)
        self.position = self._decoder.position

    def length(self) -> int:
        frames = self._decoder.length()
        return self._decoder.length() if self._changed_over() else frames

    def close(self) -> None:
        self._decoder.close()


class _Extent(NamedTuple):
    rate: int
    channels: int
    centre: int | None
    seconds: float


@lru_cache(16)
def _extents(origins: tuple[Origin, ...]) -> list[_Extent | None]:
    """Of each part, or None where it cannot be read."""
    extents: list[_Extent | None] = []
    errors = []
    for origin in origins:
        try:
            with closing(open_part(origin)) as part:
                seconds = part.length() / part.rate
                extents.append(_Extent(part.rate, part.channels, part.centre, seconds))
        except AudioError as error:
            extents.append(None)
            errors.append(error)
    if not any(extents):
        raise errors[0]
    return extents


class Joined(BlockDecoder):
    """Files that were joined end to end, at the highest rate and with the most channels."""

    def __init__(self, origins: tuple[Origin, ...]) -> None:
        super().__init__(origins[0].name)
        self._origins, self._extents = origins, _extents(origins)
        self.rate = max(extent.rate for extent in self._extents if extent)
        widest = max(filter(None, self._extents), key=lambda extent: extent.channels)
        self.channels, self.centre = widest.channels, widest.centre
        self._starts = [0.0, *accumulate(each.seconds if each else 0 for each in self._extents)]
        self._play(self._blocks(0, None), 0)

    def _open(self, number: int) -> AudioDecoder:
        self.close()
        return self._resources.enter_context(closing(open_part(self._origins[number])))

    def jump(self, frame: int) -> None:
        seconds = frame / self.rate
        readable = [number for number, extent in enumerate(self._extents) if extent]
        number = readable[
            max(0, bisect.bisect(readable, seconds, key=self._starts.__getitem__) - 1)
        ]
        part = self._open(number)
        # A whole second falls on a frame at every rate, and lets a resampler settle.
        part.jump(max(0, int(seconds - self._starts[number]) - 1) * part.rate)
        start = self._starts[number] + part.position / part.rate
        self._play(self._blocks(number, part), round(start * self.rate))

    def length(self) -> int:
        return round(self._starts[-1] * self.rate)

    def _blocks(self, first: int, part: AudioDecoder | None) -> Iterator[Block]:
        for number in range(first, len(self._origins)):
            is_cut = True
            if self._extents[number]:
                part = part or self._open(number)
                while True:
                    frames = part.read(part.rate)
                    self.holes += [self._starts[number] + hole for hole in part.holes]
                    self.notes += part.notes
                    part.holes.clear()
                    part.notes.clear()
                    if not len(frames):
                        break
                    yield Block(frames, part.rate, part.centre)
                is_cut, part = part.truncated, None
            if is_cut and number + 1 < len(self._origins):
                self.holes.append(self._starts[number + 1])
            elif is_cut:
                self.truncated = True
