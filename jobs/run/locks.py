"""Locks between processes, which end when their process does."""

import errno
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import locket

logger = logging.getLogger(__name__)

# What network file systems answer: NFS with no lock service, Lustre, SMB from macOS.
_UNSUPPORTED = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold the lock, if the disk has locks. Without `wait`, a taken one is a `locket.LockError`."""
    with ExitStack() as stack:
        try:
            stack.enter_context(locket.lock_file(path, timeout=None if wait else 0))
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            logger.warning("%s is on a disk without locks: start one run at a time", path.parent)
        yield
