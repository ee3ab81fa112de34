"""Measures scoring: speed beside jiwer, and agreement with NIST's sclite.

python benchmarks/scoring.py speed
python benchmarks/scoring.py random --rounds 20
python benchmarks/scoring.py run $CORPORA/dev.tsv RUN
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from processes import LVCSR, measure

from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.scoring import score_files
from lvcsr.scoring import Report, score

# A row of sclite's summary: sentences, words, correct, substitutions, deletions, insertions.
Rows = dict[str, tuple[int, ...]]
JIWER_SCRIPT = """
import sys, jiwer
said, heard = (dict(line.partition(" ")[::2] for line in open(name)) for name in sys.argv[1:])
print(jiwer.process_words(list(said.values()), [heard[name] for name in said]).wer)
"""


def sclite(reference: Path, hypothesis: Path, report: str = "rsum") -> str:
    """What `sclite -D` prints for two trn files, or for STM and CTM."""
    kinds = ("stm", "ctm") if reference.suffix == ".stm" else ("trn", "trn")
    files = ["-r", str(reference), kinds[0], "-h", str(hypothesis), kinds[1], hypothesis.name]
    command = ["sctk", "sclite", "-D", *files, "-i", "spu_id", "-f", "0", "-o", report, "stdout"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def sclite_counts(reference: Path, hypothesis: Path) -> tuple[Rows, float | None]:
    """sclite's counts by speaker and under `Sum`, and its normalized cross entropy."""
    pattern = r"\| *(\S+) *\| *(\d+ +\d+) *\|((?: *\d+){6}) *\|(?: *(-?[\d.]+))?"
    found = re.findall(pattern, sclite(reference, hypothesis))
    rows = {row[0]: tuple(map(int, f"{row[1]} {row[2]}".split()[:6])) for row in found}
    return rows, next((float(row[3]) for row in found if row[0] == "Sum" and row[3]), None)


def our_counts(report: Report) -> Rows:
    return {
        name: (x.sentences, x.words, x.correct, x.substitutions, x.deletions, x.insertions)
        for name, x in {**report.by_speaker, "Sum": report}.items()
    }


def random_text(generator: random.Random, markup: float, depth: int = 0) -> str:
    """Few distinct words, so that most alignments are ties."""
    words = []
    for _ in range(generator.randint(0, 9) if depth == 0 else generator.randint(1, 2)):
        word = generator.choice("aabbcdAB")
        if generator.random() < markup:
            if depth < 2 and generator.random() < 0.5:
                choices = [random_text(generator, markup, depth + 1) for _ in range(2)]
                choices += ["@"] * (generator.random() < 0.5)
                generator.shuffle(choices)
                word = "{ " + " / ".join(choices) + " }"
            else:
                word = generator.choice([f"({word})", f"({word})", f"{word};tag", f"{word}-"])
        words.append(word)
    return " ".join(words)


def write_random_trn(folder: Path, seed: int, markup: float, count: int = 200) -> list[Path]:
    """A reference and a hypothesis in which each utterance has a speaker of its own."""
    generator, paths = random.Random(seed), [folder / "ref.trn", folder / "hyp.trn"]
    for path in paths:
        path.write_text(
            "".join(f"{random_text(generator, markup)} (s{n}-1)\n" for n in range(count))
        )
    return paths


def write_random_timed(folder: Path, seed: int, recordings: int = 20) -> list[Path]:
    """STM with gaps, overlaps and ignored segments; CTM with words on their very boundaries."""
    generator, stm, ctm = random.Random(seed), [], []
    for channel in (f"f{number:03} {side}" for number in range(recordings) for side in "AB"):
        start = generator.randint(0, 10)
        for place in range(generator.randint(1, 5)):
            end = start + generator.randint(5, 20)
            ignored = place > 0 and generator.random() < 0.2
            text = "IGNORE_TIME_SEGMENT_IN_SCORING" if ignored else random_text(generator, 0.2)
            stm.append(f"{channel} s{len(stm)} {start / 10} {end / 10} <O> {text}\n")
            start = end + generator.randint(-3, 5)
        for tenth in range(0, start + 8, 2):
            lines = [
                f"{channel} {tenth / 10} 0.2 {generator.choice('abcd')} {generator.random():.2f}\n"
                for _ in range(2)
            ]
            if generator.random() < 0.1:
                begin, between, close = (
                    f"{channel} * * <ALT{x}>\n" for x in ("_BEGIN", "", "_END")
                )
                ctm += [begin, lines[0], between, lines[1], close]
            elif tenth == 0 or generator.random() < 0.7:
                ctm.append(lines[0])
    paths = [folder / "ref.stm", folder / "hyp.ctm"]
    for path, lines in zip(paths, (stm, ctm), strict=True):
        path.write_text("".join(lines))
    return paths


