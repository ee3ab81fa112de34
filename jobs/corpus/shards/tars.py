"""The recordings in a tar file, each with the texts that share its key, as in WebDataset."""

import json
import lzma
import re
import tarfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import IO, Any, NamedTuple, cast

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import is_media
from lvcsr.jobs.corpus.shards.samples import PART_ROWS, SLICE_BYTES, Cursor, Place, Sample
from lvcsr.storage.addresses import File
from lvcsr.storage.blocks import CHUNK_BYTES, MAX_WHOLE_BYTES, read_range
from lvcsr.storage.columnar import open_ranges, with_stamp
from lvcsr.storage.stored import StorageError
from lvcsr.textfiles import decode_text, decompressed, is_compressed

MAX_TEXT_BYTES = 4 << 20  # of a member that describes a recording
MAX_PACKED_BYTES = 2 << 30  # of one recording in a compressed tar
MAX_MEMBERS_OF_A_KEY = 1000
_TEXTS = {"txt", "text", "lab", "wrd", "transcript", "cls", "id", "spk", "speaker", "lang"}
_DAMAGE = tarfile.TarError, EOFError, OSError, zlib.error, lzma.LZMAError


class _Member(NamedTuple):
    name: str
    start: int  # of its bytes
    size: int
    end: int  # where the next header starts
    data: bytes | None
    error: str = ""

    @property
    def key(self) -> str:
        """Its folders, and its name up to the first dot."""
        folder, slash, name = self.name.rpartition("/")
        return folder + slash + name.partition(".")[0]


def read_tar(file: File, cursor: Cursor, with_audio: bool) -> Iterator[Sample]:
    """A cursor is a byte, and the number of the recordings before it."""
    file, stamp = with_stamp(file)
    start, number = cursor or (0, 0)
    if not start and is_compressed(read_range(file, 0, min(16, stamp[0]))):
        return _in_slices(islice(_samples(_packed_members(file), 0), number, None))
    return _samples(_members(file, stamp[0], start, with_audio), number)


def load_packed(file: File, place: Place) -> list[bytes]:
    """The numbers of a place are its first recording and their count."""
    first, count = place.numbers
    samples = islice(_samples(_packed_members(file), 0), first, first + count)
    return [sample.data or b"" for sample in samples]


def _in_slices(samples: Iterator[Sample]) -> Iterator[Sample]:
    """A compressed tar can only be read from its start, so its blocks are large."""
    following = next(samples, None)
    while following:
        held: list[Sample] = []
        size = 0
        while following and len(held) < PART_ROWS and size < SLICE_BYTES:
            held.append(following)
            size += len(following.data or b"")
            following = next(samples, None)
        place = Place("packed", size, (held[0].number, len(held)))
        for cell, sample in enumerate(held):
            resume = (0, following.number) if following and cell == len(held) - 1 else None
            yield sample._replace(place=place, cell=cell, resume=resume)


def _members(file: File, size: int, start: int, with_audio: bool) -> Iterator[_Member]:
    stream = open_ranges(file, CHUNK_BYTES)
    position = start
    try:
        while True:
            stream.seek(position)
            with tarfile.open(fileobj=cast(IO[bytes], stream), mode="r:") as archive:
                for member in _files_of(archive, MAX_WHOLE_BYTES if with_audio else 0):
                    if member.start + member.size > size:
                        raise EOFError
                    position = member.end
                    yield member
                position = archive.offset
            # tarfile takes any damaged header for the end, and ends at the first of joined files.
            stream.seek(position)
            rest = b""
            while not rest and (chunk := stream.read(CHUNK_BYTES)):
                rest = chunk.lstrip(b"\0")
            if not rest and position < size:
                return
            if (following := stream.tell() - len(rest)) < position + tarfile.BLOCKSIZE:
                raise EOFError
            position = following - following % tarfile.BLOCKSIZE
    except _DAMAGE:
        yield _damage(file, f" after byte {position:,}" if position else "")


def _packed_members(file: File) -> Iterator[_Member]:
    last = ""
    try:
        stream = decompressed(cast(IO[bytes], open_ranges(file, CHUNK_BYTES)))
        with tarfile.open(fileobj=stream, mode="r|") as archive:
            for member in _files_of(archive, MAX_PACKED_BYTES):
                last = member.name
                if member.data is None and is_media(last):
                    raise StorageError(f"{last} in {file} has over 2 GB. Decompress the tar.")
                yield member
        while chunk := stream.read(CHUNK_BYTES):  # to reach the checksum
            if chunk.strip(b"\0"):
                raise EOFError
    except _DAMAGE:
        yield _damage(file, f" after {last}" if last else "")


def _damage(file: File, where: str) -> _Member:
    problem = f"is damaged or cut short{where}" if where else "is not a tar file, or is damaged"
    return _Member("\0", 0, 0, 0, None, f"{file} {problem}. Copy it again.")


def _files_of(archive: tarfile.TarFile, most_audio_bytes: int) -> Iterator[_Member]:
    while entry := archive.next():
        vars(archive)["members"].clear()  # or it would keep every header
        name = entry.name.removeprefix("./").encode(errors="backslashreplace").decode()
        if not entry.isreg() or entry.issparse() or re.search(r"(^|/)(\.[^./]|__MACOSX)", name):
            if entry.islnk() or entry.issym() or entry.issparse():
                problem = f"{name} is a link. Make the tar again with --dereference."
                if is_media(name):
                    yield _Member(name, 0, 0, archive.offset, None, problem)
            continue
        data, end = None, archive.offset
        is_wanted = entry.size <= (most_audio_bytes if is_media(name) else MAX_TEXT_BYTES)
        if is_wanted and (content := archive.extractfile(entry)):
            data = content.read(entry.size)
        yield _Member(name, entry.offset_data, entry.size, end, data)


def _samples(members: Iterable[_Member], number: int) -> Iterator[Sample]:
    for key, alike in groupby(members, lambda member: member.key):
        while own := list(islice(alike, MAX_MEMBERS_OF_A_KEY)):
            recordings = [member for member in own if member.error or is_media(member.name)]
            is_sample = len(recordings) == 1 and len(own) > 1
            for member in recordings:
                # Without one key for each recording, `talk.1.txt` goes with `talk.1.wav`.
                prefix = key if is_sample else member.name.rpartition(".")[0]
                texts = [each for each in own if each.name.startswith(f"{prefix}.")]
                columns, error = _columns(texts, prefix)
                yield Sample(
                    name=member.name.strip("\0"),
                    number=number,
                    place=Place("bytes", member.size, (member.start,)),
                    data=member.data,
                    key=prefix,
                    columns=columns,
                    error=member.error or error,
                    resume=(own[-1].end, number + 1)
                    if member is recordings[-1] and own[-1].end
                    else None,
                )
                number += 1


def _columns(members: Iterable[_Member], key: str) -> tuple[dict[str, Any], str]:
    """The keys of a JSON member, and each member of text under its suffix; or else an error."""
    columns: dict[str, Any] = {}
    for member in members:
        field = member.name[len(key) + 1 :]
        suffix = field.rpartition(".")[2].lower()
        if suffix != "json" and suffix not in _TEXTS:
            continue
        if member.data is None:
            return {}, f"{member.name} has over {MAX_TEXT_BYTES:,} bytes. Shorten it."
        try:
            text = decode_text(member.data, member.name).strip()
            value = json.loads(text) if suffix == "json" else text
        except (InputError, ValueError, RecursionError):
            return {}, f"{member.name} is damaged. Write it again."
        name = field.removesuffix(".txt")
        columns |= value if isinstance(value, dict) else {name: value}
    return columns, ""
