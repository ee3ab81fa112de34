"""The time that a run takes to start, and the memory of all its processes.

python benchmarks/scaling.py startup examples/female-1.flac --model en-base --peer base --first
python benchmarks/scaling.py memory $CORPORA/dev.tsv --model en-base
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from unittest import mock

import faster_whisper_peer
import psutil
from processes import LVCSR, measure

# All that a user of faster-whisper would run, at its quickest.
PEER = """
import sys
sys.modules["torch"] = sys.modules["transformers"] = None  # imported if found, and not needed
from faster_whisper import WhisperModel
model = WhisperModel(sys.argv[1], device="cpu", compute_type="int8", cpu_threads=1)
segments, _ = model.transcribe(sys.argv[2], language="en", beam_size=1, without_timestamps=True)
print(*(segment.text for segment in segments))
"""


def startup(arguments: argparse.Namespace) -> None:
    """Whole processes on one short recording, in turns. The first of each only fills the caches."""
    ours = *LVCSR, "transcribe", "--model", arguments.model, arguments.input
    commands = {arguments.model: ours}
    with tempfile.TemporaryDirectory() as scratch:
        if size := arguments.peer:
            model = faster_whisper_peer.converted(size, arguments.work or Path(scratch))
            commands[f"faster-whisper-{size}"] = sys.executable, "-c", PEER, model, arguments.input
        turns = [[measure(*each) for each in commands.values()] for _ in range(arguments.runs + 1)]
        costs = dict(zip(commands, zip(*turns[1:], strict=True), strict=True))
        if arguments.first:
            empty = {name: f"{scratch}/{name}" for name in ("NUMBA_CACHE_DIR", "LVCSR_CACHE")}
            with mock.patch.dict(os.environ, empty):
                costs[f"{arguments.model}, first run"] = (measure(*ours),)
    for name, own in costs.items():
        wall, cpu, megabytes = (statistics.median(each[at] for each in own) for at in (1, 2, 3))
        print(f"{name}: {wall:.2f} s, {cpu:.2f} of CPU, {megabytes:.0f} MB")


def memory(corpus: str, model: str, counts: list[int]) -> None:
    """The peak over all of a run's processes, with shared pages counted once."""
    for workers in counts:
        command = [*LVCSR, "transcribe", "--model", model, corpus, "--workers", str(workers)]
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as run:
            peak = 0
            while run.poll() is None:
                with suppress(psutil.Error):
                    family = [run, *run.children(recursive=True)]
                    peak = max(peak, sum(each.memory_full_info().pss for each in family))
                time.sleep(0.25)
        if run.returncode:
            raise SystemExit(f"failed: {' '.join(command)}")
        print(f"{workers} workers: {peak / 2**20:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["startup", "memory"])
    parser.add_argument("input", help="a short recording for `startup`, a corpus for `memory`")
    parser.add_argument("--model", default="en")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2, 3], help="for `memory`")
    parser.add_argument("--peer", metavar="SIZE", help="also start faster-whisper of this size")
    parser.add_argument("--work", type=Path, help="a folder that keeps the peer's checkpoint")
    parser.add_argument("--runs", type=int, default=3, help="for `startup`, which gives the median")
    parser.add_argument("--first", action="store_true", help="also start with empty caches")
    arguments = parser.parse_args()
    if arguments.what == "startup":
        startup(arguments)
    else:
        memory(arguments.input, arguments.model, arguments.workers)


if __name__ == "__main__":
    main()
