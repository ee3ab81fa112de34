"""Telling the files that a run wrote from those that a person has changed since."""

import hashlib
import logging
import os
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from lvcsr.jobs.output.names import folded
from lvcsr.jobs.run.journal import writing_to
from lvcsr.textfiles import replacing

logger = logging.getLogger(__name__)

_LEDGER = Path(".lvcsr", "written")
_HEADER = b"lvcsr-written-1\n"  # followed by the digests, of 8 bytes each
_NAMED_IN_WARNING = 10


class OwnFiles:
    """Writes and removes a run's output files, but never one that a person edited.

    A file is the run's own if the digest of its name and content is in the run's ledger.
    A digest is noted before its file is written, so a crash cannot make a file look edited.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.kept: list[Path] = []  # the edited files that were left as they are
        with writing_to(folder):
            stored = (folder / _LEDGER).read_bytes() if self.has_ledger else b""
        whole = max(len(stored) - len(_HEADER), 0) // 8  # the last may be torn
        self._earlier = np.sort(np.frombuffer(stored[len(_HEADER) :], "<i8", whole))
        self._size = len(_HEADER) + 8 * whole
        self._accepted: set[int] = set()
        self._names = array("q")  # digests of the names of the files that are still wanted

    @property
    def has_ledger(self) -> bool:
        """Versions before 0.3 kept none."""
        return (self.folder / _LEDGER).is_file()

    def start_ledger(self, unedited: Iterable[Path]) -> None:
        """Begin the ledger with the files that are known to be the run's own."""
        self._earlier = np.sort(np.array([self._digest_of(path) for path in unedited], "<i8"))
        with replacing(self.folder / _LEDGER) as temporary:
            self._size = temporary.write_bytes(_HEADER + self._earlier.tobytes())

    def is_edited(self, path: Path) -> bool:
        return path.is_file() and not self._is_known(self._digest_of(path))

    def accept(self, path: Path) -> None:
        """Let a file be overwritten, since what a person changed in it is stored elsewhere."""
        self._accepted.add(self._digest_of(path))

    def note(self, path: Path) -> None:
        """Count a file that was written in another way as the run's own."""
        self._note(self._digest_of(path))

    def write(self, path: Path, content: str | bytes) -> None:
        """Write a file unless it was edited. A file that would not change is not touched."""
        data = content.encode() if isinstance(content, str) else content
        if self._may_replace(path, self._digest(path, hashlib.sha256(data).digest())):
            with replacing(path) as temporary:
                temporary.write_bytes(data)

    def write_stream(self, path: Path, chunks: Iterable[bytes]) -> None:
        """Like `write`, for a file that is too large to hold in memory."""
        with suppress(_Unwanted), replacing(path) as temporary:
            with open(temporary, "wb") as stream:
                stream.writelines(chunks)
            if not self._may_replace(path, self._digest_of(path, temporary)):
                raise _Unwanted

    def _may_replace(self, path: Path, digest: int) -> bool:
        self._names.extend([hash(path), self._digest(path, b"")])
        present = self._digest_of(path) if path.is_file() else None
        if present is not None and present != digest and not self._is_known(present):
            self.kept.append(path)
            return False
        self._note(digest)
        return present != digest

    def set_aside(self, path: Path) -> None:
        """Rename an edited file that the run cannot do without writing."""
        if self.is_edited(path):
            names = (f"{path.name}.edited{f'-{n}' if n > 1 else ''}" for n in count(1))
            spare = next(each for each in map(path.with_name, names) if not os.path.lexists(each))
            with writing_to(path):
                path.rename(spare)
            logger.warning("%s was edited. It is written anew, and yours is now %s.", path, spare)

    def remove_unwanted(self, found: Iterable[Path]) -> None:
        """Delete the files that were not written this time, unless they are a person's."""
        wanted = np.sort(np.array(self._names, "<i8"))
        for path in found:
            is_respelled = _holds(wanted, self._digest(path, b"")) and _ignores_case(path)
            if _holds(wanted, hash(path)) or is_respelled:
                continue
            if self.is_edited(path):
                self.kept.append(path)
            else:
                path.unlink()

    def report_kept(self, advice: str) -> None:
        if kept := sorted(map(str, self.kept)):
            names = ", ".join(kept[:_NAMED_IN_WARNING])
            more = len(kept) - _NAMED_IN_WARNING
            names += f" and {more:,} more" if more > 0 else ""
            logger.warning("kept what was edited, and did not overwrite it: %s. %s", names, advice)

    def matching(self, patterns: Iterable[str]) -> Iterator[Path]:
        """The files that match, without the hidden and lock files that editors leave."""
        for path in (path for pattern in patterns for path in self.folder.glob(pattern)):
            if path.is_file() and not path.name.startswith((".", "~$")):
                yield path

    def _is_known(self, digest: int) -> bool:
        return digest in self._accepted or _holds(self._earlier, digest)

    def _note(self, digest: int) -> None:
        if _holds(self._earlier, digest):
            return
        with writing_to(self.folder / _LEDGER), open(self.folder / _LEDGER, "r+b") as ledger:
            ledger.seek(self._size)
            self._size += ledger.write(digest.to_bytes(8, "little", signed=True))

    def _digest_of(self, path: Path, content: Path | None = None) -> int:
        with open(content or path, "rb") as stream:
            return self._digest(path, hashlib.file_digest(stream, "sha256").digest())

    def _digest(self, path: Path, content: bytes) -> int:
        # A file system may list a name in another case, or with its accents decomposed.
        name = folded(path.relative_to(self.folder).as_posix()).encode(errors="surrogatepass")
        digest = hashlib.sha256(name + b"\0" + content).digest()
        return int.from_bytes(digest[:8], "little", signed=True)


class _Unwanted(Exception):
    """Ends `replacing` without replacing anything."""


def _ignores_case(path: Path) -> bool:
    twin = path.with_stem(path.stem.swapcase())
    return twin.exists() and twin.samefile(path)


def _holds(ordered: np.ndarray, digest: int) -> bool:
    place = np.searchsorted(ordered, digest)
    return bool(place < len(ordered) and int(ordered[place]) == digest)
