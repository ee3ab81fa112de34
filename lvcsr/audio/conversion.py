"""Sound whose rate or channels change on the way, brought to one rate and number of channels."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import soxr

from lvcsr.audio.decoders import AudioDecoder
from lvcsr.audio.samples import check_layout, to_mono


class Block(NamedTuple):
    frames: np.ndarray  # (frames, channels) float32
    rate: int
    centre: int | None


def resample(blocks: Iterable[np.ndarray], rate: int, to: int) -> Iterator[np.ndarray]:
    """Consecutive blocks of (frames,) or (frames, channels) float32, at another rate."""
    if rate == to:
        yield from blocks
        return
    resampler = None
    for block in blocks:
        resampler = resampler or soxr.ResampleStream(rate, to, (*block.shape, 1)[1])
        yield resampler.resample_chunk(np.ascontiguousarray(block))
    if resampler:
        yield resampler.resample_chunk(block[:0], last=True)


class BlockDecoder(AudioDecoder):
    """A decoder whose sound comes in blocks of any size, rate and layout."""

    def _play(self, blocks: Iterable[Block], position: int) -> None:
        """Read from these blocks, the first of which starts at a frame."""
        self.position = position
        self._arrays = self._converted(blocks)
        self._rest = np.empty((0, self.channels), np.float32)

    def _converted(self, blocks: Iterable[Block]) -> Iterator[np.ndarray]:
        for rate, alike in groupby(blocks, lambda block: block.rate):
            check_layout(self.name, rate, 1, None)
            yield from resample(map(self._with_our_channels, alike), rate, self.rate)

    def _with_our_channels(self, block: Block) -> np.ndarray:
        if block.frames.shape[1] == self.channels:
            return block.frames
        mono = to_mono(block.frames, block.rate, None, self.name, block.centre)
        return np.repeat(mono[:, None], self.channels, axis=1)

    def read(self, count: int) -> np.ndarray:
        arrays, held = [self._rest], len(self._rest)
        while held < count and (array := next(self._arrays, None)) is not None:
            arrays.append(array)
            held += len(array)
        # Most codecs give one channel after the other, and to interleave them is slow.
        frames = np.empty((self.channels, held), np.float32).T
        np.concatenate([array.T for array in arrays], axis=1, out=frames.T)
        self._rest = frames[count:].copy()
        self.position += min(count, held)
        return frames[:count]
