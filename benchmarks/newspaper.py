"""Newspaper dictation: a language model from news against one from books, on spoken Wikinews.

    python benchmarks/newspaper.py $CORPORA/news WORK --news news.npz --books books.npz

The sentences are drawn at random and spoken by two Piper voices (see speak.py for what that needs,
and give `--piper` the Python that has it). Recordings and results are kept in WORK, and reused.
"""

import argparse
import csv
import random
import re
import subprocess
import sys
from pathlib import Path

from lvcsr.jobs.batch import transcribe_corpus
from lvcsr.jobs.scoring import score_files
from lvcsr.lm.normalize import normalize
from lvcsr.scoring import compare

SENTENCES = 200
LENGTHS = range(8, 21)  # words
VOICES = ("ljspeech", "female"), ("john", "male")


def draw_sentences(articles: Path) -> list[str]:
    sentences = set()
    for path in articles.glob("*.csv"):
        with open(path, encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if re.search(
                    "(?i)interview|wikinews", row["title"]
                ):  # conversation, not news prose
                    continue
                for line in row["text"].splitlines():
                    if line.rstrip().endswith("."):  # not a date line or a heading
                        sentences.update(normalize(line))
    fitting = sorted(sentence for sentence in sentences if len(sentence.split()) in LENGTHS)
    return random.Random(0).sample(fitting, SENTENCES)


def write_manifest(sentences: list[str], path: Path) -> None:
    rows = [("id", "audio", "speaker", "sex", "text")]
    rows += [(f"{n:03}", f"{n:03}.flac", *VOICES[n % 2], text) for n, text in enumerate(sentences)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join("\t".join(row) + "\n" for row in rows), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("articles", type=Path, help="the folder of Wikinews CSV files")
    parser.add_argument("work", type=Path)
    parser.add_argument("--news", required=True, help="the language model from news")
    parser.add_argument("--books", required=True, help="the language model from books")
    parser.add_argument("--piper", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--model", default="en")
    arguments = parser.parse_args()
    manifest = arguments.work / "spoken" / "wikinews.tsv"
    if not manifest.exists():
        write_manifest(draw_sentences(arguments.articles), manifest)
    subprocess.run([arguments.piper, Path(__file__).with_name("speak.py"), manifest], check=True)
    reports = []
    for name in "books", "news":
        lm = getattr(arguments, name)
        transcribe_corpus(manifest, arguments.work / name, model=arguments.model, lm=lm)
        reports.append(report := score_files(manifest, arguments.work / name))
        print(f"{name}: {report.wer:.2f}% word error on {report.words} words")
    books, news = reports
    print(
        f"the news model makes {1 - news.wer / books.wer:.1%} fewer errors "
        f"(matched pairs: p = {compare(books, news).matched_pairs.p_value:.1g})"
    )


if __name__ == "__main__":
    main()
