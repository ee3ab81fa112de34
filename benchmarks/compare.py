"""Word error, CPU time and memory of our presets beside other recognizers, on the same audio.

    python benchmarks/compare.py $CORPORA/dev.tsv --chart errors-and-time.png

Each system is a process of its own, and everything that it does is counted. Ours is run once
beforehand on one file, so that compiling is not. The first peer is the yardstick for the ratios.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import peers
from processes import LVCSR, measure

from lvcsr.audio import duration
from lvcsr.jobs.corpus import read_corpus
from lvcsr.options import PRESETS
from lvcsr.scoring import score


class Row(NamedTuple):
    system: str
    wer: float
    real_time: float  # CPU seconds for each second of audio
    megabytes: float
    stages: dict[str, float]


def run(system: str, corpus: Path, folder: Path) -> Row:
    """`system` is a preset, the name of a peer, or another of our models."""
    utterances = read_corpus(corpus)
    if system in peers.PEERS:
        folder.mkdir()
        cost = measure(sys.executable, peers.__file__, system, corpus, folder / "text")
        stages = {}
    else:
        choice = "--preset" if system in PRESETS else "--model"
        command = *LVCSR, "transcribe", choice, system, "--workers", 1
        measure(*command, utterances[0].audio)
        cost = measure(*command, corpus, "-o", folder)
        stages = json.loads((folder / "summary.json").read_text())["seconds"]
    lines = (folder / "text").read_text().splitlines()
    heard = dict(line.partition(" ")[::2] for line in lines)
    wer = score({each.id: each for each in utterances}, heard, normalize="spoken").wer
    seconds = sum(duration(each.audio) for each in utterances)
    name = system if system in peers.PEERS else f"lvcsr {system}"
    return Row(name, wer, cost.cpu_seconds / seconds, cost.megabytes, stages)


def draw(rows: list[Row], corpus: str, path: Path) -> None:
    from matplotlib import pyplot, ticker

    figure, axes = pyplot.subplots(figsize=(7, 3.8), layout="constrained")
    for row in rows:
        ours = row.system.startswith("lvcsr")
        style = {"color": "#0b6bcb", "marker": "o"} if ours else {"color": "#666", "marker": "s"}
        axes.scatter(row.real_time, row.wer, **style)
        place = {"xytext": (0, -14 if "balanced" in row.system else 7), "ha": "center"}
        axes.annotate(row.system, (row.real_time, row.wer), textcoords="offset points", **place)
    axes.set(xscale="log", xlabel="CPU seconds for each second of audio", ylabel="word error, %")
    axes.set(title=f"{corpus}: lower and further left is better")
    axes.set_ylim(0, 1.15 * max(row.wer for row in rows))
    axes.margins(x=0.15)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--ours", nargs="*", default=PRESETS, help="presets or models")
    parser.add_argument("--peers", nargs="+", choices=peers.PEERS, default=["pocketsphinx"])
    parser.add_argument("--chart", type=Path)
    arguments = parser.parse_args()
    rows: list[Row] = []
    print("| System | Word error | CPU / audio | Times less CPU | Peak MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for number, system in enumerate([*arguments.peers, *arguments.ours]):
            rows.append(row := run(system, arguments.corpus, Path(scratch, str(number))))
            costs = f"{row.real_time:.4f} | {rows[0].real_time / row.real_time:.1f}"
            print(f"| {row.system} | {row.wer:.2f}% | {costs} | {row.megabytes:.0f} |", flush=True)
    for row in rows:
        if row.stages:
            stages = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in row.stages.items())
            print(f"\n{row.system}, CPU seconds: {stages}")
    if arguments.chart:
        draw(rows, arguments.corpus.name, arguments.chart)


if __name__ == "__main__":
    main()
