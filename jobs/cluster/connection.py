"""Starting or joining a dask cluster. dask is imported only when one is needed."""

import json
import logging
import os
import pickle
import tempfile
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from lvcsr.errors import InputError, LvcsrError
from lvcsr.jobs.cluster import watching
from lvcsr.jobs.cluster.sizing import default_workers
from lvcsr.jobs.cluster.versions import check_versions, seal
from lvcsr.jobs.cluster.watching import Watch, watching_for_loss
from lvcsr.runtime.mapping import Map
from lvcsr.textfiles import read_text

if TYPE_CHECKING:
    from distributed import Client, Future

logger = logging.getLogger(__name__)

# An adaptive cluster grows with the tasks that its scheduler can see, so it is shown this many.
VISIBLE_TASKS = 1000
_VISIBLE_MAP_BYTES = 64 << 20
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), 1
)
# Left alone, glibc keeps a heap for each thread and holds on to the largest arrays ever freed.
# dask's own trim threshold of 64 kB goes too far the other way: every array then page-faults.
_LEAN_HEAP = {
    "MALLOC_ARENA_MAX": 1,
    "MALLOC_MMAP_THRESHOLD_": 4 * 2**20,
    "MALLOC_TRIM_THRESHOLD_": 16 * 2**20,
}
# Tasks last seconds and leave no data behind, so most of dask's watching is wasted CPU time.
_LOCAL_SETTINGS = {
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "2s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.tick.limit": "1h",
    "distributed.client.scheduler-info-interval": "5s",
    # By default a dead worker is given up for good if a busy machine takes 15 s to restart it.
    "distributed.deploy.lost-worker-timeout": "24h",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.scheduler.worker-ttl": None,  # the nanny sees a death; kenlm may hold the GIL
    "distributed.worker.http.routes": [],
    "distributed.worker.memory.monitor-interval": "10s",
    "distributed.worker.profile.enabled": False,
    "distributed.nanny.pre-spawn-environ": _ONE_THREAD | _LEAN_HEAP,
}
# Ctrl-C reaches the whole process group. The client stops its workers, without their tracebacks.
_IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"


class WorkersKilled(LvcsrError):
    """A task was given up, because the workers that tried it died."""


@contextmanager
def cluster_map(workers: int | None = None, scheduler: str | None = None) -> Iterator[Map]:
    """Yield a lazy `map(function, items)` that keeps their order and few of them in flight.

    One worker gives the builtin `map`; None means one for each core. Otherwise the function,
    which travels with every item, and the items and results must be picklable.
    """
    workers = workers or default_workers()
    if scheduler is None and workers == 1:
        yield map
        return
    with joined_cluster(scheduler) if scheduler else local_cluster(workers) as client:
        yield partial(_ordered_map, client, bool(scheduler))


@contextmanager
def local_cluster(workers: int, retries: int = 3) -> Iterator["Client"]:
    """Start single-threaded worker processes that listen on the loopback interface only.

    A task whose worker dies is started again up to `retries` times.
    """
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set({**_LOCAL_SETTINGS, "distributed.scheduler.allowed-failures": retries}),
        tempfile.TemporaryDirectory(prefix="lvcsr-dask-", ignore_cleanup_errors=True) as scratch,
        _closed_calmly(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": find_spec("bokeh") is not None},
                memory_limit=0,  # dask would count the shared model once for each worker
                local_directory=scratch,
                preload=[_IGNORE_INTERRUPTS],
                silence_logs=logging.CRITICAL,
            )
        ) as cluster,
        _closed_calmly(Client(cluster, set_as_default=False)) as client,
    ):
        _announce_dashboard(client)
        yield client


@contextmanager
def _closed_calmly(resource: Any) -> Iterator[Any]:
    """On a busy machine workers stop slower than dask will wait, which must not fail a run."""
    try:
        yield resource
    finally:
        with suppress(TimeoutError):
            resource.close()


@contextmanager
def joined_cluster(scheduler: str) -> Iterator["Client"]:
    """Connect to an address or a scheduler file, with the TLS settings of dask's configuration."""
    from distributed import Client
    from distributed.utils import silence_logging_cmgr

    address = _scheduler_address(scheduler)
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a dask scheduler at {address}: {error}. Check the address, that "
            "`dask scheduler` is running and, for tls://, dask's distributed.comm.tls settings."
        ) from None
    # When the scheduler is lost, dask logs tracebacks that say no more than our own error.
    with silence_logging_cmgr(logging.CRITICAL), client:
        check_versions(client)
        _announce_dashboard(client)
        yield client


