"""Arrays that are costly to derive: built once, then memory-mapped and shared by every process."""

import hashlib
import mmap
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from lvcsr import __version__
from lvcsr.errors import InputError
from lvcsr.runtime.cache_folder import cache_folder

Arrays = Mapping[str, np.ndarray]

# Raise this when the meaning or layout of any cached array changes.
LAYOUT = 5
MAX_BYTES = 4 << 30  # of earlier entries; those used longest ago go first
LARGE_FILE_BYTES = 4 << 20


def fingerprint(path: Path) -> str:
    """Return a file's SHA-256, so that a copy or a new install finds the same entry.

    That of a large file is remembered for as long as the file stays the same.
    """
    try:
        with open(path, "rb") as stream:
            status = os.fstat(stream.fileno())

            def digest() -> Arrays:
                return {"hex": pack_strings([hashlib.file_digest(stream, "sha256").hexdigest()])}

            key = os.path.realpath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns
            is_large = status.st_size >= LARGE_FILE_BYTES
            arrays = cached_arrays("digest", key, digest) if is_large else digest()
            return unpack_strings(arrays["hex"])[0]
    except OSError as error:
        if os.path.isdir(path):  # which Windows reports as a want of permission
            raise InputError(f"{path} is a folder. Name a file.") from None
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None


def cached_arrays(kind: str, key: object, build: Callable[[], Arrays]) -> dict[str, np.ndarray]:
    """What `build` returns. The `repr` of `key` must say everything that the result depends on."""
    digest = hashlib.sha256(repr((__version__, LAYOUT, key)).encode()).hexdigest()[:24]
    entry = cache_folder() / "arrays" / f"{kind}-{digest}"
    try:
        return _open(entry)
    except (OSError, ValueError, EOFError):
        if entry.exists():
            shutil.rmtree(entry, ignore_errors=True)
    arrays = build()
    try:
        _store(arrays, entry)
        return _open(entry)
    except (OSError, ValueError):
        return dict(arrays)  # a full disk costs time, not the result


def cached_record(kind: str, key: object, build: Callable[[], Arrays]) -> dict[str, np.ndarray]:
    """Like `cached_arrays`, but in one file, since each map keeps its file open."""

    def joined() -> Arrays:
        arrays = build()
        fields = [(name, array.dtype, array.shape) for name, array in arrays.items()]
        return {"record": np.array([tuple(arrays.values())], np.dtype(fields, align=True))}

    record = cached_arrays(f"{kind}-record", key, joined)["record"]
    return {name: record[name][0] for name in record.dtype.names or ()}


def _open(entry: Path) -> dict[str, np.ndarray]:
    names = (entry / "names").read_text().split()
    if not names or set(names) != {path.stem for path in entry.glob("*.npy")}:
        raise ValueError(f"{entry} is damaged")
    os.utime(entry)
    # Copy-on-write maps count as writable, which spares numba a second, read-only signature.
    return {name: np.asarray(np.load(entry / f"{name}.npy", mmap_mode="c")) for name in names}


def _store(arrays: Arrays, entry: Path) -> None:
    entry.parent.mkdir(exist_ok=True)
    with suppress(FileNotFoundError):  # another process is tidying too
        _make_room(entry.parent)
    temporary = Path(tempfile.mkdtemp(dir=entry.parent))
    try:
        for name, array in arrays.items():
            np.save(temporary / f"{name}.npy", array)
        (temporary / "names").write_text(" ".join(arrays))
        if not entry.exists():  # another process may have been quicker
            temporary.rename(entry)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def _make_room(folder: Path) -> None:
    size = 0
    entries = filter(Path.is_dir, folder.iterdir())  # macOS leaves a .DS_Store in any folder
    for entry in sorted(entries, key=lambda entry: -entry.stat().st_mtime):
        size += sum(path.stat().st_size for path in entry.iterdir())
        if size > MAX_BYTES:
            # Windows neither deletes a mapped file nor renames its folder, which so stays whole.
            with suppress(OSError):
                shutil.rmtree(entry.rename(folder / f"old-{uuid.uuid4().hex}"))


def let_go(*arrays: np.ndarray) -> None:
    """Take the pages of mapped arrays out of this process. Changes made to them are lost.

    The system maps far more than a look-up touches, so a table that is read here and there would
    soon be held whole. The pages stay in the system's file cache for as long as it has room.
    """
    for array in arrays:
        owner: object = array
        while isinstance(owner, np.ndarray):
            owner = owner.base
        if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            owner.madvise(mmap.MADV_DONTNEED)


def pack_strings(strings: Sequence[str]) -> np.ndarray:
    """Strings without line breaks as one array of bytes."""
    return np.frombuffer("".join(string + "\n" for string in strings).encode(), np.uint8)


def unpack_strings(packed: np.ndarray) -> list[str]:
    return packed.tobytes().decode().split("\n")[:-1]
