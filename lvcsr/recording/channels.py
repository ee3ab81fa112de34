"""Segmenting a call whose channels are its speakers."""

from collections.abc import Iterable, Iterator

import numpy as np

from lvcsr.audio.decoders import BLOCK_VALUES
from lvcsr.audio.opening import open_recording
from lvcsr.audio.reading import Source, nothing_there
from lvcsr.recording.segmenting import Segmentation, segment

_COPY_CORRELATION = 0.98  # above it, two channels hold one sound


def segment_channels(
    source: Source | np.ndarray,
    channel: int | None = None,
    start: float = 0.0,
    end: float | None = None,
) -> Segmentation:
    """Like `segment`, for each channel or only for `channel`. An array is (channels, samples)."""
    sides, warnings = ([channel], []) if channel else _distinct_channels(source, start, end)
    segments, seconds = [], 0.0
    for side in sides:
        own = source[side - 1] if isinstance(source, np.ndarray) else source
        found = segment(own, side, start, end)
        segments += [(x.start, x.start + x.seconds, side) for x in found.stretches(start, end)]
        seconds = found.seconds
    return Segmentation(seconds, [each for each in segments if each[1] > each[0]], warnings)


def _distinct_channels(
    source: Source | np.ndarray, start: float, end: float | None
) -> tuple[list[int], list[str]]:
    """Mono is often saved as stereo, and would then have every word twice."""
    if isinstance(source, np.ndarray):
        name, covariance = "the audio", _covariance([source.T], len(source))
    else:
        with open_recording(source) as decoder:

            def blocks() -> Iterator[np.ndarray]:
                last = np.inf if end is None else end * decoder.rate
                if start:
                    decoder.jump(int(start * decoder.rate))
                while decoder.position < last:
                    if not len(block := decoder.read(BLOCK_VALUES // decoder.channels)):
                        return
                    yield block

            name, covariance = decoder.name, _covariance(blocks(), decoder.channels)
            if not decoder.position:
                raise nothing_there(decoder, start)
    power = covariance.diagonal()
    alike = np.abs(covariance) > _COPY_CORRELATION * np.sqrt(np.outer(power, power))
    sides = [side + 1 for side in range(len(power)) if not alike[side, :side].any()]
    if len(sides) == 1:
        what = "has one channel" if len(power) == 1 else "has the same sound on every channel"
        return sides, [f"{name} {what}, so it gets one speaker. Try --speakers auto."]
    copies = [side for side in range(1, len(power) + 1) if side not in sides]
    return sides, [f"channel {side} of {name} repeats another, and is left out." for side in copies]


def _covariance(blocks: Iterable[np.ndarray], channels: int) -> np.ndarray:
    """Of the changes from sample to sample, in which an offset plays no part."""
    total = np.zeros((channels, channels))
    for block in blocks:
        changes = np.nan_to_num(np.diff(block, axis=0), posinf=0, neginf=0).astype(float)
        total += changes.T @ changes
    return total
