"""Voice activity detection by energy: cutting a long recording at pauses, in constant memory."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio.reading import Source, listening_to, nothing_there, read_blocks, to_sample
from lvcsr.audio.samples import SAMPLE_RATE

MAX_UNCUT_SECONDS = 36

_FRAME = 320  # samples; the lengths below are in frames
_SECOND = SAMPLE_RATE // _FRAME
# A text decoder errs less with more context, and reads at most 30 s with its half second of zeros.
_SHORTEST, _PREFERRED, _LONGEST = 10 * _SECOND, 18 * _SECOND, 29 * _SECOND
_SHORTEST_REST = 3 * _SECOND
_FULL_PAUSE = _SECOND  # a longer pause is no better a place to cut
_STEADY = 3 * _SECOND  # a stretch this long whose level never moves holds no speech
_STEADY_DB = 6.0  # syllables move some band by more, even in noise as loud as they are
_KEPT = _SECOND // 2  # of such a stretch, beside the speech
_LOOK_AHEAD = _LONGEST + 2 * _STEADY

_BAND_EDGES = np.array([150, 800, 2000, 4000]) * _FRAME // SAMPLE_RATE  # the last runs to 8 kHz
_WINDOW = np.hanning(_FRAME + 1)[:-1].astype(np.float32)
_POWER_FLOOR = 1e-12  # far below the rounding noise of 16 bits


def find_segments(
    path: Source, *, channel: int | None = None, start: float = 0.0, end: float | None = None
) -> list[tuple[float, float]]:
    """The (start, end) of each piece, in seconds from the start of the recording.

    Up to 36 s is one piece. More is cut into pieces of about 18 to 29 s, without
    the long stretches of silence or steady noise, so there may be no piece at all.
    """
    with listening_to(path, channel) as decoder:
        pieces, length = _split(read_blocks(decoder, channel, start, end))
        if not length:
            raise nothing_there(decoder, start)
    return _in_seconds(pieces, to_sample(start))


def split_samples(samples: np.ndarray) -> list[tuple[float, float]]:
    """`find_segments` for (samples,) at 16 kHz: the (start, end) of each piece, in seconds."""
    step = 60 * SAMPLE_RATE
    pieces, _ = _split(samples[first : first + step] for first in range(0, len(samples), step))
    return _in_seconds(pieces, 0)


def _in_seconds(pieces: list[tuple[int, int]], offset: int) -> list[tuple[float, float]]:
    return [((offset + a) / SAMPLE_RATE, (offset + b) / SAMPLE_RATE) for a, b in pieces]


def _split(blocks: Iterable[np.ndarray]) -> tuple[list[tuple[int, int]], int]:
    """The pieces and the whole length, in samples: whole numbers cannot drift."""
    length = 0

    def powers() -> Iterator[np.ndarray]:
        nonlocal length
        rest = np.empty(0, np.float32)
        for block in blocks:
            length += len(block)
            samples = np.concatenate([rest, block])
            whole = len(samples) - len(samples) % _FRAME
            rest = samples[whole:]
            yield _band_powers(samples[:whole])

    cuts = list(_cut(powers()))
    if length <= MAX_UNCUT_SECONDS * SAMPLE_RATE:
        return [(0, length)], length
    pieces = []
    for first, last in cuts:
        is_last = last == length // _FRAME  # takes the samples short of a frame too
        pieces.append((first * _FRAME, length if is_last else last * _FRAME))
    return pieces, length


def _band_powers(samples: np.ndarray) -> np.ndarray:
    """(frames, bands). The bands start above any offset, rumble or mains hum."""
    # Only with a norm does numpy compute in float32, which is three times as fast.
    spectrum = np.fft.rfft(samples.reshape(-1, _FRAME) * (_FRAME * _WINDOW), norm="forward")
    return np.add.reduceat(spectrum.real**2 + spectrum.imag**2, _BAND_EDGES, axis=1)


def _cut(powers: Iterator[np.ndarray]) -> Iterator[tuple[int, int]]:
    """Each piece's frames. A decision sees a fixed span, so blocks of any size give the same."""
    pending = np.empty((0, len(_BAND_EDGES)), np.float32)
    position = 0
    while True:
        while len(pending) < _LOOK_AHEAD and (block := next(powers, None)) is not None:
            pending = np.concatenate([pending, block])
        if not len(pending):
            return
        used, is_piece = _next_step(pending[:_LOOK_AHEAD])
        if is_piece:
            yield position, position + used
        position, pending = position + used, pending[used:]


def _next_step(powers: np.ndarray) -> tuple[int, bool]:
    """How many of the frames ahead to take, and whether as a piece or to leave them out."""
    frames = len(powers)
    starts, stops = _runs(_steady_windows(powers))
    if len(starts) and starts[0] == 0:
        steady_until = int(stops[0]) - 1 + _STEADY
        if steady_until < frames:
            return steady_until - _KEPT, False
        return (frames if frames < _LOOK_AHEAD else frames - _STEADY), False
    # A piece may end where a steady stretch begins, or with the recording.
    natural_end = frames
    if len(starts):
        is_long = stops[0] - starts[0] > _KEPT  # else too little would be left to leave out
        natural_end = int(starts[0]) + (_KEPT if is_long else _STEADY // 2)
    if natural_end <= _LONGEST:
        return natural_end, True
    return _best_pause(powers, min(_LONGEST, natural_end - _SHORTEST_REST)), True


def _levels(powers: np.ndarray, frames: int) -> np.ndarray:
    """(frames, bands) decibels, averaged over an odd number of frames."""
    padded = np.pad(powers, ((frames // 2, frames // 2), (0, 0)), mode="symmetric")
    total = sum(padded[shift : shift + len(powers)] for shift in range(frames))
    return 10 * np.log10(total / frames + _POWER_FLOOR)


def _steady_windows(powers: np.ndarray) -> np.ndarray:
    """Whether the level stays put in every band, for the window that starts at each frame."""
    if len(powers) < _STEADY:
        return np.zeros(0, bool)
    windows = sliding_window_view(np.ascontiguousarray(_levels(powers, 11).T), _STEADY, axis=1)
    return (windows.max(axis=2) - windows.min(axis=2) < _STEADY_DB).all(axis=0)


def _best_pause(powers: np.ndarray, latest: int) -> int:
    """The middle of the longest pause, favouring those that give a piece of the usual length."""
    level = _levels(powers, 3).mean(axis=1)
    low, high = np.percentile(level, [5, 90])
    low = max(low, high - 45)  # digital silence says nothing of the level in a real pause
    starts, stops = _runs(level < low + 0.3 * (high - low))
    starts, stops = np.maximum(starts, _SHORTEST), np.minimum(stops, latest)
    middles = (starts + stops) // 2
    merit = np.minimum(stops - starts, _FULL_PAUSE) * np.where(middles >= _PREFERRED, 1.0, 0.3)
    if len(merit) and merit.max() > 0:
        return int(middles[merit.argmax()])
    return _PREFERRED + int(level[_PREFERRED:latest].argmin())


def _runs(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of true values starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]
