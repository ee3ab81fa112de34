"""Files that only grow, so that a crash can spoil no more than their last line."""

import json
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lvcsr.errors import InputError


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a full disk, or any other failure to write, into a clear error."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Free some space or mend the folder, then run "
            "the same command again: it goes on where it stopped."
        ) from None


class LineFile:
    """Lines that reach the operating system at once, and are read back by their offsets."""

    def __init__(self, path: Path, keep: int = 0) -> None:
        """Start after the first `keep` bytes of the file."""
        self._path, self._size = path, keep
        with writing_to(path):
            self._writer = open(path, "ab", buffering=0)  # noqa: SIM115
            self._writer.truncate(keep)
            self._reader = open(path, "rb")  # noqa: SIM115

    def append(self, line: str) -> int:
        """Add a line, which brings its own end, and return its offset."""
        offset, rest = self._size, memoryview(line.encode(errors="backslashreplace"))
        self._size += len(rest)
        with writing_to(self._path):
            while rest:
                rest = rest[self._writer.write(rest) :]
        return offset

    def read(self, offset: int) -> bytes:
        self._reader.seek(offset)
        return self._reader.readline()

    def close(self) -> None:
        self._writer.close()
        self._reader.close()


class Journal:
    """Finished work by its key, as lines `key JSON`. Without a path it remembers nothing.

    Its index takes 16 bytes for each line: the hash of the key, and the offset.
    """

    def __init__(self, path: Path | None = None) -> None:
        hashes, offsets, size = array("q"), array("q"), 0
        if path is not None and path.exists():
            with writing_to(path), open(path, "rb") as lines:
                for line in lines:
                    if line.endswith(b"\n"):  # else it was torn
                        hashes.append(hash(line[:80].partition(b" ")[0]))
                        offsets.append(size)
                        size += len(line)
        order = np.argsort(hashes, kind="stable")
        self._hashes, self._offsets = np.asarray(hashes)[order], np.asarray(offsets)[order]
        self._file = None if path is None else LineFile(path, keep=size)

    def __contains__(self, key: str) -> bool:
        return self._offset_of(key) is not None

    def _offset_of(self, key: str) -> int | None:
        """Of the last line with this key."""
        code = hash(key.encode())
        place = int(self._hashes.searchsorted(code, side="right")) - 1
        return int(self._offsets[place]) if place >= 0 and self._hashes[place] == code else None

    def get(self, key: str) -> Any:
        """What an earlier run stored, or None if it is absent or damaged."""
        if self._file is None or (offset := self._offset_of(key)) is None:
            return None
        try:
            return json.loads(self._file.read(offset).removeprefix(key.encode()))
        except ValueError:
            return None

    def put(self, key: str, value: Any) -> None:
        if self._file is not None:
            self._file.append(f"{key} {json.dumps(value, separators=(',', ':'))}\n")

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
