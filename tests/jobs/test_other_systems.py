"""What Windows, macOS and other locales do otherwise, as far as it can be acted out here."""

import errno
import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import dask.system
import locket
import numpy as np
import psutil
import pytest

from lvcsr import InputError, Transcript
from lvcsr.jobs import cli
from lvcsr.jobs.cluster.sizing import usable_cores
from lvcsr.jobs.commands import rescore
from lvcsr.jobs.output.destinations import FolderOutput
from lvcsr.jobs.output.results import success
from lvcsr.jobs.run.folder import open_run_folder
from lvcsr.runtime import cache

ROOT = Path(__file__).parents[2]
LINKED = "jobs", "lm", "lexicon"


@pytest.fixture
def open_files_stay(monkeypatch):
    """As on Windows, a file that is open or mapped is not replaced or deleted, nor its folder."""

    def guard(name):
        function = getattr(os, name)

        def guarded(*paths, **options):
            held = [Path(file.path) for file in psutil.Process().open_files()]
            if any(file.is_relative_to(path) for file in held for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*paths, **options)

        monkeypatch.setattr(os, name, guarded)

    for name in "replace", "rename", "unlink":
        guard(name)


def write_run(folder):
    with (
        open_run_folder(folder, {}),
        closing(FolderOutput(folder, ["trn"], None, ["a", "b"])) as output,
    ):
        for row, name in (1, "b"), (0, "a"):
            output.add(row, success(name, Transcript(text="été")))
        output.finish({})


def test_a_run_replaces_no_file_that_it_has_open(tmp_path, open_files_stay):
    write_run(tmp_path)
    assert (tmp_path / "text").read_bytes() == "a été\nb été\n".encode()
    assert (tmp_path / "results.jsonl").read_bytes().startswith(b'{"id": "a"')


def test_results_that_another_program_has_open_are_named_and_kept(tmp_path, open_files_stay):
    write_run(tmp_path)
    message = "results.jsonl.*program that has it open"
    with open(tmp_path / "results.jsonl"), pytest.raises(InputError, match=message):
        write_run(tmp_path)
    assert len((tmp_path / "results.jsonl").read_bytes().splitlines()) == 2


def test_the_cache_keeps_mapped_entries_whole_and_bears_a_ds_store(
    tmp_path, monkeypatch, open_files_stay
):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "MAX_BYTES", 0)
    (tmp_path / "arrays").mkdir()
    (tmp_path / "arrays/.DS_Store").touch()
    in_use = cache.cached_arrays("first", 0, lambda: {"a": np.arange(9)})
    cache.cached_arrays("second", 0, lambda: {"a": np.arange(3)})
    assert np.array_equal(cache.cached_arrays("first", 0, pytest.fail)["a"], in_use["a"])


def test_a_lock_that_can_only_be_polled_keeps_a_second_run_out(tmp_path, monkeypatch):
    monkeypatch.setattr(locket, "_lock_file_blocking_available", False)  # as on Windows
    (tmp_path / "run").mkdir()
    other_name = tmp_path / "run/../run"  # so that the system's lock decides, not the threads'
    with open_run_folder(tmp_path / "run", {}):  # noqa: SIM117
        with pytest.raises(InputError, match="another run"), open_run_folder(other_name, {}):
            pass
    write_run(other_name)


def test_a_disk_without_locks_gives_a_warning_and_the_results(tmp_path, monkeypatch, caplog):
    def refuse(file):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(locket, "_lock_file_non_blocking", refuse)
    write_run(tmp_path)
    assert "without locks" in caplog.text and (tmp_path / "summary.json").exists()


def test_calls_that_only_linux_has_are_not_needed(tmp_path, monkeypatch):
    for name in "sched_getaffinity", "getuid":
        monkeypatch.delattr(os, name, raising=False)
    (tmp_path / "file").touch()
    monkeypatch.setenv("LVCSR_CACHE", str(tmp_path / "file"))
    monkeypatch.setenv("LOGNAME", "ann")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert cache.cache_folder() == tmp_path / "lvcsr-ann"
    assert usable_cores() == dask.system.CPU_COUNT


def test_only_signals_that_windows_has_are_named():
    sources = [path for name in ("lvcsr", *LINKED) for path in (ROOT / name).rglob("*.py")]
    named = {
        n for path in sources for n in re.findall(r"signal\.(SIG\w+)", path.read_text("utf-8"))
    }
    assert {"SIGINT"} <= named <= {"SIGINT", "SIGTERM", "SIG_IGN", "SIG_DFL"}


@pytest.mark.parametrize(("platform", "status"), [("win32", 141), ("linux", 2)])
def test_windows_has_no_sigpipe_and_calls_a_closed_pipe_invalid(monkeypatch, platform, status):
    def run(arguments):
        monkeypatch.setattr(sys, "platform", platform)
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(rescore, "run", run)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert cli.main(["rescore", "any"]) == status


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-16"])
def test_standard_output_is_utf8(tmp_path, monkeypatch, encoding):
    lattice = (ROOT / "tests/data/formats/run/lattices/male-1.slf").read_text()
    (tmp_path / "a.slf").write_text(lattice.replace("company", "société東"), "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), encoding))
    assert cli.main(["rescore", str(tmp_path / "a.slf")]) == 0
    assert "the société東 said" in printed.getvalue().decode()


def test_a_checkout_without_symbolic_links_runs_in_place(tmp_path):
    left_out = shutil.ignore_patterns("__pycache__", "models", *LINKED)
    shutil.copytree(ROOT / "lvcsr", tmp_path / "lvcsr", ignore=left_out)
    for name in LINKED:
        shutil.copytree(ROOT / name, tmp_path / name)
        (tmp_path / "lvcsr" / name).write_text(f"../{name}")  # what git writes for a link
    (tmp_path / "text.txt").write_text("It cost $5.")
    command = [sys.executable, "-m", "lvcsr", "lm", "normalize", "text.txt", "--workers", "1"]
    assert subprocess.check_output(command, cwd=tmp_path) == b"it cost five dollars\n"
