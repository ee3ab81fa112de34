"""Where each recording in a file begins and ends, in bytes.

Both libraries stop without a word at the end of the first of several files that were joined, and
at a length in the header that is too short. Nor do they tell when the length is too long.
"""

import io
import os
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from lvcsr.errors import AudioError
from lvcsr.storage.stored import Stored

MAX_PARTS = 2000
_MAX_CHUNKS = 1000
_SLACK_BYTES = 1024  # of padding or tags, which are no sign of a wrong length
_SEARCH_BYTES = 1 << 18
_MAX_OGG_PAGE_BYTES = 65307
# What sox, arecord, ffmpeg and others write to a pipe, where they cannot go back to mend it.
_PLACEHOLDERS = (range(0x7F000000, 0x80001000), range(0xFFFF0000, 0x100000000))
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_SIGNATURES = {
    "wav": rb"R(?:IFF|F64)....WAVE",
    "flac": rb"fLaC[\0\x80]\0\0\x22",
    "ogg": rb"OggS\0\x02\0{8}",
    "aiff": rb"FORM....AIF",
    "au": rb"\.snd\0",
    "w64": rb"riff\x2e\x91\xcf\x11",
    "caf": rb"caff\0\x01",
    "sphere": rb"NIST_1A",
    "mp4": rb"....ftyp",
    "matroska": rb"\x1a\x45\xdf\xa3.{1,40}?\x42\x82.(?:webm|matroska)",
    "avi": rb"RIFF....AVI ",
    "asf": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "flv": rb"FLV\x01.\0\0\0\x09",
    "mxf": rb"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01\x02[\x01-\x04]\0",
    "amr": rb"#!AMR(?:-WB)?\n",
    "tta": rb"TTA1\x01\0.\0",
    "voc": rb"Creative Voice File",
    "rm": rb"\.RMF\0\0\0",
    "wtv": rb"\xb7\xd8\x00\x20\x37\x49\xda\x11",
    "tag": rb"ID3[\x02-\x04]\0[\0\x10\x20\x40\x80\xc0][\0-\x0f][\0-\x7f]{3}",
    "mp3": rb"\xff[\xe2\xe3\xf2-\xf5\xfa-\xfd]",
}
_PATTERNS = {kind: re.compile(pattern, re.DOTALL) for kind, pattern in _SIGNATURES.items()}


@dataclass(frozen=True)
class Part:
    """A recording that fills a file, or one of several that were joined."""

    kind: str  # a key of _SIGNATURES, or ""
    start: int
    end: int
    truncated: bool = False
    samples_start: int | None = None  # set where a WAV's length is untrue: read on from here
    speakers: int = 0  # a WAV's channel mask


class Slice(io.RawIOBase):
    """Bytes `start` to `end` of a file, as a file of their own."""

    def __init__(self, path: Path | Stored, start: int = 0, end: int | None = None) -> None:
        self._file = path.open() if isinstance(path, Stored) else open(path, "rb", buffering=0)  # noqa: SIM115
        self._start, self._position = start, 0
        self.size = (self._file.seek(0, os.SEEK_END) if end is None else end) - start

    def at(self, position: int, count: int) -> bytes:
        if not 0 <= position < self.size:
            return b""
        self._file.seek(self._start + position)
        return self._file.read(min(count, self.size - position))

    def readinto(self, buffer: Any) -> int:
        data = self.at(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = min(max(0, (0, self._position, self.size)[whence] + offset), 2**62)
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        if hasattr(self, "_file"):  # it may have failed to open
            self._file.close()


def find_parts(path: Path | Stored, name: str) -> list[Part]:
    """The recordings in a file, judged by its content. Nearly always there is one."""
    parts: list[Part] = []
    with Slice(path) as file:
        start, kind = _after_tags(file, 0)
        while not parts or start < file.size:
            if len(parts) == MAX_PARTS:
                raise AudioError(f"{name} joins over {MAX_PARTS} files. Give them one by one.")
            try:
                part = _MEASURES.get(kind, _to_next_signature)(file, kind, start)
            except (struct.error, IndexError):
                part = Part(kind, start, file.size, truncated=True)
            parts.append(part)
            start, kind = _after_tags(file, part.end)
            if not kind and file.size - start <= _SLACK_BYTES:
                break
    return parts


def _kind_at(file: Slice, position: int) -> str:
    head = file.at(position, 64)
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.match(head)), "")


