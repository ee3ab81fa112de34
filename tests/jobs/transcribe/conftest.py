"""Real speech, real processes, and a way to stop a process at a chosen recording."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from lvcsr.jobs.batch import transcribe_corpus

EXAMPLES = Path(__file__).parents[3] / "examples"
# Two speakers with two utterances each, and two files that are groups of their own.
SPEAKERS = {
    "male-2": "m",
    "female-1": "f",
    "male-3": "",
    "female-2": "f",
    "male-1": "m",
    "female-3": "",
}

# Runs at the start of every Python process. On opening a recording in order to decode it, the
# process dies if NAME.fatal lies beside it, and if NAME.hold does, writes its pid and waits once.
TRAPS = """
import os, signal, sys, time, traceback

def on_open(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".flac"):
        if all(frame.f_code.co_name != "read_stretches" for frame, _ in traceback.walk_stack(None)):
            return
        name = str(arguments[0]).removesuffix("flac")
        if os.path.exists(name + "fatal"):
            os.kill(os.getpid(), signal.SIGKILL)
        if os.path.exists(name + "hold"):
            with open(name + "hold", "w") as stream:
                stream.write(str(os.getpid()))
            os.rename(name + "hold", name + "held")
            time.sleep(600)

sys.addaudithook(on_open)
"""


def make_corpus(folder):
    folder.mkdir()
    for name in SPEAKERS:
        shutil.copy(EXAMPLES / f"{name}.flac", folder)
    rows = "".join(f"{name}\t{name}.flac\t{speaker}\n" for name, speaker in SPEAKERS.items())
    (folder / "corpus.tsv").write_text("id\taudio\tspeaker\n" + rows)
    return folder / "corpus.tsv"


@pytest.fixture
def corpus(tmp_path):
    """A manifest of six recordings, which the test may spoil."""
    return make_corpus(tmp_path / "client")


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The folder that one undisturbed process makes of the corpus."""
    folder = tmp_path_factory.mktemp("unbroken")
    transcribe_corpus(make_corpus(folder / "client"), folder / "run")
    return folder / "run"


class Processes:
    """Starts commands with the traps set, and ends them and their children afterwards."""

    def __init__(self, folder):
        (folder / "traps").mkdir()
        (folder / "traps/sitecustomize.py").write_text(TRAPS)
        self.folder, self.started = folder, []
        paths = filter(None, [str(folder / "traps"), os.environ.get("PYTHONPATH")])
        self.environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}

    def start(self, *arguments, before=(), **variables):
        """`python -m ARGUMENTS`, with its messages in the file `.log`."""
        log = self.folder / f"{len(self.started)}.log"
        with open(log, "w") as stream:
            process = subprocess.Popen(
                list(map(str, [*before, sys.executable, "-m", *arguments])),
                stdout=stream,
                stderr=stream,
                cwd=self.folder,
                env=self.environment | variables,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        process.log = log
        self.started.append(process)
        return process

    def transcribe(self, *arguments):
        return self.start("lvcsr", "transcribe", "--model", "en", *arguments)

    @staticmethod
    def finish(process, status=0):
        """Wait for the expected status, and return the messages."""
        assert process.wait(timeout=600) == status, process.log.read_text()
        assert "Traceback" not in process.log.read_text()
        return process.log.read_text()

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + 600
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def held_at(self, recording, client):
        """The pid of the process that has stopped at a recording marked with `.hold`."""
        held = recording.with_suffix(".held")
        self.wait_until(lambda: held.exists() or client.poll() is not None)
        assert held.exists(), client.log.read_text()
        return int(held.read_text())


@pytest.fixture
def processes(tmp_path):
    processes = Processes(tmp_path)
    yield processes
    for process in processes.started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
