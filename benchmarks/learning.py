"""What `lvcsr learn` gains: a run is revised to its true text, and other recordings are tested.

    python benchmarks/learning.py WORK $CORPORA/real/dev-calls.tsv
    python benchmarks/learning.py WORK $CORPORA/real/train-clinic.tsv \
        $CORPORA/real/dev-clinic.tsv $LARGE/dev-common-voice.tsv --text TEXT

With one corpus, its first half is learnt from and its second is tested. WORK keeps the runs of the
model that has not learnt. A word was corrected if it was wrong or missing somewhere in the
revised run. Most such words are as common as "the", so the others are also counted apart.
"""

import argparse
import json
import shutil
import time
from collections import Counter
from pathlib import Path

from rapidfuzz.distance import Levenshtein
from tuning_sets import utterances, with_okay
from whisper_normalizer.english import EnglishTextNormalizer

from lvcsr.jobs.cli import main as lvcsr
from lvcsr.lm.formats.load import load_ngram
from lvcsr.model.folder import BIGRAM, open_model
from lvcsr.utterance import Utterance

COMMON = -4.0  # log10 of the probability of about the thousandth commonest word
normalize = EnglishTextNormalizer()


def run(*arguments: object) -> None:
    if lvcsr([str(each) for each in arguments]):
        raise SystemExit(f"failed: lvcsr {arguments[0]}")


def transcribe(corpus: list[Utterance], model: object, folder: Path) -> dict[str, str]:
    rows = "".join(f"{each.id}\t{each.audio}\n" for each in corpus)
    (manifest := folder.with_suffix(".tsv")).write_text(f"id\taudio\n{rows}", "utf-8")
    run("transcribe", manifest, "--model", model, "-o", folder, "--workers", 1)
    records = map(json.loads, (folder / "results.jsonl").read_text("utf-8").splitlines())
    return {record["id"]: record.get("written", record["text"]) for record in records}


def errors(corpus: list[Utterance], texts: dict[str, str]) -> tuple[Counter[str], int]:
    """Return how often each reference word is wrong, with insertions under "", and the words."""
    wrong, total = Counter[str](), 0
    for each in corpus:
        pair = each.text, texts[each.id]
        said, heard = (normalize(with_okay(text.replace("’", "'"))).split() for text in pair)
        steps = Levenshtein.editops(said, heard)
        wrong.update("" if step.tag == "insert" else said[step.src_pos] for step in steps)
        total += len(said)
    return wrong, total


def revised(corpus: list[Utterance], source: Path, folder: Path) -> Path:
    """Return a copy of a run, revised to the corpus's texts."""
    if not folder.exists():
        copy = shutil.copytree(source, folder.with_suffix(".partial"), dirs_exist_ok=True)
        (texts := copy / "true").mkdir(exist_ok=True)
        for each in corpus:
            (texts / f"{each.id}.txt").write_text(each.text, "utf-8")
        lvcsr(["revise", str(copy), *map(str, sorted(texts.iterdir()))])  # some may not fit
        copy.rename(folder)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("corrected", help="the corpus to learn from; `:N` takes every Nth row")
    parser.add_argument("tested", nargs="*")
    parser.add_argument("--text", nargs="+", default=[], help="documents to learn from too")
    parser.add_argument("--model", default="en-base")
    arguments = parser.parse_args()
    work, model, taught = arguments.work, arguments.model, utterances(arguments.corrected)
    tests = {Path(name).name.replace(".tsv", ""): utterances(name) for name in arguments.tested}
    if not tests:
        taught, tests["second half"] = taught[: len(taught) // 2], taught[len(taught) // 2 :]
    work.mkdir(parents=True, exist_ok=True)
    corrected = errors(taught, transcribe(taught, model, work / "taught"))[0].keys() - {""}
    source = revised(taught, work / "taught", work / "revised")
    shutil.rmtree(work / "model", ignore_errors=True)
    started = time.process_time()
    documents = ("--text", *arguments.text) if arguments.text else ()
    run("learn", source, "-o", work / "model", *documents)
    print(f"\nLearning took {time.process_time() - started:.0f} CPU seconds.\n")
    bigram = load_ngram(open_model(model).file(BIGRAM))
    uncommon = {word for word in corrected if bigram.score([], word) < COMMON}
    rows = ["| Tested on | Word error | Errors | On corrected words | On uncommon ones |"]
    rows.append("|---|---|---|---|---|")
    for number, (name, corpus) in enumerate(tests.items()):
        shutil.rmtree(work / f"after-{number}", ignore_errors=True)
        before, total = errors(corpus, transcribe(corpus, model, work / f"before-{number}"))
        after, _ = errors(corpus, transcribe(corpus, work / "model", work / f"after-{number}"))
        cells = [f"{before.total() / total:.2%} to {after.total() / total:.2%}"]
        for words in before.keys() | after.keys(), corrected, uncommon:
            cells.append(" to ".join(str(sum(own[w] for w in words)) for own in (before, after)))
        rows.append(f"| {name} | {' | '.join(cells)} |")
    print(*rows, sep="\n")


if __name__ == "__main__":
    main()
