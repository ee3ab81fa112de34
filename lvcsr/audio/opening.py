"""From a path, a pipe, a command or an address to the decoder that suits what it holds."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import lru_cache
from pathlib import Path

from lvcsr.audio.combining import Joined, open_part
from lvcsr.audio.decoders import AudioDecoder, Origin
from lvcsr.audio.formats import HEADERLESS
from lvcsr.audio.parts import Part, find_parts
from lvcsr.audio.pipes import Source, is_stream, spooled
from lvcsr.errors import AudioError
from lvcsr.storage.stored import Stamp, StorageError, Stored, raising_read_faults
from lvcsr.utterance import Command

_WORTH_REMEMBERING_BYTES = 1 << 22


@contextmanager
def open_recording(source: Source) -> Iterator[AudioDecoder]:
    """The decoder for a file, or for what a pipe or a command gives."""
    name = str(source)
    if isinstance(source, Stored):
        try:
            source = source.stamped()
            with raising_read_faults(), closing(_open_bytes(source, name, source.stamp)) as decoder:
                yield decoder
        except StorageError as error:
            raise AudioError(str(error)) from None
        return
    with ExitStack() as resources:
        try:
            if isinstance(source, Command) or is_stream(source, status := os.stat(source)):
                path = resources.enter_context(spooled(source))
                status = os.stat(path)
            else:
                path = Path(source).absolute()
            yield resources.enter_context(closing(_open_file(path, name, status)))
        except OSError as error:
            raise AudioError(f"{name}: {error.strerror}. Check the path.") from None


@lru_cache(256)
def _remembered_parts(path: Path | Stored, name: str, stamp: Stamp) -> list[Part]:
    return find_parts(path, name)


def _open_file(path: Path, name: str, status: os.stat_result) -> AudioDecoder:
    if stat.S_ISDIR(status.st_mode):  # Windows would say "Permission denied"
        raise AudioError(f"{name}: Is a directory. Check the path.")
    stamp = status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
    return _open_bytes(path, name, stamp)


def _open_bytes(path: Path | Stored, name: str, stamp: Stamp) -> AudioDecoder:
    if not (size := stamp[0]):
        raise AudioError(f"{name} is empty. Record or copy it again.")
    is_large = size > _WORTH_REMEMBERING_BYTES
    parts = _remembered_parts(path, name, stamp) if is_large else find_parts(path, name)
    suffix = path.suffix.lower()
    if suffix in HEADERLESS and parts[0].kind in ("", "mp3"):  # any samples may look like MP3
        whole = Part("", 0, size)
        return open_part(Origin(path, name, stamp, whole, HEADERLESS[suffix]))
    if suffix in (".raw", ".pcm") and not parts[0].kind:
        raise AudioError(
            f"{name} has no header, and its suffix does not tell its rate. Convert it to WAV, or "
            "for 16-bit mono, name it .sln (8 kHz), .sln16 or .sln48."
        )
    origins = tuple(Origin(path, name, stamp, part) for part in parts)
    return open_part(origins[0]) if len(origins) == 1 else Joined(origins)
