"""Long recordings: word error against single utterances, and cost against length.

    python benchmarks/long_recordings.py joined $CORPORA/dev.tsv WORK
    python benchmarks/long_recordings.py growth $CORPORA/dev.tsv WORK
    python benchmarks/long_recordings.py growth $CORPORA/dev.tsv WORK --model "en-base --passes 2"

The files for `growth` repeat the first ten minutes. Recordings and results are kept in WORK.
"""

import argparse
import json
import shlex
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile
from processes import LVCSR, measure

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score

TRANSCRIBE = [*LVCSR, "transcribe", "--workers", "1", "--model"]


def record(path: Path, blocks: Iterable[np.ndarray]) -> None:
    with soundfile.SoundFile(path, "w", SAMPLE_RATE, 1, compression_level=0) as file:
        for block in blocks:
            file.write(block)


def results(run: Path) -> list[dict]:
    return [json.loads(line) for line in (run / "results.jsonl").read_bytes().splitlines()]


def joined(manifest: Path, work: Path, model: list[str]) -> None:
    utterances = read_corpus(manifest)
    if not (work / "joined.flac").exists():
        record(work / "joined.flac", (read_audio(utterance.audio) for utterance in utterances))
    reference = {"all": " ".join(utterance.text for utterance in utterances)}
    for name, source in ("singly", manifest), ("joined", work / "joined.flac"):
        measure(*TRANSCRIBE, *model, source, "--no-adapt", "-o", work / name)
        report = score(reference, {"all": " ".join(row["text"] for row in results(work / name))})
        print(f"{name}: {report.wer:.2f}% word error on {report.words} words", flush=True)


def growth(manifest: Path, work: Path, model: list[str], lengths: list[int]) -> None:
    speech = np.concatenate([read_audio(each.audio) for each in read_corpus(manifest)])
    ten_minutes, before_the_end = speech[: 600 * SAMPLE_RATE], []
    command = *TRANSCRIBE, *model, "--preset", "fast"
    measure(*command, read_corpus(manifest)[0].audio)  # compiling is not what is measured
    for minutes in lengths:
        path, run = work / f"{minutes}.flac", work / str(minutes)
        if not path.exists():
            record(path, [ten_minutes] * (minutes // 10))
        shutil.rmtree(run, ignore_errors=True)
        cost = measure(*command, path, "-o", run)
        words, real_time = results(run)[0]["words"], cost.cpu_seconds / (60 * minutes)
        before_the_end.append(f"{60 * minutes - words[-1]['start']:.2f}")
        print(f"{minutes} minutes: {real_time:.4f} of real time, {cost.megabytes:.0f} MB,", end=" ")
        print(f"{len(words)} words", flush=True)
    print(f"the last word starts {', '.join(before_the_end)} s before the end")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=("joined", "growth"))
    parser.add_argument("manifest", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--model", type=shlex.split, default="en", help="with any flags")
    parser.add_argument("--minutes", type=int, nargs="+", default=[10, 60, 600], help="in tens")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    if arguments.measure == "joined":
        joined(arguments.manifest, arguments.work, arguments.model)
    else:
        growth(arguments.manifest, arguments.work, arguments.model, arguments.minutes)


if __name__ == "__main__":
    main()
