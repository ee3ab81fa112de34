"""Accuracy and speed of text normalization.

    python benchmarks/normalizer.py $CORPORA/normalization --speed $LARGE/text/en-news-us

Words are compared in lower case, without punctuation or "and". A day of the month may be a
cardinal or an ordinal. Spelled letters are scored twice: as they stand, where `f b i` is not
`FBI`, and joined.
"""

import argparse
import re
import time
from pathlib import Path

from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.normalize.english_numbers import MONTHS, cardinal, ordinal
from lvcsr.lm.reading.corpus import read_sentences
from lvcsr.textfiles import read_lines

SETS = {"en": ("en/*.txt", "~"), "ljspeech": ("ljspeech.tsv", "\t"), "fr": ("fr/*.txt", "~")}
DAYS = {ordinal(day): cardinal(day) for day in range(31, 0, -1)}
ORDINAL_DAY = re.compile(rf"\b({'|'.join(set(MONTHS.values()))}) ({'|'.join(DAYS)})\b")


def comparable(text: str, join_letters: bool) -> str:
    text = re.sub(r"\bmrs\b", "missus", re.sub(r"\bmr\b", "mister", text.lower()))
    words = re.findall(r"\w+", re.sub("['’]", "", text))
    text = " ".join(word for word in words if word != "and")
    text = ORDINAL_DAY.sub(lambda date: f"{date[1]} {DAYS[date[2]]}", text)
    return re.sub(r"(?<=\b\w) (?=\w\b)", "", text) if join_letters else text


def readings(folder: Path, name: str) -> list[tuple[str, str]]:
    """Our reading of each case of a set, and the reference."""
    pattern, separator = SETS[name]
    lines = [line for path in sorted(folder.glob(pattern)) for line in read_lines(path)]
    cases = [line.split(separator) for line in lines if separator in line]
    language = "fr" if name == "fr" else "en"
    return [(" ".join(spoken_words(written, language)), spoken) for written, spoken in cases]


def accuracy(pairs: list[tuple[str, str]], join_letters: bool) -> float:
    """The percentage of cases that are right in every word."""
    right = sum(comparable(a, join_letters) == comparable(b, join_letters) for a, b in pairs)
    return 100 * right / len(pairs)


def report_speed(text: Path, language: str) -> None:
    """The peer only lower-cases and cuts into words, which is the least that any tool does."""
    words = digits = 0
    ours = peer = 0.0
    started = time.process_time()
    for block in read_sentences([text], language):
        ours += time.process_time() - started
        started = time.process_time()
        " ".join(re.findall(r"[\w']+", block.lower()))
        peer += time.process_time() - started
        words += block.count(" ") + block.count("\n")
        digits += sum(map(block.count, "0123456789"))
        started = time.process_time()
    print(f"{text.name}: {words:,} words in {ours:.1f} CPU seconds, {words / ours:,.0f} a second")
    print(f"{ours / peer:.1f} times the time of a one-pattern tokenizer; {digits} digits left")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", type=Path, help="the folder of written and spoken forms")
    parser.add_argument("--speed", type=Path, metavar="TEXT", help="a file or folder to time")
    parser.add_argument("--language", default="en", help="of TEXT")
    arguments = parser.parse_args()
    if arguments.speed:  # first, while nothing is remembered
        report_speed(arguments.speed, arguments.language)
    for name in SETS:
        pairs = readings(arguments.cases, name)
        print(
            f"{name}: {len(pairs)} cases, {accuracy(pairs, False):.1f}% right as they stand, "
            f"{accuracy(pairs, True):.1f}% with spelled letters joined"
        )


if __name__ == "__main__":
    main()
