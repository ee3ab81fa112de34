"""The files behind a setting, known by their content, so that any machine can find its copy."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from lvcsr.jobs.run.groups import Stamp, stamp_of
from lvcsr.runtime.cache import fingerprint
from lvcsr.runtime.cache_folder import cache_folder


@dataclass(frozen=True)
class Bundle:
    """A file with those that it imports, or the files of a folder."""

    root: Path
    entry: str  # what the setting names, relative to the root like the files
    names: tuple[str, ...]
    stamps: tuple[Stamp, ...]
    digest: str

    def locate(self, installed: Path | None = None) -> Path | None:
        """Where the entry is on this machine: in the same place, received, or `installed`."""
        if tuple(stamp_of(self.root / name) for name in self.names) == self.stamps:
            return self.root / self.entry
        received = received_folder() / self.digest
        if all(os.path.isfile(received / name) for name in self.names):
            os.utime(received)
            return received / self.entry
        if installed is not None and installed.is_dir() and pack(installed).digest == self.digest:
            return installed
        return None


def pack(path: Path, imports: Iterable[Path] = ()) -> Bundle:
    """Describe a folder's own files, or a file, and with either the files that it imports."""
    path = Path(os.path.abspath(path))
    if path.is_dir():
        root, files = path, {file for file in path.glob("[!.]*") if file.is_file()}
        files |= {Path(os.path.abspath(file)) for file in imports if file.is_file()}
    else:
        files = {path, *(Path(os.path.abspath(file)) for file in imports)}
        root = Path(os.path.commonpath([file.parent for file in files]))
    names = tuple(sorted(file.relative_to(root).as_posix() for file in files))
    content = ascii([(name, fingerprint(root / name)) for name in names])
    return Bundle(
        root=root,
        entry=path.relative_to(root).as_posix(),
        names=names,
        stamps=tuple(stamp_of(root / name) for name in names),
        digest=hashlib.sha256(content.encode()).hexdigest(),
    )


def pack_files(folder: Path, names: tuple[str, ...], digest: str) -> Bundle:
    """Describe some of a folder's files, which are already known to have this digest."""
    root = Path(os.path.abspath(folder))
    return Bundle(root, ".", names, tuple(stamp_of(root / name) for name in names), digest)


def received_folder() -> Path:
    """Where a worker's machine keeps the bundles that were sent to it."""
    return cache_folder() / "received"
