"""The packets of a sound track, from any time on, with timestamps that can be believed."""

import bisect
import math
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import lru_cache
from itertools import chain
from typing import Any

import av
from av.container import InputContainer
from av.stream import Discard, Disposition

from lvcsr.audio.bare_frames import BARE_FRAMES, bare_frames
from lvcsr.audio.decoders import Origin
from lvcsr.audio.formats import FFMPEG_FORMATS
from lvcsr.audio.parts import stated_mp3_bytes
from lvcsr.errors import AudioError

RESTART_SECONDS = 0.5  # a clock that goes back by more has started again
_LEAP_SECONDS = 3600  # and so has a broadcast's that goes forward by more
_LEAD_IN_SECONDS, LEAD_IN_PACKETS = 2, 32  # a lossy frame leans on those before it
_LANDMARK_SECONDS = 20
_MAX_ERRORS_IN_A_ROW = 100
_BROADCASTS = ("mpegts", "mpeg")  # whose clocks may start again at any point
_UNTIMED = ("aiff", "au", "caf", "dss", "mpc", "nistsphere", "qcp", "shn", "voc", "w64", "wav")
_landmarks_lock = threading.Lock()

# PyAV 18 refuses tags that are not UTF-8 without this argument, and PyAV 19 has removed it.
_TAG_OPTIONS: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)


def open_container(origin: Origin, resources: ExitStack, **options: str) -> InputContainer:
    """FFmpeg gets the bytes alone: no name, and no way to open anything else."""
    options |= {"format_whitelist": FFMPEG_FORMATS, "protocol_whitelist": "none"}
    if origin.part.samples_start is not None:
        options["ignore_length"] = "1"
    coding = "mp3" if origin.part.kind == "mp3" else origin.headerless and origin.headerless[0]
    file = resources.enter_context(origin.open())
    container = av.open(file, "r", coding, container_options=options, **_TAG_OPTIONS)
    return resources.enter_context(container)


@lru_cache(64)
def _landmarks(origin: Origin, track: int) -> list[tuple[int, int]]:
    """The (timestamp, byte) of some packets that were passed, in a format with no index."""
    return []


