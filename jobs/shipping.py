"""Getting a model's files to workers that share no disk with the client."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.cache import fingerprint
from lvcsr.cache_folder import cache_folder
from lvcsr.errors import LvcsrError
from lvcsr.jobs.groups import Stamp, stamp_of

if TYPE_CHECKING:
    from distributed import Client

_CHUNK_BYTES = 16 << 20
_KEPT_PARCELS = 12  # on a worker's machine; the least recently used go


@dataclass(frozen=True)
class Parcel:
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
        received = _store() / self.digest
        if all(os.path.isfile(received / name) for name in self.names):
            os.utime(received)
            return received / self.entry
        if installed is not None and installed.is_dir() and pack(installed).digest == self.digest:
            return installed
        return None


def pack(path: Path, imports: Iterable[Path] = ()) -> Parcel:
    """Describe a folder's own files, or a file and its imports."""
    path = Path(os.path.abspath(path))
    if path.is_dir():
        root, files = path, {file for file in path.glob("[!.]*") if file.is_file()}
    else:
        files = {path, *(Path(os.path.abspath(file)) for file in imports)}
        root = Path(os.path.commonpath([file.parent for file in files]))
    names = tuple(sorted(file.relative_to(root).as_posix() for file in files))
    content = ascii([(name, fingerprint(root / name)) for name in names])
    return Parcel(
        root=root,
        entry=path.relative_to(root).as_posix(),
        names=names,
        stamps=tuple(stamp_of(root / name) for name in names),
        digest=hashlib.sha256(content.encode()).hexdigest(),
    )


def send(client: "Client", worker: str, parcel: Parcel) -> None:
    """Copy a parcel into the cache of a worker's machine, unless it can be found there."""
    if client.run(parcel.locate, workers=[worker])[worker]:
        return
    if parcel.locate() != parcel.root / parcel.entry:
        raise LvcsrError(f"{parcel.root / parcel.entry} changed during the run. Run it again.")
    delivery = f".{uuid.uuid4().hex}"
    for name in parcel.names:
        with open(parcel.root / name, "rb") as stream:
            while True:
                chunk = stream.read(_CHUNK_BYTES)
                client.run(_receive, f"{delivery}/{name}", chunk, workers=[worker])
                if len(chunk) < _CHUNK_BYTES:
                    break
    client.run(_accept, delivery, parcel.digest, workers=[worker])


def _store() -> Path:
    return cache_folder() / "received"


def _receive(name: str, chunk: bytes) -> None:
    path = _store() / name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "ab") as stream:
            stream.write(chunk)
    except OSError as error:
        shutil.rmtree(_store() / Path(name).parts[0], ignore_errors=True)
        raise LvcsrError(
            f"a worker cannot store the model in {_store()}: {error.strerror}. "
            "Free some space there, or set LVCSR_CACHE for the workers."
        ) from None


def _accept(delivery: str, digest: str) -> None:
    store = _store()
    shutil.rmtree(store / digest, ignore_errors=True)  # what is left of an earlier copy
    (store / delivery).rename(store / digest)
    with suppress(OSError):
        by_age = sorted(store.iterdir(), key=lambda entry: entry.stat().st_mtime)
        for stale in by_age[:-_KEPT_PARCELS]:
            shutil.rmtree(stale)
