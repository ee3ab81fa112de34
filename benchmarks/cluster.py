"""How `lvcsr transcribe` scales with workers, and with the size of a corpus.

python benchmarks/cluster.py speedup $LARGE/dev-full.tsv
python benchmarks/cluster.py rows --rows 100000
"""

import argparse
import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
import soundfile
from distributed import Client
from processes import LVCSR, Cost, measure

from lvcsr.recording.grouping import GROUP_SECONDS

CLIP = Path(__file__).parent.parent / "examples" / "female-1.flac"
# Decoding is no part of what the client and the scheduler do, so these workers skip it.
INSTANT_WORKER = """
from lvcsr import Transcript, Word
from lvcsr.jobs.cluster import worker

class Instant:
    def transcribe_group(self, arrays, consecutive):
        words = tuple(Word("dictation", n / 3, (n + 1) / 3, 0.9876) for n in range(13))
        statistics = {f"search.count_{n}": 1234.0 for n in range(20)}
        text = " ".join(word.word for word in words)
        return [Transcript(text=text, words=words, statistics=statistics) for _ in arrays]

worker._load = lambda run, recipe: Instant()
"""


def transcribe(*arguments: object) -> Cost:
    return measure(*LVCSR, "transcribe", "--model", "en", *arguments)


def speedup(manifest: Path, workers: int, scratch: Path) -> None:
    transcribe(CLIP, "-o", scratch / "compiled")
    walls = {}
    for count in 1, workers:
        _, walls[count], cpu, _ = transcribe(
            manifest, "-o", scratch / str(count), "--workers", count
        )
        print(f"--workers {count}: {walls[count]:.1f} s, {cpu:.1f} s of CPU time")
    same = (scratch / "1/text").read_bytes() == (scratch / f"{workers}/text").read_bytes()
    print(f"speed-up {walls[1] / walls[workers]:.2f}; the same text: {same}")


def rows(count: int, real_time_factor: float, scratch: Path) -> None:
    soundfile.write(scratch / "clip.wav", *soundfile.read(CLIP))
    lines = (f"utterance-{row:07}\tclip.wav\tspeaker-{row % 1000}\n" for row in range(count))
    (scratch / "corpus.tsv").write_text("id\taudio\tspeaker\n" + "".join(lines))
    (scratch / "instant.py").write_text(INSTANT_WORKER)
    address = scratch / "scheduler.json"
    with ExitStack() as stack:

        def start(*arguments: object) -> psutil.Process:
            where = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *where]
            command += ["--no-dashboard", "--scheduler-file", address]
            process = psutil.Popen(list(map(str, command)), stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", 0)
        for _ in range(2):
            start("worker", "--nthreads", 1, "--no-nanny", "--preload", scratch / "instant.py")
        with Client(scheduler_file=str(address)) as client:
            client.wait_for_workers(2)
        idle_share = scheduler.cpu_percent(interval=10) / 100
        before = sum(scheduler.cpu_times()[:2])
        _, wall, client_cpu, client_mb = transcribe(
            scratch / "corpus.tsv", "-o", scratch / "run", "--scheduler", address
        )
        scheduler_cpu = sum(scheduler.cpu_times()[:2]) - before - idle_share * wall
        with Client(scheduler_file=str(address)) as client:
            tasks, scheduler_mb = client.run_on_scheduler(_tasks_and_peak_memory)
    summary = json.loads((scratch / "run/summary.json").read_text())
    hours = summary["audio_seconds"] / 3600
    print(f"{summary['utterances']:,} rows, {hours:.0f} h, {tasks:,} tasks, {wall:.0f} s")
    print(f"the idle scheduler takes {idle_share:.1%} of a core, which is not counted below")
    worker_seconds = summary["audio_seconds"] * real_time_factor
    print(f"a full task takes {GROUP_SECONDS * real_time_factor:.1f} s at the given speed")
    for name, cpu, peak in (
        ("client", client_cpu, client_mb),
        ("scheduler", scheduler_cpu, scheduler_mb),
    ):
        print(
            f"{name}: peak {peak:.0f} MB, {1000 * cpu / tasks:.1f} ms of CPU time a task, "
            f"busy all the time with {worker_seconds / cpu:,.0f} workers"
        )


def _tasks_and_peak_memory(dask_scheduler) -> tuple[int, float]:
    import resource

    return dask_scheduler.n_tasks, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    command = commands.add_parser("speedup", help="several workers against one; needs idle cores")
    command.add_argument("manifest", type=Path)
    command.add_argument("--workers", type=int, default=2)
    command = commands.add_parser("rows", help="the client's and the scheduler's memory and time")
    command.add_argument("--rows", type=int, default=100_000)
    command.add_argument("--real-time-factor", type=float, default=0.03, help="of a real worker")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.command == "speedup":
            speedup(arguments.manifest, arguments.workers, Path(scratch))
        else:
            rows(arguments.rows, arguments.real_time_factor, Path(scratch))


if __name__ == "__main__":
    main()
