"""A book of names: a ZIP archive of the takes themselves, so that it serves any model."""

import io
import json
import os
import unicodedata
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from lvcsr.audio import SAMPLE_RATE
from lvcsr.errors import InputError
from lvcsr.textfiles import replacing

FORMAT, VERSION = "lvcsr-names", 1
INDEX = "names.json"
MAX_NAMES, MAX_TAKES, MAX_CHARACTERS = 1000, 10, 100
MAX_TAKE_SECONDS = 10
MAX_BYTES = 200_000_000  # unpacked
_ZIP_ERRORS = OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


class Entry(NamedTuple):
    name: str  # as it was typed
    takes: tuple[bytes, ...]  # FLAC files


def checked_name(name: str) -> str:
    """The name with single spaces and composed accents."""
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if not name:
        raise InputError("the name is empty. Type it as it is to be shown.")
    if len(name) > MAX_CHARACTERS:
        raise InputError(f"the name has over {MAX_CHARACTERS} characters. Shorten it.")
    if any(unicodedata.category(sign) in ("Cc", "Cs") for sign in name):
        raise InputError(f"the name {name!a} holds a sign that is not text. Type it again.")
    return name


def pack_take(samples: np.ndarray) -> bytes:
    """At full scale, so that a faint take loses nothing to 16 bits."""
    stream, peak = io.BytesIO(), float(np.abs(samples).max(initial=1e-9))
    soundfile.write(stream, samples * (0.9 / peak), SAMPLE_RATE, "PCM_16", format="FLAC")
    return stream.getvalue()


def unpack_take(take: bytes, path: str | Path) -> np.ndarray:
    """(samples,) float32 at 16 kHz. `path` is the book's."""
    try:
        with soundfile.SoundFile(io.BytesIO(take)) as sound:
            layout = sound.samplerate, sound.channels
            if layout == (SAMPLE_RATE, 1) and 0 < sound.frames <= MAX_TAKE_SECONDS * SAMPLE_RATE:
                return sound.read(dtype="float32")
    except soundfile.SoundFileError:
        pass
    raise _damaged(path, "a take cannot be read")


def is_book(path: str | Path) -> bool:
    """Whether a file starts as a book does. It may still be damaged."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        start = stream.read(30 + len(INDEX))
    if start.startswith(b"PK") and start.endswith(INDEX.encode()):
        return True
    try:  # another program may have packed it again, in another order
        with zipfile.ZipFile(path) as archive:
            return INDEX in archive.namelist()
    except (*_ZIP_ERRORS, ValueError):
        return False


def read_book(path: str | Path) -> list[Entry]:
    if not is_book(path):
        problem = "is not a book of names" if os.path.exists(path) else "does not exist"
        raise InputError(f"{path} {problem}. Give a file that `lvcsr names add` wrote.")
    try:
        with zipfile.ZipFile(path) as archive:
            return _entries(archive, path)
    except (*_ZIP_ERRORS, ValueError, LookupError, TypeError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise _damaged(path, reason) from None


def write_book(entries: Sequence[Entry], path: str | Path) -> None:
    """The same entries always give the same bytes, by which runs and caches know a book."""
    if len(entries) > MAX_NAMES or sum(len(t) for e in entries for t in e.takes) > 0.99 * MAX_BYTES:
        raise InputError(
            f"{path} is full: a book holds {MAX_NAMES:,} names in {MAX_BYTES // 10**6} MB. "
            "Remove some, or start another."
        )
    files: dict[str, bytes] = {}
    names = []
    for number, (name, takes) in enumerate(entries, 1):
        own = {f"takes/{number}-{place}.flac": take for place, take in enumerate(takes, 1)}
        names.append({"name": name, "takes": list(own)})
        files |= own
    index = {"format": FORMAT, "version": VERSION, "names": names}
    files = {INDEX: json.dumps(index, ensure_ascii=False, indent=1).encode(), **files}
    target = os.path.realpath(path)  # a link to a book stays one
    with replacing(target) as temporary:
        with zipfile.ZipFile(temporary, "w") as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content)
        if os.path.exists(target):  # voices are private, and their owner may have said so
            os.chmod(temporary, os.stat(target).st_mode)


def _entries(archive: zipfile.ZipFile, path: str | Path) -> list[Entry]:
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
    index = json.loads(archive.read(INDEX))
    if index["format"] != FORMAT:
        raise ValueError(f"its format is not {FORMAT}")
    if index["version"] != VERSION:
        raise InputError(
            f"{path} is a book of format version {index['version']}, and this lvcsr reads "
            f"version {VERSION}. Upgrade lvcsr."
        )
    listed = index["names"]
    if len(listed) > MAX_NAMES or not all(0 < len(each["takes"]) <= MAX_TAKES for each in listed):
        raise ValueError(f"a book holds up to {MAX_NAMES:,} names, of 1 to {MAX_TAKES} takes each")
    if not all(isinstance(each["name"], str) for each in listed):
        raise ValueError("a name is not text")
    try:
        names = [checked_name(each["name"]) for each in listed]
    except InputError:
        raise ValueError("a name is empty, too long or not text") from None
    files = [file for each in listed for file in each["takes"]]
    if len({name.lower() for name in names}) < len(names) or len(set(files)) < len(files):
        raise ValueError("a name or a take is listed twice")
    takes = (tuple(map(archive.read, each["takes"])) for each in listed)
    return list(map(Entry, names, takes))


def _damaged(path: str | Path, reason: str) -> InputError:
    return InputError(f"{path} is damaged: {reason}. Copy the book again, or teach a new one.")
