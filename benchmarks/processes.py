"""What a command costs."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

LVCSR = sys.executable, "-m", "lvcsr"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Cost(NamedTuple):
    output: str
    wall_seconds: float
    cpu_seconds: float  # with its children's
    megabytes: float  # the peak of its largest process, mapped files included


def measure(*command: object) -> Cost:
    """Run a command that must succeed."""
    words, started = [str(word) for word in command], time.monotonic()
    options = {"stdout": subprocess.PIPE, "text": True, "env": os.environ | ONE_THREAD}
    with subprocess.Popen(words, **options) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(words)}")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Cost(output, time.monotonic() - started, cpu_seconds, usage.ru_maxrss / 1024)
