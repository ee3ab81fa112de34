"""Arrays that move to temporary files once a memory budget is spent."""

import mmap
import tempfile
import weakref
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from lvcsr.errors import InputError

_mappings: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()


def release_pages() -> None:
    """Hand the pages of spilled arrays back to the system. Their contents stay on disk."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for mapping in _mappings:
            mapping.madvise(mmap.MADV_DONTNEED)


class Workspace:
    """Gives out arrays: in memory up to `budget` bytes in all, and mapped from disk beyond."""

    def __init__(self, budget: float = float("inf")) -> None:
        self.free = budget
        self.spilled_bytes = 0

    def claim(self, array: np.ndarray) -> bool:
        """Charge an array to the budget for as long as it lives, if there is room."""
        if array.nbytes > self.free:
            return False
        self.free -= array.nbytes
        weakref.finalize(array, self._refund, array.nbytes)
        return True

    def _refund(self, size: int) -> None:
        self.free += size

    def zeros(self, size: int, dtype: DTypeLike) -> np.ndarray:
        if size * np.dtype(dtype).itemsize <= self.free:
            array = np.zeros(size, dtype)
            self.claim(array)
            return array
        # Real zeros are written, since a full disk under a sparse mapping kills the process.
        column, step = Column(self, dtype, on_disk=True), 1 << 20
        for start in range(0, size, step):
            column.append(np.zeros(min(step, size - start), dtype))
        return column.finish()


class Column:
    """An array that is built by appending, when its length is not known beforehand."""

    def __init__(self, workspace: Workspace, dtype: DTypeLike, on_disk: bool = False) -> None:
        self.size = 0
        self._workspace = workspace
        self._dtype = np.dtype(dtype)
        self._on_disk = on_disk
        self._parts: list[np.ndarray] = []
        self._file: IO[bytes] | None = None

    def append(self, values: np.ndarray) -> None:
        self._parts.append(np.array(values, self._dtype))
        self.size += len(values)
        if self._on_disk or not self._workspace.claim(self._parts[-1]):
            self._spill()

    def _spill(self) -> None:
        self._on_disk = True
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="lvcsr-")  # noqa: SIM115
            for part in self._parts:
                self._file.write(part.data)
                self._workspace.spilled_bytes += part.nbytes
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"cannot spill to {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room, or raise --memory."
            ) from None
        self._parts.clear()

    def finish(self) -> np.ndarray:
        if not self.size:
            return np.zeros(0, self._dtype)
        if self.size * self._dtype.itemsize > self._workspace.free:  # no room for a joined copy
            self._spill()
        if self._file is None:
            array = np.concatenate(self._parts)
            self._parts.clear()
            self._workspace.claim(array)
            return array
        with self._file:
            mapping = mmap.mmap(self._file.fileno(), 0)
        _mappings.add(mapping)
        return np.frombuffer(mapping, self._dtype)
