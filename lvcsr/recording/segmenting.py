"""Which stretches of a recording are decoded, and their samples."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lvcsr.audio import (
    MAX_UNCUT_SECONDS,
    SAMPLE_RATE,
    duration,
    find_segments,
    read_stretches,
    split_samples,
)
from lvcsr.audio.reading import Source


class Stretch(NamedTuple):
    start: float  # seconds into the recording
    end: float | None  # None is its end
    seconds: float
    channel: int | None = None  # where a recording's channels are decoded apart


class Segmentation(NamedTuple):
    """How long an utterance is, and where a long one is cut."""

    seconds: float = 0.0
    # Each a start, an end and perhaps a channel. None for an utterance that stays whole.
    segments: Sequence[Sequence[Any]] | None = None
    warnings: Sequence[str] = ()
    error: str | None = None

    def stretches(self, start: float = 0.0, end: float | None = None) -> list[Stretch]:
        """What to decode, of the utterance between these times of its recording."""
        if self.segments is None:
            return [] if self.error else [Stretch(start, end, self.seconds)]
        return [Stretch(first, last, last - first, *side) for first, last, *side in self.segments]


def segment(
    source: Source | np.ndarray,
    channel: int | None = None,
    start: float = 0.0,
    end: float | None = None,
) -> Segmentation:
    """Of a recording from `start` to `end`, or of all of (samples,) at 16 kHz."""
    if isinstance(source, np.ndarray):
        seconds = len(source) / SAMPLE_RATE
        return Segmentation(seconds, split_samples(source) if seconds > MAX_UNCUT_SECONDS else None)
    last = end
    if last is None or last - start > MAX_UNCUT_SECONDS:
        last = min(duration(source), last or np.inf)
    seconds = max(0.0, last - start)
    if seconds <= MAX_UNCUT_SECONDS:
        return Segmentation(seconds)
    return Segmentation(seconds, find_segments(source, channel=channel, start=start, end=end))


def cut_out(source: Source | np.ndarray, stretches: Sequence[Stretch]) -> list[np.ndarray]:
    """The samples of stretches of one channel, at 16 kHz. An array has a row for each channel."""
    channel = stretches[0].channel if stretches else None
    if isinstance(source, np.ndarray):
        source = source[channel - 1] if channel else source
        firsts = [(round(each.start * SAMPLE_RATE), each.seconds) for each in stretches]
        return [source[first : first + round(length * SAMPLE_RATE)] for first, length in firsts]
    return read_stretches(source, [(each.start, each.end) for each in stretches], channel=channel)
