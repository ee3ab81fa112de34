"""A task's life on a dask worker: finding its files, and loading the recognizer only once."""

import logging
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from distributed import get_worker
from threadpoolctl import threadpool_limits

from lvcsr.jobs.run.locks import locked
from lvcsr.jobs.run.setup import Setup
from lvcsr.jobs.run.tasks import Task
from lvcsr.runtime.cache_folder import cache_folder
from lvcsr.storage.blocks import Block, forget_blocks, remember_block
from lvcsr.storage.stored import StorageError

if TYPE_CHECKING:
    from lvcsr.recognizer import Recognizer

# A recognizer has working memory, so each thread has its own. They share the mapped model.
_loaded = threading.local()


class LacksAudio(NamedTuple):
    """The answer of a worker that cannot see the client's recordings."""


class LacksModel(NamedTuple):
    """The answer of a worker that has not got the files of the setup."""

    worker: str


def fetch(block: Block) -> Sequence[bytes] | None:
    """Load a block for several tasks. After a failure each tries by itself, and reports it."""
    try:
        return block.load()
    except StorageError:
        return None


def perform(run: str, setup: Setup, task: Task, *fetched: Sequence[bytes] | None) -> Any:
    """Run a task, or say what is lacking. `run` names the run and the topic for its messages.

    `fetched` has the cells of the task's shared blocks.
    """
    if not task.sees_its_inputs():
        return LacksAudio()
    for block, cells in zip(task.shared_blocks(), fetched, strict=True):
        if cells is not None:
            remember_block(block, cells)
    try:
        return _run(run, setup, task)
    finally:
        forget_blocks(keep=task.blocks_to_keep())


def _run(run: str, setup: Setup, task: Task) -> Any:
    with _messages_sent_to(run):
        if not task.needs_recognizer:
            return task.run(None)
        if getattr(_loaded, "identity", None) != setup.worker_key():
            if (local := setup.on_this_machine()) is None:
                return LacksModel(get_worker().address)
            vars(_loaded).clear()
            _loaded.recognizer = _load(run, local)
            _loaded.identity = setup.worker_key()
        return task.run(_loaded.recognizer)


def _load(run: str, setup: Setup) -> "Recognizer":
    """One worker of a machine compiles and fills the caches, while the others wait for it."""
    import lvcsr.recognizer  # noqa: F401 (slow, and needs no lock)

    threadpool_limits(1)
    os.environ.update(OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")  # for torch, which comes later
    warmed_for = cache_folder() / "warm"
    with locked(cache_folder() / "warm.lock"):
        if not warmed_for.exists() or warmed_for.read_text() != run:
            recognizer = setup.load()
            recognizer.warm_up()
            warmed_for.write_text(run)
            return recognizer
    return setup.load()


class _Forwarder(logging.Handler):
    def __init__(self, topic: str) -> None:
        super().__init__()
        self._topic, self._thread = topic, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            get_worker().log_event(self._topic, (record.levelno, record.getMessage()))


@contextmanager
def _messages_sent_to(topic: str) -> Iterator[None]:
    logger, handler = logging.getLogger("lvcsr"), _Forwarder(topic)
    logger.setLevel(logger.level or logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
