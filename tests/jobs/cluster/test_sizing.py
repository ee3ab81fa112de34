"""How many workers a run starts, and how many an adaptive cluster is asked for."""

import threading
import time
from pathlib import Path

import dask.system
import distributed.system
import pytest
from distributed import Client, LocalCluster

from lvcsr.jobs.cluster.connection import cluster_map
from lvcsr.jobs.cluster.runners import OnCluster
from lvcsr.jobs.cluster.sizing import default_workers
from lvcsr.jobs.run.setup import Setup
from lvcsr.jobs.run.tasks import Segment
from lvcsr.plan import make_plan
from lvcsr.request import Request

MODEL = Path(__file__).parents[2] / "data/formats/model"
MAXIMUM = 32


@pytest.mark.parametrize(("cores", "gigabytes", "workers"), [(2, 256, 2), (64, 3, 3), (8, 0.5, 1)])
def test_the_default_follows_dasks_counts(cores, gigabytes, workers, monkeypatch):
    monkeypatch.setattr(dask.system, "cpu_count", lambda: cores)
    monkeypatch.setattr(distributed.system, "memory_limit", lambda: int(gigabytes * 2**30))
    assert default_workers() == workers


def through_a_run(cluster):
    setup = Setup(make_plan(Request(model=MODEL)))
    with Client(cluster, set_as_default=False) as client, OnCluster(client, setup) as runner:
        return len(list(runner.run(Segment([], None) for _ in range(1000))))


def through_a_map(cluster):
    with cluster_map(scheduler=cluster.scheduler_address) as map:
        return len(list(map(abs, range(1000))))


@pytest.mark.parametrize("submit", [through_a_run, through_a_map])
def test_a_thousand_short_tasks_ask_for_the_maximum_at_once(submit):
    """The adaptor is asked for its target, but only one worker is started, and only then."""
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=0, threads_per_worker=1, protocol="tcp", **settings) as cluster:
        adaptor, done = cluster.adapt(minimum=0, maximum=MAXIMUM, interval="1h"), []
        thread = threading.Thread(target=lambda: done.append(submit(cluster)), daemon=True)
        thread.start()
        deadline = time.monotonic() + 120
        while cluster.sync(adaptor.safe_target) < MAXIMUM:
            assert time.monotonic() < deadline and thread.is_alive()
            time.sleep(0.1)
        assert not cluster.scheduler.workers
        cluster.scale(1)
        thread.join(300)
    assert done == [1000]
