"""Where a run's tasks go: to this process at first, and to a cluster once that is worth it."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from lvcsr.jobs.cluster import connection
from lvcsr.jobs.cluster.runners import InProcess, OnCluster, Runner
from lvcsr.jobs.cluster.sizing import WORKER_BYTES, default_workers
from lvcsr.jobs.run.setup import Setup

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_WORTH_A_WORKER = 150  # of audio; less is decoded sooner than a worker starts


class Workforce:
    """Uses `client`, else up to `workers` local processes. None lets the machine decide.

    After a run that `died`, even one worker gets a process, in case a recording was the cause.
    """

    def __init__(
        self,
        setup: Setup,
        resources: ExitStack,
        client: "Client | None" = None,
        workers: int | None = None,
        died: bool = False,
    ) -> None:
        self._setup, self._resources, self._client = setup, resources, client
        self._workers, self._died = workers, died
        self._prepared: Runner | None = None
        self.runner: Runner = InProcess(setup)

    def for_measuring(self, is_large: bool, is_remote: bool) -> Runner:
        """The client measures a little audio itself, and so learns how many workers it needs."""
        if is_large or self._client or self._died or is_remote and self._workers:
            self._enlist(self._workers or self._fitting())
        if is_large:
            self._prepare()  # a wrong setting must not wait for a long measuring
        return self.runner

    def for_decoding(self, seconds: float, groups: int, is_last: bool) -> Runner:
        """For this much audio, and more after it unless it `is_last`."""
        if not is_last and (self._workers or seconds > _SECONDS_WORTH_A_WORKER):
            self._enlist(self._workers or self._fitting())
        elif self._workers:
            self._enlist(min(self._workers, groups))
        else:
            worthwhile = min(groups, int(seconds / _SECONDS_WORTH_A_WORKER))
            fitting = self._fitting() if worthwhile > 1 else 1
            self._enlist(max(1, min(worthwhile, fitting)))
        self._prepare()
        return self.runner

    def _fitting(self) -> int:
        return default_workers(WORKER_BYTES + self._setup.extra_worker_bytes())

    def _prepare(self) -> None:
        if self._prepared is not self.runner:
            self.runner.prepare()
            self._prepared = self.runner

    def _enlist(self, workers: int) -> None:
        """Move to a cluster, if there is reason to and that has not happened yet."""
        if isinstance(self.runner, InProcess) and (self._client or workers > 1 or self._died):
            enter = self._resources.enter_context
            client = self._client or enter(connection.local_cluster(workers, retries=1))
            self.runner = enter(OnCluster(client, self._setup, may_grow=bool(self._client)))
