"""Reading a recording, or stretches of it, as mono samples at 16 kHz."""

import logging
import math
import os
import shutil
import stat
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
import soundfile
import soxr

from lvcsr.audio.decoders import AudioDecoder, Ffmpeg, Libsndfile, last_line
from lvcsr.audio.headers import inspect
from lvcsr.audio.samples import SAMPLE_RATE, check_layout, to_mono
from lvcsr.errors import AudioError
from lvcsr.utterance import Command

Source = str | os.PathLike[str] | Command

_BLOCK_VALUES = 2**21  # frames times channels: 8 MB
_MARGIN_SECONDS = 0.05  # beyond each end of a stretch, for the resampling filter to settle
_JUMP_SECONDS = 30  # over a shorter gap, decoding on is as cheap as seeking

logger = logging.getLogger(__name__)


def read_audio(
    path: Source, *, channel: int | None = None, start: float = 0.0, end: float | None = None
) -> np.ndarray:
    """(samples,) float32 at 16 kHz, full scale 1.0, from `start` to `end` seconds.

    `channel` counts from 1; without it the channels are mixed. A truncated file gives what it
    holds, and logs a warning.
    """
    with open_recording(path) as decoder:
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
    with open_recording(path) as decoder:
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
    """Seconds of audio: from the header where that can be trusted, else by decoding."""
    with open_recording(path) as decoder:
        frames = decoder.stored_length()
        if frames is None:
            while len(decoder.read(_BLOCK_VALUES // decoder.channels)):
                pass
            frames = decoder.position
        return frames / decoder.rate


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
        to_mono(frames, channel, decoder.name)
        for frames in _read_frames(decoder, first_frame, last_frame)
    )
    position = tick * (SAMPLE_RATE // ticks_a_second)
    for block in _resample(blocks, decoder.rate):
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
    return np.concatenate(blocks)


def _read_frames(decoder: AudioDecoder, first: int, last: int | None) -> Iterator[np.ndarray]:
    if first != decoder.position:
        decoder.jump(first)
    while last is None or decoder.position < last:
        skipping = decoder.position < first
        stop = first if skipping else last
        count = _BLOCK_VALUES // decoder.channels
        count = count if stop is None else min(count, stop - decoder.position)
        frames = decoder.read(count)
        if not skipping:
            yield frames
        if len(frames) < count:
            if decoder.damaged and decoder.position:
                seconds = decoder.position / decoder.rate
                logger.warning(
                    "%s is truncated or damaged; using the %.1f s that it holds.",
                    decoder.name,
                    seconds,
                )
            return


def _resample(blocks: Iterator[np.ndarray], rate: int) -> Iterator[np.ndarray]:
    if rate == SAMPLE_RATE:
        yield from blocks
        return
    resampler = soxr.ResampleStream(rate, SAMPLE_RATE, 1)
    for block in blocks:
        yield resampler.resample_chunk(block)
    yield resampler.resample_chunk(np.empty(0, np.float32), last=True)


@contextmanager
def open_recording(source: Source) -> Iterator[AudioDecoder]:
    """The decoder that suits the content of a file, or of what a command writes."""
    name = str(source)
    with ExitStack() as resources:
        try:
            if isinstance(source, Command) or stat.S_ISFIFO(os.stat(source).st_mode):
                folder = resources.enter_context(tempfile.TemporaryDirectory(prefix="lvcsr-"))
                path = _spool(source, Path(folder, "audio"))
            else:
                path = Path(source).absolute()
            decoder = resources.enter_context(closing(_choose_decoder(path, name)))
            check_layout(name, decoder.rate, decoder.channels, None)
            yield decoder
        except OSError as error:
            raise AudioError(f"{name}: {error.strerror}. Check the path.") from None


def _spool(source: Source, path: Path) -> Path:
    """Keep what comes through a pipe in a file, where its header can be checked and sought."""
    with open(path, "wb") as output, tempfile.TemporaryFile() as messages:
        if not isinstance(source, Command):
            with open(source, "rb") as pipe:
                shutil.copyfileobj(pipe, output)
            return path
        status = subprocess.call(
            source.line,
            shell=True,
            cwd=source.folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=messages,
        )
        if status:
            raise AudioError(
                f"`{source}` failed with status {status} ({last_line(messages) or 'no message'}). "
                f"Check that it runs in {source.folder}."
            )
    return path


def _choose_decoder(path: Path, name: str) -> AudioDecoder:
    with open(path, "rb") as stream:
        if not stream.read(1):
            raise AudioError(f"{name} is empty. Record or copy it again.")
        header = inspect(stream)
    if header.kind not in ("container", "chained"):
        try:
            return Libsndfile(path, name, header)
        except soundfile.LibsndfileError:
            pass
    if shutil.which("ffmpeg"):
        return Ffmpeg(path, name, header)
    raise AudioError(
        f"{name} is not readable as WAV, FLAC, MP3, Ogg, Opus, AIFF or plain SPHERE. "
        "If it is M4A, video, compressed SPHERE or another kind of audio, install ffmpeg."
    )
