import os

import numpy as np
import pytest

from lvcsr.runtime import cache


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)


def test_the_entries_used_longest_ago_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 25_000)
    built = []

    def use(name):
        cache.cached_arrays(name, 0, lambda: built.append(name) or {"a": np.zeros(10_000, "u1")})
        for entry in (tmp_path / "arrays").iterdir():  # a minute passes
            os.utime(entry, (0, entry.stat().st_mtime - 60))

    for name in "abcadacb":
        use(name)
    assert built == list("abcdb")


def test_an_array_that_was_let_go_reads_the_same():
    values = np.random.default_rng(0).random(100_000)
    mapped = cache.cached_arrays("test", 0, lambda: {"a": values})["a"]
    private = values.copy()
    cache.let_go(mapped[10:], private)
    assert np.array_equal(mapped, values) and np.array_equal(private, values)
