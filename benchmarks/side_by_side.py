"""Word error, CPU time and memory beside faster-whisper, with no speaker labels for either.

    python benchmarks/side_by_side.py WORK $CORPORA/dev.tsv $CORPORA/real/dev-calls.tsv:2 \\
        --systems faster-whisper-base en-base "en-base --passes 2"

A system is `faster-whisper-SIZE`, optionally with a mode after a space, or a model of ours with
flags. Each is a process on one thread, and all that it does is counted, loading too. The first is
the yardstick. `CORPUS:N` takes every Nth utterance, and `CORPUS@joined` makes one recording of
them. WORK keeps what has finished.
"""

import argparse
import json
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import faster_whisper_peer
from processes import LVCSR, measure
from tuning_sets import prepared, report, utterances

from lvcsr.audio import duration


class Run(NamedTuple):
    records: dict[str, dict]  # by id, as in results.jsonl
    cpu_seconds: float
    megabytes: float

    def texts(self) -> dict[str, str]:
        return {name: each.get("written", each.get("text")) for name, each in self.records.items()}


def run(system: str, corpus: str, work: Path, language: str = "en", again: int = 0) -> Run:
    """A run that `work` holds is not repeated, unless `again` gives it a new number."""
    label = f"{system} {Path(corpus).name}" + (f" round {again}" if again else "")
    folder = work / re.sub(r"[^\w.-]+", "_", label)
    results, costs = folder / "run" / "results.jsonl", folder / "costs.json"
    if not costs.exists():
        shutil.rmtree(folder, ignore_errors=True)
        results.parent.mkdir(parents=True)
        rows = [("id", "audio"), *((each.id, each.audio) for each in utterances(corpus))]
        (manifest := folder / "corpus.tsv").write_text("".join(f"{a}\t{b}\n" for a, b in rows))
        name, *flags = shlex.split(system)
        if name.startswith("faster-whisper-"):
            model = faster_whisper_peer.converted(name.removeprefix("faster-whisper-"), work)
            settings = model, *(flags or ["greedy"]), language
            cost = measure(
                sys.executable, faster_whisper_peer.__file__, *settings, manifest, results
            )
        else:
            command = *LVCSR, "transcribe", "--model", name, *flags, "--workers", 1
            measure(*command, Path(__file__).parents[1] / "examples/male-1.flac")  # fills caches
            cost = measure(*command, manifest, "-o", results.parent)
        costs.write_text(json.dumps([cost.cpu_seconds, cost.megabytes]))
    records = map(json.loads, results.read_text().splitlines())
    return Run({record["id"]: record for record in records}, *json.loads(costs.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("corpora", nargs="+", metavar="CORPUS[:EVERY]")
    parser.add_argument("--systems", nargs="+", default=["faster-whisper-base", "en-base"])
    parser.add_argument("--language", default="en")
    arguments = parser.parse_args()
    print("| Set | System | Word error | CPU / audio | Times less CPU | Peak MB |")
    print("|---|---|---|---|---|---|")
    for corpus in (prepared(each, arguments.work) for each in arguments.corpora):
        seconds, yardstick = sum(duration(each.audio) for each in utterances(corpus)), 0.0
        for system in arguments.systems:
            done = run(system, corpus, arguments.work, arguments.language)
            yardstick = yardstick or done.cpu_seconds
            wer = report(corpus, done.texts(), arguments.language).wer
            costs = f"{done.cpu_seconds / seconds:.3f} | {yardstick / done.cpu_seconds:.1f}"
            row = f"{wer:.2f}% | {costs} | {done.megabytes:.0f}"
            print(f"| {Path(corpus).name} | {system} | {row} |", flush=True)


if __name__ == "__main__":
    main()
