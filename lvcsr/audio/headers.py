"""What a file's header says of its length, checked against the file.

libsndfile believes a header that claims too little, and drops the rest without a word. It reads
what there is when a header claims too much, also without a word.
"""

import os
import re
import struct
from dataclasses import dataclass
from typing import BinaryIO

_HEAD_BYTES = 4096
_MAX_CHUNKS = 1000
_SLACK_BYTES = 1024  # of padding or tags, which are no sign of a wrong length
# What sox, arecord, ffmpeg and others write to a pipe, where they cannot go back to mend it.
_PLACEHOLDERS = (range(0x7F000000, 0x80001000), range(0xFFFF0000, 0x100000000))
_MAX_OGG_PAGE_BYTES = 65307


@dataclass(frozen=True)
class Header:
    """The verdict on a header."""

    kind: str = ""  # "wav", "mp3", "sphere", "container" (MP4, Matroska), "chained" (Ogg) or ""
    truncated: bool = False
    data_start: int | None = None  # set where the length is untrue: read from here to the end


def inspect(stream: BinaryIO) -> Header:
    """Judge a file by its content, whatever its name."""
    size = stream.seek(0, os.SEEK_END)
    head = _read(stream, 0, _HEAD_BYTES)
    try:
        if head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE":
            return _inspect_wav(stream, size)
        if head[:4] == b"FORM":
            claimed = int.from_bytes(head[4:8])
            return Header(truncated=claimed > size and not _is_placeholder(claimed))
        if head[:7] == b"NIST_1A":
            return _inspect_sphere(head, size)
        if head[:4] == b"OggS":
            return _inspect_ogg(stream, head, size)
        if head[4:8] == b"ftyp" or head[:4] == b"\x1a\x45\xdf\xa3":
            return Header("container")
        return _inspect_mp3(stream, size)
    except (struct.error, IndexError):
        return Header(truncated=True)


def _read(stream: BinaryIO, position: int, count: int) -> bytes:
    stream.seek(position)
    return stream.read(count)


def _is_placeholder(length: int) -> bool:
    return any(length in values for values in _PLACEHOLDERS)


def _inspect_wav(stream: BinaryIO, size: int) -> Header:
    position, long_length = 12, None
    for _ in range(_MAX_CHUNKS):
        name, length = struct.unpack("<4sI", _read(stream, position, 8))
        position += 8
        if name == b"data":
            break
        if name == b"ds64":
            (long_length,) = struct.unpack("<q", _read(stream, position + 8, 8))
        position += length + length % 2
    else:
        return Header("wav")
    if long_length is not None:
        length = max(long_length, 0)
    end = position + length
    if end > size:
        return Header("wav", truncated=not _is_placeholder(length))
    if size - end > _SLACK_BYTES and not _metadata_follows(stream, end, size):
        return Header("wav", data_start=position)
    return Header("wav")


def _metadata_follows(stream: BinaryIO, position: int, size: int) -> bool:
    following = _read(stream, position, 9).removeprefix(b"\0")
    name, length = struct.unpack("<4sI", following[:8])
    is_chunk = re.fullmatch(rb"[\w ]{4}", name) is not None and position + length <= size
    return is_chunk or following.startswith((b"ID3", b"APETAGEX"))


def _inspect_sphere(head: bytes, size: int) -> Header:
    if b"embedded-" in head[:1024]:  # compressed, so its size says nothing
        return Header("sphere")
    claimed = 1
    for field in b"sample_count", b"channel_count", b"sample_n_bytes":
        found = re.search(field + rb" -\w+ (\d{1,18})", head)
        claimed *= int(found[1]) if found else 1
    return Header("sphere", truncated=claimed + 1024 > size)


def _inspect_ogg(stream: BinaryIO, head: bytes, size: int) -> Header:
    tail = _read(stream, max(0, size - 2 * _MAX_OGG_PAGE_BYTES), 2 * _MAX_OGG_PAGE_BYTES)
    page = tail[tail.rfind(b"OggS\0") :]
    if page[14:18] != head[14:18] and len(page) > 18:  # the serial number of another stream
        return Header("chained")
    ends_stream, segments = page[5] & 4, page[26]
    whole = len(page) >= 27 + segments + sum(page[27 : 27 + segments])
    return Header(truncated=not (ends_stream and whole))


def _inspect_mp3(stream: BinaryIO, size: int) -> Header:
    start = 0
    for _ in range(_MAX_CHUNKS):
        head = _read(stream, start, _HEAD_BYTES)
        if head[:3] != b"ID3":
            break
        start += 10 + sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1]))
    start += len(head) - len(head.lstrip(b"\0"))
    head = _read(stream, start, _HEAD_BYTES)
    # Eleven set bits start a frame; a layer of 0 is AAC.
    if len(head) < 4 or head[0] != 0xFF or head[1] < 0xE0 or not head[1] & 6:
        return Header()
    tag = re.search(rb"Xing|Info", head[:44])
    if tag is None:
        return Header("mp3", data_start=start)
    flags, frames, claimed = struct.unpack_from(">III", head, tag.end())
    if flags & 3 == 3 and frames and size - start <= claimed + _SLACK_BYTES:
        return Header("mp3", truncated=claimed > size - start + _SLACK_BYTES)
    # The tag has no length, or that of the first of several files that were joined: pass it by.
    return Header("mp3", data_start=start + max(0, head.find(head[:2], tag.end() + 116)))
