"""Long recordings: word error against single utterances, and memory against length.

    python benchmarks/long_recordings.py joined $CORPORA/dev.tsv WORK
    python benchmarks/long_recordings.py memory $CORPORA/dev.tsv WORK

To be quick, the files for `memory` are mostly silence: the same few utterances are spread over one
hour and over ten. Recordings and results are kept in WORK.
"""

import argparse
import json
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile
from processes import LVCSR, measure

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score
from lvcsr.utterance import Utterance

TRANSCRIBE = [*LVCSR, "transcribe", "--workers", "1", "--no-adapt", "--model"]
SPREAD_UTTERANCES = 12


def record(path: Path, blocks: Iterable[np.ndarray]) -> None:
    with soundfile.SoundFile(path, "w", SAMPLE_RATE, 1, compression_level=0) as file:
        for block in blocks:
            file.write(block)


def results(run: Path) -> list[dict]:
    return [json.loads(line) for line in (run / "results.jsonl").read_bytes().splitlines()]


def joined(manifest: Path, work: Path, model: str) -> None:
    utterances = read_corpus(manifest)
    if not (work / "joined.flac").exists():
        record(work / "joined.flac", (read_audio(utterance.audio) for utterance in utterances))
    reference = {"all": " ".join(utterance.text for utterance in utterances)}
    for name, source in ("singly", manifest), ("joined", work / "joined.flac"):
        measure(*TRANSCRIBE, model, source, "-o", work / name)
        report = score(reference, {"all": " ".join(row["text"] for row in results(work / name))})
        print(f"{name}: {report.wer:.2f}% word error on {report.words} words", flush=True)


def spread(utterances: list[Utterance], seconds_each: int) -> Iterator[np.ndarray]:
    """Each utterance at the end of its share of the time."""
    for utterance in utterances:
        samples = read_audio(utterance.audio)
        seconds, rest = divmod(seconds_each * SAMPLE_RATE - len(samples), SAMPLE_RATE)
        yield from (np.zeros(SAMPLE_RATE, np.int16) for _ in range(seconds))
        yield np.pad(samples, (rest, 0))


def memory(manifest: Path, work: Path, model: str) -> None:
    utterances = read_corpus(manifest)[:SPREAD_UTTERANCES]
    measure(
        *TRANSCRIBE, utterances[0].audio
    )  # compiling and filling caches is not what is measured
    before_the_end = []
    for hours in 1, 10:
        path, run = work / f"{hours}h.flac", work / f"{hours}h"
        share = 3600 * hours // len(utterances)
        if not path.exists():
            record(path, spread(utterances, share))
        shutil.rmtree(run, ignore_errors=True)
        cost = measure(*TRANSCRIBE, model, path, "-o", run)
        words = results(run)[0]["words"]
        before_the_end.append(3600 * hours - words[-1]["start"])
        print(
            f"{hours} h: {cost.megabytes:.0f} MB, {cost.cpu_seconds:.0f} CPU s, {len(words)} words"
        )
    print("the last word starts {:.2f} s and {:.2f} s before the end".format(*before_the_end))


def main() -> None:
    measures = {"joined": joined, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("manifest", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--model", default="en")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    measures[arguments.measure](arguments.manifest, arguments.work, arguments.model)


if __name__ == "__main__":
    main()
