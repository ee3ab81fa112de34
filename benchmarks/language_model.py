"""Measures `lvcsr lm build` beside KenLM's lmplz, and how its time grows with the text.

    python benchmarks/language_model.py speed news.txt --lmplz PATH
    python benchmarks/language_model.py scale books.txt

The texts come from `lvcsr lm normalize`. To build lmplz, which needs cmake and Boost:

    pip download --no-binary kenlm --no-deps kenlm==0.3.0 && tar xf kenlm-0.3.0.tar.gz
    cmake -S kenlm-0.3.0 -B kenlm -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS="-O2 -DNDEBUG"
    make -C kenlm lmplz
"""

import argparse
import json
import tempfile
from itertools import islice
from pathlib import Path

from processes import LVCSR, measure

LM = *LVCSR, "lm"
HELD_OUT_LINES = 5000


def copy_lines(source: Path, target: Path, start: int, stop: int | None) -> int:
    """Copy a range of lines. Returns the number of words in them."""
    words = 0
    with source.open("rb") as lines, target.open("wb") as copy:
        for line in islice(lines, start, stop):
            copy.write(line)
            words += line.count(b" ") + 1
    return words


def ngram_counts(model: Path) -> list[int]:
    with model.open() as lines:
        return [int(line.split("=")[1]) for line in islice(lines, 1, 4)]


def build(text: Path, model: Path, *options: str) -> list:
    return [*LM, "build", text, "--normalized", "-o", model, *options]


def compile_kernels(text: Path, folder: Path) -> None:
    """numba compiles once for each installation, which is not what is measured."""
    copy_lines(text, folder / "few.txt", 0, 100)
    measure(*build(folder / "few.txt", folder / "few.arpa"))


def speed(text: Path, lmplz: str, folder: Path) -> None:
    training, held_out, model = folder / "training.txt", folder / "held-out.txt", folder / "lm.arpa"
    copy_lines(text, held_out, 0, HELD_OUT_LINES)
    print(f"{copy_lines(text, training, HELD_OUT_LINES, None):,} words")
    commands = {
        "lvcsr": build(training, model),
        "lmplz": [lmplz, "-o", "3", "-S", "2G", "-T", folder, "--text", training, "--arpa", model],
    }
    figures = []
    for name, command in commands.items():
        _, _, seconds, megabytes = measure(*command)
        report = measure(*LM, "ppl", model, held_out, "--normalized", "--json").output
        perplexity = json.loads(report)["perplexity"]
        print(
            f"{name}: {seconds:.1f} CPU s, {megabytes:,.0f} MB, perplexity {perplexity:.4f}, "
            f"n-grams {ngram_counts(model)}",
            flush=True,
        )
        figures.append((seconds, perplexity))
        model.unlink()
    time_ratio, perplexity_ratio = (ours / theirs for ours, theirs in zip(*figures, strict=True))
    print(f"lvcsr / lmplz: CPU time {time_ratio:.2f}, perplexity {perplexity_ratio:.6f}")


def scale(text: Path, memory: str, folder: Path) -> None:
    part, model = folder / "part.txt", folder / "lm.arpa"
    with text.open("rb") as lines:
        total = sum(1 for _ in lines)
    for divisor in 9, 3, 1:
        words = copy_lines(text, part, 0, total // divisor)
        _, _, seconds, peak = measure(*build(part, model, "--memory", memory))
        print(
            f"{words / 1e6:.1f}M words, {sum(ngram_counts(model)) / 1e6:.1f}M n-grams: "
            f"{seconds:.1f} CPU s, {seconds / words * 1e6:.2f} for a million words, {peak:,.0f} MB",
            flush=True,
        )
        model.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["speed", "scale"])
    parser.add_argument("text", type=Path, help="normalized, a sentence a line")
    parser.add_argument("--lmplz", default="lmplz", help="the program, for `speed`")
    parser.add_argument("--memory", default="4G", help="the bound, for `scale`")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        compile_kernels(arguments.text, Path(folder))
        if arguments.what == "speed":
            speed(arguments.text, arguments.lmplz, Path(folder))
        else:
            scale(arguments.text, arguments.memory, Path(folder))


if __name__ == "__main__":
    main()
