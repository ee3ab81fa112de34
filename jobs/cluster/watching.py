"""Noticing what would stall a run on a cluster: no workers, paused workers, a lost scheduler."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from lvcsr.errors import LvcsrError

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

INTERVAL_SECONDS = 5.0
PATIENCE_SECONDS = 60.0  # with every worker paused and idle
_LOST = "the dask scheduler was lost. Start it and run the same command again."
_REMEDY = (
    "Start the workers with a higher --memory-limit, or with 0, since dask counts the model that "
    "they share against each of them"
)


class _Paused(NamedTuple):
    """A worker that starts no tasks, because its memory is near its limit."""

    address: str
    limit: int  # bytes
    is_busy: bool  # with a task that it had begun, which it will finish
    waiting: list[str]  # the keys of tasks that it holds and will not begin


class Watch:
    """Follows a cluster's workers, for a caller that calls `look` while it waits for tasks."""

    def __init__(self, client: "Client") -> None:
        self.capacity = 1  # how many tasks the cluster can run at once
        self._client = client
        self._looked = -math.inf
        self._stalled_since = math.inf
        self._said: set[str] = set()
        self.look()

    def look(self) -> set[str]:
        """The keys of tasks that are stranded on paused workers: submit those again."""
        if (now := time.monotonic()) - self._looked < INTERVAL_SECONDS:
            return set()
        if self._client.status != "running":
            raise LvcsrError(_LOST)
        with watching_for_loss():
            scheduler: Any = self._client.scheduler
            running = self._client.sync(scheduler.ncores_running)
            paused = self._paused() if len(running) < len(self._client.nthreads()) else []
        self.capacity, self._looked = max(1, sum(running.values())), now
        if not running and not paused:
            self.say(logging.INFO, "the cluster has no workers just now: waiting for one")
        for worker in paused:
            message = f"dask paused a worker near its memory limit of {worker.limit / 1e9:.2g} GB"
            self.say(logging.WARNING, f"{message}: its tasks go to others. {_REMEDY}.")
        is_stalled = paused and not running and not any(worker.is_busy for worker in paused)
        self._stalled_since = min(self._stalled_since, now) if is_stalled else math.inf
        if now - self._stalled_since >= PATIENCE_SECONDS:
            raise LvcsrError(
                f"every worker, such as {paused[0].address}, has been paused for want of memory "
                f"for {PATIENCE_SECONDS:g} s. {_REMEDY}, and run the same command again."
            )
        return {key for worker in paused for key in worker.waiting}

    def say(self, level: int, message: str) -> None:
        """Log a message once, since every worker has the same to say."""
        if message not in self._said:
            self._said.add(message)
            logger.log(level, "%s", message)

    def _paused(self) -> list[_Paused]:
        # Nested, so that it is sent as code: the scheduler then needs no lvcsr.
        def paused_workers(dask_scheduler: Any) -> list[tuple[Any, ...]]:
            return [
                (
                    worker.address,
                    worker.memory_limit or 0,
                    bool(worker.executing),
                    [task.key for task in worker.processing if task not in worker.executing],
                )
                for worker in dask_scheduler.workers.values()
                if worker.status.name == "paused"
            ]

        return [_Paused(*fields) for fields in self._client.run_on_scheduler(paused_workers)]


@contextmanager
def watching_for_loss() -> Iterator[None]:
    """Turn the ways in which dask reports a lost scheduler into one clear error."""
    from concurrent.futures import CancelledError

    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    try:
        yield
    except (CancelledError, ClosedClientError, CommClosedError):
        raise LvcsrError(_LOST) from None