def _after_tags(file: Slice, position: int) -> tuple[int, str]:
    """Where the audio begins, past any ID3 tags and their padding, and its kind."""
    while position < file.size:
        if (kind := _kind_at(file, position)) != "tag":
            return position, kind
        size = file.at(position + 6, 4)
        position += 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(size)))
        if not _kind_at(file, position):
            padding = file.at(position, 4096)
            position += len(padding) - len(padding.lstrip(b"\0"))
    return file.size, ""


def _search(file: Slice, kind: str, start: int) -> int:
    """Where the next file of a kind begins, or the end."""
    for position in range(start, file.size, _SEARCH_BYTES):
        if found := _PATTERNS[kind].search(file.at(position, _SEARCH_BYTES + 64)):
            return position + found.start()
    return file.size


def _to_next_signature(file: Slice, kind: str, start: int) -> Part:
    return Part(kind, start, _search(file, kind, start + 1) if kind else file.size)


def stated_mp3_bytes(file: Slice, start: int) -> int:
    """The length that an MP3's first frame states, or 0."""
    found = re.search(
        rb"(?:Xing|Info)\0\0\0[\3\7\13\17]....(....)|VBRI.{6}(....)", file.at(start, 56), re.DOTALL
    )
    return int.from_bytes(found[1] or found[2]) if found else 0


def _mp3(file: Slice, kind: str, start: int) -> Part:
    end = start + stated_mp3_bytes(file, start)
    end += 128 if file.at(end, 3) == b"TAG" else 0
    if end > start and _kind_at(file, end) in ("mp3", "tag"):
        return Part(kind, start, end)
    if 0 <= file.size - end <= _SLACK_BYTES:
        return Part(kind, start, file.size)
    return Part(kind, start, _search(file, "tag", start + 1))


def _is_placeholder(length: int) -> bool:
    return any(length in values for values in _PLACEHOLDERS)


def _to_stated_end(file: Slice, kind: str, start: int, length: int) -> Part:
    end = start + length
    if end > file.size:
        return Part(kind, start, file.size, truncated=True)
    return Part(kind, start, end if length > 24 and _kind_at(file, end) else file.size)


def _sized(layout: str, extra: int, file: Slice, kind: str, start: int) -> Part:
    """A format whose length is the sum of some fields of its header, and `extra`."""
    fields = struct.unpack_from(layout, file.at(start, 24))
    if _is_placeholder(fields[-1]) or not 0 < fields[-1] < 2**62:
        return Part(kind, start, file.size)
    return _to_stated_end(file, kind, start, sum(fields) + extra)


def _wav(file: Slice, kind: str, start: int) -> Part:
    position, long_length, coding, speakers = start + 12, None, 0, 0
    for _ in range(_MAX_CHUNKS):
        chunk = file.at(position, 32)
        name, length = struct.unpack_from("<4sI", chunk)
        position += 8
        if name == b"data":
            break
        if name == b"ds64":
            long_length = max(0, struct.unpack_from("<q", chunk, 16)[0])
        elif name == b"fmt ":
            coding = int.from_bytes(chunk[8:10], "little")
            speakers = int.from_bytes(chunk[28:32], "little") if coding == 0xFFFE else 0
        position += length + length % 2
    else:
        return Part(kind, start, file.size)
    if coding in (0x50, 0x55):  # MPEG audio, which needs no header
        kind, start = "mp3", position
    length = length if long_length is None else long_length
    if position + length > file.size:
        if not _is_placeholder(length):
            return Part(kind, start, file.size, truncated=True, speakers=speakers)
        return Part(kind, start, _search(file, "wav", position), speakers=speakers)
    end = _after_chunks(file, position + length)
    if end < file.size and _kind_at(file, end) not in ("", "mp3"):
        return Part(kind, start, end, speakers=speakers)
    if file.size - end <= _SLACK_BYTES or file.at(end, 8) == b"APETAGEX":
        return Part(kind, start, file.size, speakers=speakers)
    following = _search(file, "wav", position)
    samples_start = position if following - end > _SLACK_BYTES else None
    return Part(kind, start, following, samples_start=samples_start, speakers=speakers)


def _after_chunks(file: Slice, position: int) -> int:
    """The end of the metadata that follows a WAV's samples."""
    for _ in range(_MAX_CHUNKS):
        chunk = re.match(rb"(\0?)[\w ]{4}(....)|\0(?=ID3)", file.at(position, 9), re.DOTALL)
        if not chunk or _kind_at(file, position):
            break
        if chunk[2] is None or _kind_at(file, position + len(chunk[1])):
            return position + 1
        end = position + chunk.end() + int.from_bytes(chunk[2], "little")
        if end > file.size:
            break
        position = end
    return position


