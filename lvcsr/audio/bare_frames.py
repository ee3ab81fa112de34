"""MP3, AAC and AC-3 with no container. They have no timestamps, so a hole shows only in bytes."""

from collections.abc import Iterator
from itertools import chain, pairwise

import av

from lvcsr.audio.parts import Slice

BARE_FRAMES = ("mp3", "aac", "ac3", "eac3")
_TAGS = (b"TAG", b"ID3", b"APE", b"LYR")
_AAC_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
_AAC_FRAME = 1024  # samples


def bare_frames(
    packets: Iterator[av.Packet], form: str, tick: float, file: Slice
) -> Iterator[tuple[av.Packet | None, float, int]]:
    """Each frame, its length in ticks of `tick` seconds, and how many bytes were lost before it.

    Bytes that are lost at the end come with no frame.
    """
    coded = ((packet, _coding(form, packet)) for packet in packets)
    current, lost, size, end = None, 0, 0, None
    for (packet, coding), (after, following) in pairwise(chain(coded, [(None, None)])):
        assert packet is not None
        if form == "aac" and packet.pos is not None:
            if end and packet.pos > end and not file.at(end, 3).startswith(_TAGS):
                lost += packet.pos - end  # FFmpeg skipped them
            end = packet.pos + packet.size
        # Noise may look like the head of a frame, but hardly twice in a row.
        if coding is None or coding not in (current, following):
            lost += 0 if bytes(packet).startswith(_TAGS) else packet.size
            continue
        ticks = _AAC_FRAME / _AAC_RATES[coding] / tick if form == "aac" else packet.duration or 0
        yield packet, ticks, lost
        current, lost = coding, 0
        if form.endswith("ac3") and size and after and packet.size > 1.5 * max(size, after.size):
            lost = packet.size - size  # its frames are of one size, and damage trails one of them
        size = packet.size - lost
    if lost:
        yield None, 0, lost


def _coding(form: str, packet: av.Packet) -> int | None:
    """The bits of a frame's head that tell its rate and stay the same, if it is a frame."""
    bits = int.from_bytes(memoryview(packet)[:3])
    if form == "mp3":
        return bits & 0x1E0C if bits >> 13 == 0x7FF else None
    if form == "aac":
        return bits >> 2 & 15 if bits >> 12 == 0xFFF and bits >> 2 & 15 < len(_AAC_RATES) else None
    return 0 if bits >> 8 == 0x0B77 else None