class Packets:
    """One pass over a track. Close it through `resources`."""

    def __init__(self, origin: Origin, track: int, resources: ExitStack) -> None:
        self._origin, self._track = origin, track
        self._file = resources.enter_context(origin.open())
        self.container = open_container(origin, resources)
        if self.container.format.name == "aac":  # its parser would hide the bytes that it skips
            self.container = open_container(origin, resources, fflags="+noparse+nofillin")
        if not self.container.streams.audio:
            raise AudioError(f"{origin.name} has no sound track. Give a file with audio.")
        self.stream = self.container.streams.audio[track]
        self.format = self.container.format.name
        self.is_timed = self.format not in _UNTIMED
        self.is_indexed = self.format not in _BROADCASTS + BARE_FRAMES
        self.last_byte = 0
        self._tick = float(self.stream.time_base or 1)  # seconds
        for stream in self.container.streams:
            if stream.index != self.stream.index:
                stream.discard = Discard.all

    def stated_seconds(self) -> float | None:
        """The length of the track, if the header states it. FFmpeg guesses it for the others."""
        stated = self.format.startswith(("mov", "flac", "ape", "tta", "wv", "tak", "nistsphere"))
        if self.format == "mp3":
            stated = stated_mp3_bytes(self._file, 0) > self._file.size * 0.95
        if stated and self.stream.duration:
            return self.stream.duration * self._tick
        if self.format.startswith("matroska"):
            with suppress(KeyError, ValueError):
                hours, minutes, seconds = map(float, self.stream.metadata["DURATION"].split(":"))
                end = 3600 * hours + 60 * minutes + seconds
                return end - (self.stream.start_time or 0) * self._tick
        return None

    def all(self) -> Iterator[av.Packet]:
        return self._restamped(self._demuxed(), self.stream.start_time or 0, at_start=True)

    def leading_up_to(self, seconds: float, seek: bool) -> Iterator[av.Packet] | None:
        """The packets from a little before a time on, or None if seeking went past it."""
        try:
            packets = self._sought(seconds - _LEAD_IN_SECONDS) if seek else self.all()
        except av.FFmpegError:
            return None
        lead_in: deque[av.Packet] = deque(maxlen=LEAD_IN_PACKETS)
        for packet in packets:
            if packet.pts is not None and packet.pts * self._tick > seconds:
                return chain(lead_in, [packet], packets) if len(lead_in) > 1 else None
            lead_in.append(packet)
        return iter(lead_in) if lead_in else None

    def _sought(self, seconds: float) -> Iterator[av.Packet]:
        if not self.is_indexed:
            landmarks = _landmarks(self._origin, self._track)
            if not (passed := bisect.bisect(landmarks, (seconds / self._tick,))):
                return self.all()
            timestamp, byte = landmarks[passed - 1]
            self.container.seek(byte, unsupported_byte_offset=True)
            return self._restamped(self._demuxed(), timestamp, at_start=False)
        indexed: av.stream.Stream = self.stream
        if self.format.startswith("matroska"):  # which indexes only the picture, if it has one
            films = self.container.streams.video
            indexed = next(
                (s for s in films if Disposition.attached_pic not in s.disposition), indexed
            )
        self.container.seek(round(seconds / (indexed.time_base or 1)), stream=indexed)
        return self._demuxed()

    def _demuxed(self) -> Iterator[av.Packet]:
        errors = 0
        while errors < _MAX_ERRORS_IN_A_ROW:
            try:
                for packet in self.container.demux(self.stream):
                    if packet.size:
                        errors = 0
                        self.last_byte = packet.pos or self.last_byte
                        yield packet
                return
            except IndexError:  # from PyAV, at the end of a file in which a new stream has appeared
                return
            except av.FFmpegError:  # what is lost shows in the timestamps, or in the length
                errors += 1

    def _restamped(
        self, packets: Iterator[av.Packet], clock: int, at_start: bool
    ) -> Iterator[av.Packet]:
        if self.format in _BROADCASTS:
            return self._marking(self._without_restarts(packets, None if at_start else clock))
        if self.format in BARE_FRAMES:
            return self._marking(self._counted(packets, 0 if at_start else clock))
        return packets

    def _marking(self, packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
        landmarks, spacing = _landmarks(self._origin, self._track), _LANDMARK_SECONDS / self._tick
        due = 0.0
        for packet in packets:
            if (packet.pts or 0) >= due and packet.pos and not packet.is_corrupt:
                with _landmarks_lock:
                    if not landmarks or (packet.pts or 0) >= landmarks[-1][0] + spacing:
                        landmarks.append((packet.pts or 0, packet.pos))
                    due = landmarks[-1][0] + spacing
            yield packet

    def _without_restarts(
        self, packets: Iterator[av.Packet], first: int | None
    ) -> Iterator[av.Packet]:
        shift, expected = 0, first
        for number, packet in enumerate(packets):
            if packet.pts is not None and expected is not None:
                step = (packet.pts + shift - expected) * self._tick
                if not number or not -RESTART_SECONDS < step < _LEAP_SECONDS:
                    shift = expected - packet.pts
            packet.pts = packet.dts = expected if packet.pts is None else packet.pts + shift
            expected = None if packet.pts is None else packet.pts + (packet.duration or 0)
            yield packet

    def _counted(self, packets: Iterator[av.Packet], clock: float) -> Iterator[av.Packet]:
        for packet, ticks, lost_bytes in bare_frames(packets, self.format, self._tick, self._file):
            if lost_bytes:
                damage = av.Packet()
                damage.is_corrupt = True
                yield damage
                clock += lost_bytes * _ticks_a_lost_byte(self._origin)
            if packet is not None:
                packet.pts = packet.dts = round(clock)
                clock += ticks
                yield packet


@lru_cache(64)
def _ticks_a_lost_byte(origin: Origin) -> float:
    """How long damaged bytes played: for the time that is missing, else at the mean bit rate."""
    ticks, frames, good, lost = 0.0, 0, 0, 0
    with ExitStack() as resources:
        track = Packets(origin, 0, resources)
        packets = track._demuxed()
        for packet, length, lost_bytes in bare_frames(
            packets, track.format, track._tick, track._file
        ):
            lost += lost_bytes
            if packet is not None:
                ticks, frames, good = ticks + length, frames + 1, good + packet.size
        mean = ticks / max(good, 1)
        if not (ticks and lost and (stated := track.stated_seconds())):
            return mean
        # The stated length leaves out the encoder's delay, and the padding of the last frame.
        missing = round(stated / track._tick) + (track.stream.start_time or 0) - ticks
    missing = math.ceil(missing * frames / ticks) * ticks / frames
    return missing / lost if 0 <= missing / lost < 4 * mean else mean
