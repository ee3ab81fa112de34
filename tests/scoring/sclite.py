"""NIST's sclite as a second route to our counts, and random inputs to compare the two on."""

import random
import re
import subprocess
from pathlib import Path

from lvcsr.scoring import Report

# A row of sclite's summary: sentences, words, correct, substitutions, deletions, insertions.
Rows = dict[str, tuple[int, ...]]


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
