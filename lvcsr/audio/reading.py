"""Reading a recording, or stretches of it, as mono samples at 16 kHz."""

import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from lvcsr.audio.conversion import resample
from lvcsr.audio.decoders import BLOCK_VALUES, AudioDecoder
from lvcsr.audio.opening import open_recording
from lvcsr.audio.pipes import Source
from lvcsr.audio.samples import SAMPLE_RATE, check_layout, to_mono
from lvcsr.errors import AudioError

_MARGIN_SECONDS = 0.05  # beyond each end of a stretch, for the resampling filter to settle
_JUMP_SECONDS = 30  # over a shorter gap, decoding on is as cheap as seeking

logger = logging.getLogger(__name__)


def read_audio(
    path: Source, *, channel: int | None = None, start: float = 0.0, end: float | None = None
) -> np.ndarray:
    """(samples,) float32 at 16 kHz, full scale 1.0, from `start` to `end` seconds.

    `channel` counts from 1; without it the channels are mixed. A truncated or damaged file
    gives what it holds, at its true times, and logs a warning.
    """
    with listening_to(path, channel) as decoder:
        return _read_stretch(decoder, channel, start, end)


def read_stretches(
    path: Source, stretches: Iterable[tuple[float, float | None]], *, channel: int | None = None
) -> list[np.ndarray]:
    """`read_audio` for each (start, end), with the file opened, or the command run, only once.

    Stretches that follow each other closely are decoded in one go.
    """
    runs: list[list[tuple[float, float | None]]] = []
    last_end = None
    for start, end in stretches:
        check_stretch(str(path), start, end)
        if last_end is None or not 0 <= start - last_end <= _JUMP_SECONDS:
            runs.append([])
        runs[-1].append((start, end))
        last_end = end
    pieces = []
    with listening_to(path, channel) as decoder:
        for run in runs:
            samples = _read_stretch(decoder, channel, run[0][0], run[-1][1])
            first = to_sample(run[0][0])
            for start, end in run:
                stop = None if end is None else to_sample(end) - first
                pieces.append(samples[to_sample(start) - first : stop])
                if not len(pieces[-1]):
                    raise nothing_there(decoder, start)
    return pieces


def duration(path: Source) -> float:
    """Seconds of audio: from the header where that can be trusted, else by decoding the end."""
    with open_recording(path) as decoder:
        return decoder.length() / decoder.rate


def channel_count(source: Source) -> int:
    """How many channels the sound has: the highest `channel` that can be read."""
    with open_recording(source) as decoder:
        return decoder.channels


@contextmanager
def listening_to(source: Source, channel: int | None) -> Iterator[AudioDecoder]:
    """`open_recording`, with a warning afterwards for whatever was lost or left out."""
    with open_recording(source) as decoder:
        yield decoder
        notes = list(dict.fromkeys(decoder.notes))
        if decoder.centre is not None and channel is None:
            notes.append(
                f"{decoder.name} is surround sound; using mostly its centre, channel "
                f"{decoder.centre + 1}. To use another, give --channel."
            )
        is_cut = decoder.truncated and decoder.ended_at
        last = decoder.ended_at - 0.5 if is_cut else math.inf  # the cut itself is no hole
        if times := sorted(time for time in decoder.holes if time < last):
            # Damage often spoils a few frames in a row, with some that pass between them.
            others = sum(later - earlier > 1 for earlier, later in pairwise(times))
            where = f" and in {others} more place{'s' * (others > 1)}" if others else ""
            notes.append(
                f"{decoder.name} is damaged or has a gap at {times[0]:.1f} s{where}; "
                "using the sound on both sides."
            )
        if is_cut:
            notes.append(
                f"{decoder.name} is truncated or damaged; "
                f"using the {decoder.ended_at:.1f} s that it holds."
            )
        for note in notes:
            logger.warning("%s", note)


def to_sample(seconds: float) -> int:
    """The number of the 16 kHz sample at a time."""
    return round(seconds * SAMPLE_RATE)


def check_stretch(name: str, start: float, end: float | None) -> None:
    if not 0 <= start < math.inf or not (end is None or start < end < math.inf):
        raise AudioError(f"{name}: cannot read from {start} to {end} s. Give 0 <= start < end.")


def nothing_there(decoder: AudioDecoder, start: float) -> AudioError:
    if start:
        return AudioError(f"{decoder.name} holds no audio at {start:g} s. Check the start time.")
    return AudioError(f"{decoder.name} holds no audio. Record or copy it again.")


def read_blocks(
    decoder: AudioDecoder, channel: int | None, start: float, end: float | None
) -> Iterator[np.ndarray]:
    """Consecutive blocks of the very samples that reading the whole file gives at these times."""
    check_stretch(decoder.name, start, end)
    check_layout(decoder.name, decoder.rate, decoder.channels, channel)
    # Begin on a frame that falls exactly on a 16 kHz sample, so that the two grids stay in step.
    ticks_a_second = math.gcd(decoder.rate, SAMPLE_RATE)
    tick = max(0, math.floor((start - _MARGIN_SECONDS) * ticks_a_second))
    first_frame = tick * (decoder.rate // ticks_a_second)
    last_frame = None if end is None else math.ceil((end + _MARGIN_SECONDS) * decoder.rate)
    blocks = (
        to_mono(frames, decoder.rate, channel, decoder.name, decoder.centre)
        for frames in _read_frames(decoder, first_frame, last_frame)
    )
    position = tick * (SAMPLE_RATE // ticks_a_second)
    for block in resample(blocks, decoder.rate, SAMPLE_RATE):
        stop = None if end is None else max(0, to_sample(end) - position)
        wanted = block[max(0, to_sample(start) - position) : stop]
        position += len(block)
        if len(wanted):
            yield wanted


def _read_stretch(
    decoder: AudioDecoder, channel: int | None, start: float, end: float | None
) -> np.ndarray:
    blocks = list(read_blocks(decoder, channel, start, end))
    if not blocks:
        raise nothing_there(decoder, start)
    return blocks[0] if len(blocks) == 1 and start == 0 else np.concatenate(blocks)


def _read_frames(decoder: AudioDecoder, first: int, last: int | None) -> Iterator[np.ndarray]:
    if first != decoder.position:
        decoder.jump(first)
    while last is None or decoder.position < last:
        skipping = decoder.position < first
        stop = first if skipping else last
        count = BLOCK_VALUES // decoder.channels
        count = count if stop is None else min(count, stop - decoder.position)
        frames = decoder.read(count)
        if not skipping:
            yield frames
        if len(frames) < count:
            decoder.ended_at = decoder.position / decoder.rate
            return