def _announce_dashboard(client: "Client") -> None:
    # Every scheduler has a dashboard link, but without bokeh no page is behind it.
    def is_served(dask_scheduler: Any) -> bool:
        return bool(dask_scheduler.http_application.applications)

    if client.run_on_scheduler(is_served):
        logger.info("dashboard: %s", client.dashboard_link)


def _scheduler_address(scheduler: str) -> str:
    if not os.path.isfile(scheduler):
        if ":" not in scheduler:
            raise InputError(
                f"--scheduler {scheduler}: no such file. Give tcp://HOST:PORT, or the file that "
                "`dask scheduler --scheduler-file` wrote."
            )
        return scheduler
    try:
        return str(json.loads(read_text(scheduler))["address"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{scheduler} names no scheduler. Give the file that "
            "`dask scheduler --scheduler-file` wrote."
        ) from None


def submit(
    client: "Client",
    function: Callable[..., Any],
    item: Any,
    inputs: Sequence["Future"] = (),
    kind: str = "task",
    **options: Any,
) -> "Future":
    """Start `function(item, *inputs)`, where each input is the result of an earlier task.

    dask learns how long the tasks of each `kind` take, and sizes an adaptive cluster by that.
    """
    if not inputs:
        return _submit(client, pickle.loads, [seal(function, item)], kind, options)

    # Nested, so that it is sent as code: the scheduler then needs no lvcsr.
    def with_inputs(sealed: bytes, *results: Any) -> Any:
        return pickle.loads(sealed)(*results)

    sealed = seal(partial(partial, function), item)
    return _submit(client, with_inputs, [sealed, *inputs], kind, options)


def _submit(
    client: "Client",
    function: Callable[..., Any],
    arguments: Sequence[Any],
    kind: str,
    options: dict[str, Any],
) -> "Future":
    """Sealed as bytes, an argument is neither searched nor copied by dask."""
    import dask

    key = f"lvcsr_{kind}-{uuid.uuid4().hex}"
    quiet = {"distributed.admin.large-graph-warning-threshold": "1TB"}
    with watching_for_loss(), dask.config.set(quiet):
        return client.submit(function, *arguments, key=key, **options)


def result_of(future: "Future") -> Any:
    """Wait for a task's result, with clear errors for what can go wrong with a cluster."""
    from distributed import KilledWorker

    try:
        with watching_for_loss():
            return future.result()
    except KilledWorker:
        raise WorkersKilled(
            "a task killed every worker that tried it, most likely for want of memory. "
            "Try fewer --workers."
        ) from None
    except ImportError:
        check_versions(future.client)
        raise


def _ordered_map(
    client: "Client", may_grow: bool, function: Callable[[Any], Any], items: Iterable[Any]
) -> Iterator[Any]:
    watch = Watch(client)
    pending: deque[tuple[Future, Any]] = deque()

    def next_result() -> Any:
        while True:
            stranded = watch.look()
            for place, (future, item) in enumerate(list(pending) if stranded else ()):
                if future.key in stranded:
                    future.release()
                    pending[place] = submit(client, function, item), item
            if _lands_within(pending[0][0], watching.INTERVAL_SECONDS):
                return result_of(pending.popleft()[0])

    largest = 0
    for item in items:
        sealed = seal(function, item)
        pending.append((_submit(client, pickle.loads, [sealed], "task", {}), item))
        largest = max(largest, len(sealed))
        visible = min(VISIBLE_TASKS, _VISIBLE_MAP_BYTES // largest) if may_grow else 0
        # Finished results are taken at once, so that they do not fill the workers' memory.
        while len(pending) > max(2 * watch.capacity, visible) or pending and pending[0][0].done():
            yield next_result()
    while pending:
        yield next_result()


def _lands_within(future: "Future", seconds: float) -> bool:
    with watching_for_loss(), suppress(TimeoutError):
        future.exception(timeout=seconds)  # waits, without fetching the result
        return True
    return False
