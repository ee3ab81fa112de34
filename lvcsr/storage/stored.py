"""What the readers of audio and text need from something that is not a file of its own."""

import importlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from types import ModuleType
from typing import TYPE_CHECKING, BinaryIO, Self

from lvcsr.errors import InputError

if TYPE_CHECKING:
    from lvcsr.storage.blocks import Block

Stamp = tuple[int, ...]  # the size in bytes, then numbers that change when the content does

_deferred = threading.local()


class StorageError(InputError):
    """An address or a shard that cannot be read."""


class MissingExtra(InputError):
    """A library that is not installed. It stops a run, since no other input would fare better."""


class Stored(ABC):
    """An object at an address, or a member of a shard. Its `str` holds no secret."""

    @property
    @abstractmethod
    def name(self) -> str:
        """Its file name, without folders."""

    @property
    @abstractmethod
    def stamp(self) -> Stamp:
        """Empty until `stamped` has looked it up."""

    @abstractmethod
    def open(self) -> BinaryIO:
        """Its bytes, as a file that can be sought in. Use it inside `raising_read_faults`."""

    def stamped(self) -> Self:
        """The same thing with its stamp known, which may take a request."""
        return self

    def block(self) -> "Block | None":
        """What `open` loads into memory as a whole, if anything."""
        return None

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem


def defer_read_fault(error: StorageError) -> bool:
    """Keep an error for `raising_read_faults`, and say whether that is waiting for one."""
    faults = vars(_deferred).get("faults")
    if faults is not None:
        faults.append(error)
    return faults is not None


@contextmanager
def raising_read_faults() -> Iterator[None]:
    """Raise the faults that C libraries, which read through callbacks, would take for the end."""
    outer, faults = vars(_deferred).get("faults"), list[StorageError]()
    _deferred.faults = faults
    try:
        yield
    finally:
        _deferred.faults = outer
        if faults:
            raise faults[0] from None


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional library, or say which extra of lvcsr brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtra(
            f"{purpose} needs the extra `{extra}`. In lvcsr's folder, and on each worker's "
            f'machine, run: pip install ".[{extra}]"'
        ) from None
