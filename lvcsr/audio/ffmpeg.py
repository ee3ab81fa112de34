"""Compressed sound and video, through FFmpeg's libraries."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import lru_cache
from itertools import chain, dropwhile, islice, takewhile
from statistics import median_low
from typing import Any

import av
import numpy as np
from av.stream import Disposition

from lvcsr.audio.conversion import Block, BlockDecoder
from lvcsr.audio.decoders import SURROUND_CHANNELS, Origin
from lvcsr.audio.packets import (
    LEAD_IN_PACKETS,
    RESTART_SECONDS,
    Packets,
    open_container,
)
from lvcsr.audio.samples import check_layout
from lvcsr.errors import AudioError

_JITTER_SECONDS = 0.1  # timestamps may be this far out with no sound missing
_SHORTFALL_SECONDS = 0.25  # a stated length may count the encoder's padding
_TAIL_SECONDS, _NEVER = 30, 1e8
# A small file must not claim days of silence: this much, and this many times its sound.
MAX_GAP_HOURS, _MAX_GAP_RATIO = 3, 100
MAX_TRACKS = 32
_AUDIBLE_LEVEL = 0.003  # the root mean square of a frame: 50 dB below full scale
_PROBES, _PROBE_SECONDS = 30, 4
_SAMPLE_TYPES = {
    name + planar: np.dtype(code)
    for name, code in [
        ("u8", "B"),
        ("s16", "h"),
        ("s32", "i"),
        ("s64", "q"),
        ("flt", "f"),
        ("dbl", "d"),
    ]
    for planar in ("", "p")
}
_SIDE_TRACK = Disposition.comment | Disposition.visual_impaired


class Ffmpeg(BlockDecoder):
    """One sound track. Time 0 is the start of the file, and silence stands for missing sound."""

    def __init__(self, origin: Origin) -> None:
        super().__init__(origin.name)
        self._origin, self._track = origin, 0
        try:
            self._start()
        except BaseException as error:
            self.close()
            if not isinstance(error, av.FFmpegError):
                raise
            raise AudioError(
                f"{self.name} is not audio, or is damaged ({error.strerror}). Check that it plays."
            ) from None

    def _start(self) -> None:
        packets = self._reopen()
        if len(packets.container.streams.audio) > 1:
            self._track, note = _choose_track(self._origin)
            self.notes.append(note)
            packets = self._reopen()
        if packets.stream.codec_context is None:
            raise AudioError(f"{self.name} has sound in an unknown coding. Export it as WAV.")
        frames = _decoded(packets, packets.all())
        first = next(filter(None, frames), None)
        if first is None:
            raise AudioError(f"{self.name} holds no audio, or is damaged. Check that it plays.")
        self.rate, self.channels = first.sample_rate, first.layout.nb_channels
        check_layout(self.name, self.rate, self.channels, None)
        self.centre = _as_block(first).centre
        start = (packets.container.start_time or 0) / av.time_base
        first_time = first.time if packets.is_timed and first.time is not None else start
        is_late = first_time - start > _JITTER_SECONDS or packets.container.streams.video
        self._zero = min(start, first_time) if is_late else first_time
        self._guessed_seconds = (packets.container.duration or 0) / av.time_base
        self._is_timed, self._is_indexed = packets.is_timed, packets.is_indexed
        # The silence before late sound is no hole, unless the sound was there to be decoded.
        track_start = float((packets.stream.start_time or 0) * (packets.stream.time_base or 0))
        if packets.is_timed and first_time - track_start > _SHORTFALL_SECONDS:
            self.holes.append(max(0.0, track_start - self._zero))
        stated = packets.stated_seconds()
        self._stated_end = stated and stated + max(0.0, track_start - self._zero)
        self._play(self._on_the_clock(packets, chain([first], frames), 0.0, 0.0, True), 0)

    def _reopen(self) -> Packets:
        self.close()
        return Packets(self._origin, self._track, self._resources)

    def jump(self, frame: int) -> None:
        seconds = frame / self.rate
        if self._is_timed and (self.position > frame or frame - self.position > 5 * self.rate):
            for seek in (True, False) if seconds > 3 else ():
                packets = self._reopen()
                frames = _decoded(packets, packets.leading_up_to(self._zero + seconds, seek) or ())
                frames = dropwhile(lambda each: not each or each.time is None, frames)
                first = list(islice(frames, LEAD_IN_PACKETS))
                if first and 0 <= (start := _start_of(first) - self._zero) <= seconds:
                    blocks = self._on_the_clock(
                        packets, chain(first, frames), start, seconds, False
                    )
                    self._play(blocks, round(start * self.rate))
                    return
        elif frame >= self.position:
            return
        self.notes.clear()
        self._start()

    def length(self) -> int:
        if not self._is_indexed:  # its packets must be counted, but need no decoding
            self.jump(round(_NEVER * self.rate))
        elif self._guessed_seconds > 2 * _TAIL_SECONDS:
            self.jump(round((self._guessed_seconds - _TAIL_SECONDS) * self.rate))
        frames = super().length()
        if self._origin.part.kind == "mp3" and self._stated_end:
            stated = round(self._stated_end * self.rate)
            if 0 < frames - stated < _SHORTFALL_SECONDS * self.rate:
                return stated  # after a jump, FFmpeg no longer trims the padding
        return frames

    def _on_the_clock(
        self,
        packets: Packets,
        frames: Iterable[av.AudioFrame | None],
        clock: float,
        wanted: float,
        is_first: bool,
    ) -> Iterator[Block]:
        """The sound from `clock` seconds on. Damage before `wanted` is nobody's loss.

        With `is_first`, these are the track's first frames, which may come after the picture's.
        """
        zero, began, lost, silence = self._zero, clock, False, 0.0
        jitter = 0.001 if packets.format == "flac" else _JITTER_SECONDS
        for frame in frames:
            if frame is None:
                lost = True
                continue
            block = _as_block(frame)
            time = frame.time if packets.is_timed else None
            gap = 0.0 if time is None else time - zero - clock
            if gap < -RESTART_SECONDS:
                zero, gap, lost = zero + gap, 0.0, True
            elif abs(gap) <= jitter and not (gap > 0 and (lost or is_first)):
                gap = 0.0
            if (lost or gap > 0 and not is_first) and clock + gap >= wanted:
                self.holes.append(clock)
            count = round(gap * block.rate)
            if count > 0:
                silence += gap
                self._check_silence(silence, clock - began + gap - silence)
                for done in range(0, count, block.rate):
                    shape = min(block.rate, count - done), block.frames.shape[1]
                    yield block._replace(frames=np.zeros(shape, np.float32))
                clock += count / block.rate
            elif count < 0:  # the recorder's sound ran faster than its clock
                block = block._replace(frames=block.frames[-count:])
            clock += len(block.frames) / block.rate
            lost = is_first = False
            yield block
        shortfall = (self._stated_end or 0) - clock
        allowed = jitter if packets.format == "flac" else _SHORTFALL_SECONDS
        # What cannot be decoded after the stated length is a tag or padding.
        lost &= not self._stated_end
        self.truncated |= lost or shortfall > allowed or self._origin.part.truncated
        if packets.format == "mpegts" and _goes_on_elsewhere(self._origin, packets.last_byte):
            self.notes.append(
                f"{self.name} goes on in another sound track after {clock:.1f} s, which is not "
                "used. If it was joined from several files, give them one by one."
            )

    def _check_silence(self, silence: float, sound: float) -> None:
        if silence > 3600 * MAX_GAP_HOURS + _MAX_GAP_RATIO * sound:
            raise AudioError(
                f"{self.name} has timestamps that leave over {MAX_GAP_HOURS} hours without sound, "
                "so it is probably damaged. Export it as WAV."
            )


def _decoded(track: Packets, packets: Iterable[av.Packet]) -> Iterator[av.AudioFrame | None]:
    """The frames, with None wherever something could not be decoded."""
    codec = track.stream.codec_context
    codec.thread_count, time_base = 1, track.stream.time_base
    if codec.name == "flac":
        codec.options = {"err_detect": "crccheck+explode"}
    for packet in chain(packets, [None]):
        if packet is not None and not packet.size:  # it only marks damage
            yield None
            continue
        try:
            frames = codec.decode(packet)
        except av.FFmpegError:
            if packet is not None:
                yield None
            continue
        for frame in frames:
            frame.time_base = time_base
            if frame.samples and frame.sample_rate > 0:
                yield frame
        # Plain samples are read in packets of one size, of which the last is called corrupt.
        if packet is not None and packet.is_corrupt and not codec.name.startswith(("pcm", "g7")):
            yield None


def _start_of(frames: Iterable[av.AudioFrame | None]) -> float:
    """When the first of consecutive frames starts. One timestamp alone may be a little out."""
    starts: list[float] = []
    elapsed = 0.0
    for frame in takewhile(bool, frames):
        assert frame is not None
        if frame.time is not None:
            starts.append(frame.time - elapsed)
        elapsed += frame.samples / frame.sample_rate
    return median_low(start for start in starts if abs(start - starts[0]) < _JITTER_SECONDS)


def _as_block(frame: av.AudioFrame) -> Block:
    layout, form = frame.layout, frame.format.name
    channels, dtype = layout.nb_channels, _SAMPLE_TYPES[form]
    planes: tuple[Any, ...] = frame.planes
    if len(planes) > 1:
        padded = np.frombuffer(b"".join(planes), dtype).reshape(len(planes), -1)
        array = padded[:, : frame.samples].T
    else:
        array = np.frombuffer(planes[0], dtype, frame.samples * channels).reshape(-1, channels)
    if dtype.kind != "f":
        full_scale = np.float32(2.0 ** (8 * dtype.itemsize - 1))
        array = array.astype(np.float32) / full_scale - (dtype.kind == "u")
    elif dtype.itemsize > 4:
        with np.errstate(over="ignore"):
            array = array.astype(np.float32)
    names = [each.name for each in layout.channels] if channels >= SURROUND_CHANNELS else []
    return Block(array, frame.sample_rate, names.index("FC") if "FC" in names else None)


@lru_cache(64)
def _choose_track(origin: Origin) -> tuple[int, str]:
    """The track that a player would take, unless that is silent; and a note that says which."""
    with ExitStack() as resources:
        streams = open_container(origin, resources).streams.audio
        if len(streams) > MAX_TRACKS:
            raise AudioError(f"{origin.name} has over {MAX_TRACKS} sound tracks. Export just one.")
        flags = [Disposition(stream.disposition) for stream in streams]
    tracks = sorted(
        range(len(flags)),
        key=lambda track: (
            Disposition.default not in flags[track],
            bool(flags[track] & _SIDE_TRACK),
        ),
    )
    levels = {}
    for track in tracks:
        levels[track] = _level(origin, track)
        if levels[track] >= _AUDIBLE_LEVEL:
            break
    chosen = next(track for track in levels if levels[track] >= max(levels.values()) / 10)
    reason = "the default" if Disposition.default in flags[chosen] else "the first"
    if chosen != tracks[0]:
        reason = f"since track {tracks[0] + 1} is silent"
    return chosen, (
        f"{origin.name} has {len(tracks)} sound tracks; using track {chosen + 1}, {reason}. "
        "To use another, export it as a file of its own."
    )


def _level(origin: Origin, track: int) -> float:
    """Of the loudest frame, or of the first audible one. A long track is only sampled."""
    level = 0.0
    with ExitStack() as resources:
        packets = Packets(origin, track, resources)
        if packets.stream.codec_context is None:
            return -1.0
        start = (packets.container.start_time or 0) / av.time_base
        step = (packets.container.duration or 0) / av.time_base / _PROBES
        is_long = step > _PROBE_SECONDS and packets.is_timed
        for probe in range(_PROBES if is_long else 1):
            if probe:
                resources.close()
                packets = Packets(origin, track, resources)
            chosen = packets.leading_up_to(start + probe * step, True) if probe else packets.all()
            seconds = 0.0
            for frame in filter(None, _decoded(packets, chosen or ())):
                level = max(level, float(_as_block(frame).frames.std(axis=0).max()))
                seconds += frame.samples / frame.sample_rate
                if level >= _AUDIBLE_LEVEL:
                    return level
                if is_long and seconds > _PROBE_SECONDS:
                    break
    return level


def _goes_on_elsewhere(origin: Origin, last_byte: int) -> bool:
    """Whether a broadcast has a second or more of sound after the last packet of its track."""
    rest = replace(origin.part, start=origin.part.start + last_byte)
    with ExitStack() as resources, suppress(av.FFmpegError, IndexError):
        container = open_container(origin._replace(part=rest), resources)
        seconds = dict.fromkeys((stream.index for stream in container.streams.audio), 0.0)
        for packet in container.demux(*container.streams.audio) if seconds else ():
            seconds[packet.stream.index] += float((packet.duration or 0) * packet.time_base)
            if seconds[packet.stream.index] > 1.5:
                return True
    return False
