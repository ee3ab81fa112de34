"""Workers that dask's own memory monitor pauses, and clusters of other versions."""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import dask
import pytest
from distributed import Client, LocalCluster, get_worker

from lvcsr import LvcsrError
from lvcsr.jobs.cluster import versions, watching
from lvcsr.jobs.cluster.connection import cluster_map
from lvcsr.jobs.cluster.runners import OnCluster
from lvcsr.jobs.run.setup import Setup
from lvcsr.jobs.run.tasks import Task
from lvcsr.plan import make_plan
from lvcsr.request import Request

MODEL = Path(__file__).parents[2] / "data/formats/model"
SETTINGS = {
    "distributed.worker.memory.monitor-interval": "20ms",
    "distributed.worker.memory.spill": False,
    "distributed.scheduler.work-stealing": False,  # which rescues some tasks, by chance
}


@pytest.fixture
def client(monkeypatch, tmp_path):
    """Of two workers in this process, named 0 and 1."""
    monkeypatch.setattr(watching, "INTERVAL_SECONDS", 0.1)
    monkeypatch.setattr("distributed.gc.ThrottledGC.collect", lambda self: None)
    with (
        dask.config.set(SETTINGS),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for worker in cluster.workers.values():
            worker.monitor.get_process_memory = lambda: 0
        yield client


@dataclass
class Filling(Task):
    """Fills the memory of these workers for good, and answers with its number."""

    number: int
    workers: tuple[int, ...]
    seconds: float = 0.0
    needs_recognizer = False

    def run(self, recognizer=None):
        worker = get_worker()
        if worker.name in self.workers:
            worker.monitor.get_process_memory = lambda: worker.memory_manager.memory_limit
            while worker.status.name != "paused":
                time.sleep(0.01)
        time.sleep(self.seconds)
        return self.number


def by_runner(client, tasks):
    with OnCluster(client, Setup(make_plan(Request(model=MODEL)))) as runner:
        return sorted(answer for _, answer in runner.run(tasks))


def by_map(client, tasks):
    with cluster_map(scheduler=client.scheduler.address) as spread:
        return list(spread(Filling.run, tasks))


def in_time(function, *arguments):
    """A stall fails the test, and ends when its cluster is closed."""
    return ThreadPoolExecutor(1).submit(function, *arguments).result(timeout=60)


@pytest.mark.parametrize("run", [by_runner, by_map])
def test_the_tasks_of_a_paused_worker_go_to_another(client, run, caplog):
    assert in_time(run, client, [Filling(n, (0,), 0.05) for n in range(8)]) == list(range(8))
    assert caplog.text.count("dask paused a worker near its memory limit") == 1


@pytest.mark.parametrize("run", [by_runner, by_map])
def test_a_run_whose_workers_all_stay_paused_fails(client, run, monkeypatch):
    monkeypatch.setattr(watching, "PATIENCE_SECONDS", 0.3)
    with pytest.raises(LvcsrError, match="every worker.*paused.*--memory-limit"):
        in_time(run, client, [Filling(n, (0, 1)) for n in range(8)])


def test_paused_workers_may_finish_what_they_began(client, monkeypatch):
    # The scheduler learns what a worker is doing from its heartbeat, twice a second.
    monkeypatch.setattr(watching, "INTERVAL_SECONDS", 1.0)
    monkeypatch.setattr(watching, "PATIENCE_SECONDS", 0.0)
    assert in_time(by_runner, client, [Filling(n, (0, 1), 1.5) for n in range(2)]) == [0, 1]


def pretend(server, **facts):
    """Have a scheduler or a worker report these facts of its host."""
    real = server.handlers["versions"]()
    server.handlers["versions"] = lambda packages=None: real | {"host": real["host"] | facts}


@pytest.mark.parametrize(
    ("who", "facts", "message"),
    [
        (None, {"python": "3.9.1.final.0"}, "the scheduler runs Python 3.9, but this is Python 3"),
        (1, {"python": "3.9.1.final.0"}, "the worker at tcp://127.0.0.1:.* runs Python 3.9,"),
        (1, {"OS": "Windows"}, "runs Windows"),
    ],
)
def test_another_python_is_refused_before_any_code_is_sent(client, who, facts, message):
    servers = {None: client.cluster.scheduler, **client.cluster.workers}
    pretend(servers[who], **facts)
    sent = []
    servers[None].handlers["run_function"] = servers[1].handlers["run"] = lambda **x: sent.append(x)
    with pytest.raises(LvcsrError, match=message):
        by_map(client, [Filling(0, ())])
    assert sent == [] and servers[None].n_tasks == 0


def test_a_worker_that_joins_late_with_another_python_opens_no_code(monkeypatch):
    sealed = versions.seal(lambda number: -number, 3)
    assert pickle.loads(sealed) == -3
    with monkeypatch.context() as patch, pytest.raises(ImportError, match="Python 3.9"):
        patch.setattr("sys.version_info", (3, 9, 1))
        pickle.loads(sealed)