def _sphere(file: Slice, kind: str, start: int) -> Part:
    head = file.at(start, 1024)
    if b"embedded-" in head or b"sample_count" not in head:  # its size says nothing
        return Part(kind, start, file.size)
    length = 1
    for field in b"sample_count", b"channel_count", b"sample_n_bytes":
        found = re.search(field + rb" -\w+ (\d{1,18})", head)
        length *= int(found[1]) if found else 1
    return _to_stated_end(file, kind, start, 1024 + length)


def _boxes(layout: str, position: int, file: Slice, kind: str, start: int) -> Part:
    """MP4 and CAF: a row of boxes, each with its length."""
    position += start
    while position + 16 <= file.size and (position == start or not _kind_at(file, position)):
        box = file.at(position, 16)
        (length,) = struct.unpack_from(layout, box)
        if kind == "caf":
            length += 12
        elif length == 1:
            (length,) = struct.unpack_from(">q", box, 8)
        name = box[:4] if kind == "caf" else box[4:8]
        if length < (12 if kind == "caf" else 8) or not re.fullmatch(rb"[\w ]{4}", name):
            return Part(kind, start, file.size)
        position += length
    return _to_stated_end(file, kind, start, position - start)


def _matroska(file: Slice, kind: str, start: int) -> Part:
    head = file.at(start, 256)
    field = head.find(b"\x18\x53\x80\x67") + 4  # the length of the Segment
    width = 9 - head[field].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(head[field : field + width]) & unknown
    if field < 4 or length in (0, unknown):  # as browsers record
        return _to_next_signature(file, kind, start)
    return _to_stated_end(file, kind, start, field + width + length)


def _asf(file: Slice, kind: str, start: int) -> Part:
    properties = file.at(start, 65536).partition(_ASF_FILE_PROPERTIES)[2]
    if len(properties) < 76 or properties[72] & 1:  # a broadcast has no length
        return Part(kind, start, file.size)
    return _to_stated_end(file, kind, start, struct.unpack_from("<Q", properties, 24)[0])


def _flv(file: Slice, kind: str, start: int) -> Part:
    end = _search(file, kind, start + 1)
    last_tag = int.from_bytes(file.at(end - 4, 4))  # each tag is followed by its length
    whole = int.from_bytes(file.at(end - 3 - last_tag, 3)) + 11 == last_tag
    return Part(kind, start, end, truncated=not whole)


def _mxf(file: Slice, kind: str, start: int) -> Part:
    """The header says where the footer is, which spares a search through the whole film."""
    head = file.at(start, 64)
    fields = 17 + (head[16] - 128 if head[16] > 128 else 0)  # past the key and its length
    footer = start + struct.unpack_from(">Q", head, fields + 24)[0]  # at `start` if not stated
    is_there = file.at(footer, 13) == head[:13]
    end = _search(file, kind, (footer if is_there else start) + 1)
    return Part(kind, start, end, truncated=not is_there)


def _ogg(file: Slice, kind: str, start: int) -> Part:
    def page_end(position: int) -> int:
        page = file.at(position, 27 + 255)
        return position + 27 + page[26] + sum(page[27 : 27 + page[26]])

    position = start
    while _kind_at(file, position) == kind:  # the first pages of sound and picture
        position = page_end(position)
    end = _search(file, kind, position)
    first = max(start, end - 2 * _MAX_OGG_PAGE_BYTES)
    last_page = first + file.at(first, end - first).rfind(b"OggS\0")
    ends_stream = file.at(last_page, 6)[5] & 4
    return Part(kind, start, end, truncated=not ends_stream or page_end(last_page) > end)


_MEASURES: dict[str, Callable[[Slice, str, int], Part]] = {
    "wav": _wav,
    "mp3": _mp3,
    "ogg": _ogg,
    "aiff": partial(_sized, ">4xI", 8),
    "au": partial(_sized, ">4xII", 0),
    "w64": partial(_sized, "<16xq", 0),
    "avi": partial(_sized, "<4xI", 8),
    "caf": partial(_boxes, ">4xq", 8),
    "mp4": partial(_boxes, ">I", 0),
    "sphere": _sphere,
    "matroska": _matroska,
    "asf": _asf,
    "flv": _flv,
    "mxf": _mxf,
}
