import hashlib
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


@pytest.mark.parametrize("file", ["names", "first.npy", "second.npy"])
@pytest.mark.parametrize("share", [0, 0.45, 0.95])
def test_an_entry_with_a_cut_file_is_built_again_once(tmp_path, file, share):
    arrays, builds = {"first": np.arange(100), "second": np.ones(50)}, []

    def use():
        return cache.cached_arrays("test", 0, lambda: builds.append(1) or arrays)

    use()
    (path,) = tmp_path.glob(f"arrays/*/{file}")
    os.truncate(path, int(share * path.stat().st_size))
    for _ in range(2):
        np.testing.assert_equal(use(), arrays)
    assert len(builds) == 2


def test_a_record_is_one_file_of_arrays_that_kernels_can_take(tmp_path):
    arrays = {"codes": np.arange(6, dtype="u1").reshape(2, 3), "steps": np.ones((2, 5), "f4")}
    mapped = cache.cached_record("test", 0, lambda: arrays)
    np.testing.assert_equal(mapped, arrays)
    assert all(each.flags.carray for each in mapped.values())
    assert len(list(tmp_path.rglob("*.npy"))) == 1


def test_a_large_file_is_digested_once_and_again_when_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "LARGE_FILE_BYTES", 3)
    for count, content in enumerate([b"one", b"other"], 1):
        (path := tmp_path / "weights").write_bytes(content)
        for _ in range(2):
            assert cache.fingerprint(path) == hashlib.sha256(content).hexdigest()
        assert len(list(tmp_path.glob("arrays/digest-*"))) == count
