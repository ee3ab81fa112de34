"""Start-up, memory, and growth with the vocabulary.

    python benchmarks/scaling.py startup examples/female-1.flac
    python benchmarks/scaling.py memory $CORPORA/dev.tsv
    python benchmarks/scaling.py vocabulary $CORPORA/dev.tsv TEXT

TEXT is normalized text with 200,000 distinct words or more.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from processes import LVCSR, measure
from trials import trial

EVERY = 3  # a ratio of times needs only some minutes of speech


def startup(audio: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        command = *LVCSR, "transcribe", "--model", "en", audio
        os.environ["NUMBA_CACHE_DIR"] = f"{scratch}/compiled"
        os.environ["LVCSR_CACHE"] = f"{scratch}/tables"
        costs = {"first run: compiling and tables": measure(*command)}
        costs["later runs"] = min((measure(*command) for _ in range(3)), key=lambda c: c[1])
        costs["--help"] = measure(*LVCSR, "transcribe", "--help")
    for name, cost in costs.items():
        print(f"{name}: {cost.wall_seconds:.2f} s, {cost.cpu_seconds:.2f} of CPU,", end=" ")
        print(f"{cost.megabytes:.0f} MB")


def memory(corpus: str) -> None:
    """The peak over all of a run's processes, with shared pages counted once."""
    for workers in 1, 2, 3:
        command = [*LVCSR, "transcribe", "--model", "en", corpus, "--workers", str(workers)]
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as run:
            peak = 0
            while run.poll() is None:
                with suppress(psutil.Error):
                    family = [run, *run.children(recursive=True)]
                    peak = max(peak, sum(each.memory_full_info().pss for each in family))
                time.sleep(0.25)
        print(f"{workers} workers: {peak / 2**20:.0f} MB")


def vocabulary(corpus: str, text: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for size in 20_000, 200_000:
            model = Path(scratch, f"{size}.npz")
            options = "--normalized", "--vocab-size", size, "--cutoffs", "0,1"
            measure(*LVCSR, "lm", "build", text, *options, "-o", model)
            tried = trial(corpus, every=EVERY, lm=model)
            print(f"{size} words: {tried.real_time:.4f} of real time, {tried.report.wer:.1f}%")


if __name__ == "__main__":
    measures = {each.__name__: each for each in (startup, memory, vocabulary)}
    if len(sys.argv) < 3 or sys.argv[1] not in measures:
        sys.exit(__doc__)
    measures[sys.argv[1]](*sys.argv[2:])
