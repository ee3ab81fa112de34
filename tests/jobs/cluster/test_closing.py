from distributed import Nanny

from lvcsr.jobs.cluster.connection import local_cluster, result_of, submit


def test_a_worker_that_is_slow_to_stop_does_not_fail_the_work(monkeypatch):
    close, closed = Nanny.close, []

    async def close_too_slowly(nanny, *arguments, **options):
        closed.append(await close(nanny, *arguments, **options))
        raise TimeoutError

    monkeypatch.setattr(Nanny, "close", close_too_slowly)
    with local_cluster(1) as client:
        assert result_of(submit(client, abs, -3)) == 3
    assert closed
