"""What it costs to read a corpus from shards and from S3, and how a very large one starts.

    python benchmarks/storage.py forms $CORPORA/dev.tsv --model en-base
    python benchmarks/storage.py rows --rows 1000000 --stop-after 100000

`forms` needs `minio` on the PATH. `rows` makes shards of very short clips, and follows the client
of a run over them until it has `--stop-after` results.
"""

import argparse
import io
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from unittest import mock

import psutil
import pyarrow
import pyarrow.parquet
import soundfile
import stores
from processes import LVCSR, ONE_THREAD, measure

from lvcsr.jobs.corpus import read_corpus

CLIP = Path(__file__).parents[1] / "examples/female-1.flac"
SHARD_ROWS = 10_000


def forms(arguments: argparse.Namespace, scratch: Path) -> None:
    utterances = read_corpus(arguments.corpus)[: arguments.first]
    stores.write_files(utterances, scratch / "files/corpus.tsv")
    halves = utterances[: len(utterances) // 2], utterances[len(utterances) // 2 :]
    for number, half in enumerate(halves):
        stores.write_parquet(half, scratch / f"parquet/{number}.parquet")
        stores.write_tar(half, scratch / f"tar/{number}.tar")
    command = *LVCSR, "transcribe", "--model", arguments.model, "--workers", arguments.workers
    measure(*command, CLIP)  # fills caches
    print("| Form | The same words | CPU time, against files | Bytes read, against stored |")
    print("|---|---|---|---|")
    with (
        stores.s3_server(scratch / "server") as relay,
        mock.patch.dict(os.environ, stores.s3_environment(relay)),
    ):
        first = None
        for place in "", " on S3":
            for form, name in ("files", "corpus.tsv"), ("parquet", "*.parquet"), ("tar", "*.tar"):
                folder = stores.upload(scratch / form, f"as-{form}") if place else scratch / form
                relay.bytes_sent = 0
                cost = measure(*command, f"{folder}/{name}")
                first = first or cost
                stored = sum(path.stat().st_size for path in (scratch / form).iterdir())
                read = f"{relay.bytes_sent / stored:.2f}" if place else ""
                cpu = f"{cost.cpu_seconds / first.cpu_seconds:.2f} ({cost.cpu_seconds:.1f} s)"
                print(f"| {form}{place} | {cost.output == first.output} | {cpu} | {read} |")


def rows(arguments: argparse.Namespace, scratch: Path) -> None:
    clip = io.BytesIO()
    soundfile.write(clip, [0.0] * 1600, 16000, format="WAV")
    for first in range(0, arguments.rows, SHARD_ROWS):
        numbers = range(first, min(first + SHARD_ROWS, arguments.rows))
        columns = {
            "id": [f"utterance-{row:07}" for row in numbers],
            "speaker": [f"speaker-{row // 200}" for row in numbers],
            "text": ["the city council voted on monday to build a new bridge"] * len(numbers),
            "audio": [{"bytes": clip.getvalue(), "path": None}] * len(numbers),
        }
        pyarrow.parquet.write_table(pyarrow.table(columns), scratch / f"{first:09}.parquet", 1000)
    command = [*LVCSR, "transcribe", f"{scratch}/*.parquet", "--model", arguments.model]
    command += ["-o", str(scratch / "run"), "--workers", str(arguments.workers)]
    text, started, done = scratch / "run/text", time.monotonic(), 0
    with subprocess.Popen(command, env=os.environ | ONE_THREAD) as client:
        follower, peak = psutil.Process(client.pid), 0
        while done < min(arguments.stop_after or arguments.rows, arguments.rows):
            has_ended = client.poll() is not None
            peak = peak if has_ended else max(peak, follower.memory_info().rss)
            now = text.read_bytes().count(b"\n") if text.exists() else 0
            if now and not done:
                print(f"the first result after {time.monotonic() - started:.1f} s", flush=True)
            elif now // 50_000 > done // 50_000:
                print(f"{now:,} results: the client's peak is {peak / 1e6:.0f} MB", flush=True)
            elif has_ended:
                raise SystemExit(f"the run ended after {now:,} results")
            done = now
            time.sleep(0.5)
        client.send_signal(signal.SIGINT)
    print(f"{done:,} of {arguments.rows:,} results: the client's peak is {peak / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    actions = parser.add_subparsers(required=True)
    for action, workers in (forms, 1), (rows, 2):
        own = actions.add_parser(action.__name__)
        own.set_defaults(action=action)
        own.add_argument("--model", default="en")
        own.add_argument("--workers", type=int, default=workers)
        if action is forms:
            own.add_argument("corpus")
            own.add_argument("--first", type=int, metavar="N", help="only the first N utterances")
        else:
            own.add_argument("--rows", type=int, default=1_000_000)
            own.add_argument("--stop-after", type=int, metavar="N")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        arguments.action(arguments, Path(scratch))


if __name__ == "__main__":
    main()