def measure_random(folder: Path, rounds: int) -> None:
    utterances = differing = 0
    for seed in range(rounds):
        for markup in 0.0, 0.1, 0.4, None:
            timed = markup is None
            paths = (
                write_random_timed(folder, seed)
                if timed
                else write_random_trn(folder, seed, markup)
            )
            theirs = sclite_counts(*paths)[0]
            ours = our_counts(score_files(*paths, normalize="case"))
            utterances += len(theirs) - 1
            differing += sum(
                ours.get(name) != theirs.get(name) for name in {*ours, *theirs} - {"Sum"}
            )
    print(f"{differing} of {utterances:,} random utterances differ from sclite")


def measure_run(folder: Path, manifest: Path, run: Path) -> None:
    """Give sclite a run's trn and CTM, with references written from the manifest."""
    utterances = sorted(read_corpus(manifest), key=lambda utterance: utterance.id)
    (folder / "ref.trn").write_text("".join(f"{x.text} ({x.id})\n" for x in utterances))
    segments = [f"{x.id} 1 {x.speaker} 0 9999 {x.text}\n" for x in utterances]
    (folder / "ref.stm").write_text("".join(segments))
    whole = our_counts(score_files(manifest, run / "results.jsonl", normalize="case"))
    for reference, hypothesis in ("ref.trn", "results.trn"), ("ref.stm", "results.ctm"):
        theirs, nce = sclite_counts(folder / reference, run / hypothesis)
        report = score_files(folder / reference, run / hypothesis, normalize="case")
        verdict = "equal" if theirs == our_counts(report) == whole else "DIFFERENT"
        print(f"{hypothesis}: {verdict} in {len(theirs)} rows; sclite's sum {theirs['Sum']}")
        if report.confidence:
            print(f"  normalized cross entropy {report.confidence.nce}, sclite's {nce}")


def invented_corpus(utterances: int, length: int) -> tuple[dict[str, str], dict[str, str]]:
    """Words of Zipf's distribution, with 10% substitutions, 2.5% deletions and 2.5% insertions."""
    generator = np.random.default_rng(0)
    letters = generator.choice(list("abcdefghijklmnopqrstuvwxyz"), (30_000, 9))
    vocabulary = np.array(["".join(row[: 2 + n % 7]) for n, row in enumerate(letters)], object)
    weights = 1 / np.arange(1, len(vocabulary) + 1)
    said, other = generator.choice(vocabulary, (2, utterances * length), p=weights / weights.sum())
    luck = generator.random(len(said))
    heard = np.select(
        [luck < 0.1, luck < 0.125, luck < 0.15], [other, "", said + " " + other], said
    )
    shifts = generator.integers(0, length, utterances - 1) - length // 2
    cuts = np.arange(1, utterances) * length + shifts
    references, hypotheses = (
        {f"s{n % 100}-{n}": " ".join(filter(None, x)) for n, x in enumerate(np.split(side, cuts))}
        for side in (said, heard)
    )
    return references, hypotheses


def measure_speed(folder: Path) -> None:
    import jiwer

    for utterances, length in (1, 100_000), (50_000, 20):
        said, heard = invented_corpus(utterances, length)
        paths = folder / "ref.txt", folder / "hyp.txt"
        for path, texts in zip(paths, (said, heard), strict=True):
            path.write_text("".join(f"{name} {text}\n" for name, text in texts.items()))
        output, _, seconds, memory = measure(*LVCSR, "score", *paths, "--json")
        peer_output, _, peer_seconds, peer_memory = measure(
            sys.executable, "-c", JIWER_SCRIPT, *paths
        )
        print(
            f"{utterances:,} x {length:,} words: {json.loads(output)['wer']:.3f}% wrong, "
            f"by jiwer {100 * float(peer_output):.3f}%\n  command: {seconds:.2f} s; "
            f"jiwer {peer_seconds:.2f} s; ratio {seconds / peer_seconds:.2f}"
        )
        if utterances == 1:  # later, a child's peak would start from all that this process holds
            print(f"  memory: {memory:.0f} MB; jiwer {peer_memory:.0f} MB")
        start = time.process_time()
        score(said, heard)
        middle = time.process_time()
        jiwer.process_words(list(said.values()), list(heard.values()))
        ours, theirs = middle - start, time.process_time() - middle
        print(f"  in Python: {ours:.2f} s; jiwer {theirs:.2f} s; ratio {ours / theirs:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("speed", "random", "run"))
    parser.add_argument(
        "paths", type=Path, nargs="*", help="for run: a manifest and its run folder"
    )
    parser.add_argument("--rounds", type=int, default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if arguments.what == "speed":
            measure_speed(Path(name))
        elif arguments.what == "random":
            measure_random(Path(name), arguments.rounds)
        else:
            measure_run(Path(name), *arguments.paths)


if __name__ == "__main__":
    main()
