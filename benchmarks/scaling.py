"""The time that a run takes to start, and the memory of all its processes.

python benchmarks/scaling.py startup examples/female-1.flac
python benchmarks/scaling.py memory $CORPORA/dev.tsv --model en-base
"""

import argparse
import os
import subprocess
import tempfile
import time
from contextlib import suppress

import psutil
from processes import LVCSR, measure


def startup(audio: str, model: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        command = *LVCSR, "transcribe", "--model", model, audio
        os.environ["NUMBA_CACHE_DIR"] = f"{scratch}/compiled"
        os.environ["LVCSR_CACHE"] = f"{scratch}/tables"
        costs = {"first run: compiling and tables": measure(*command)}
        costs["later runs"] = min((measure(*command) for _ in range(3)), key=lambda c: c[1])
        costs["--help"] = measure(*LVCSR, "transcribe", "--help")
    for name, cost in costs.items():
        print(f"{name}: {cost.wall_seconds:.2f} s, {cost.cpu_seconds:.2f} of CPU,", end=" ")
        print(f"{cost.megabytes:.0f} MB")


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
    arguments = parser.parse_args()
    if arguments.what == "startup":
        startup(arguments.input, arguments.model)
    else:
        memory(arguments.input, arguments.model, arguments.workers)


if __name__ == "__main__":
    main()
