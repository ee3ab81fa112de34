"""What `lvcsr revise` makes of true texts, and what it costs beside transcribing.

    python benchmarks/revising.py $CORPORA/real/dev-clinic.tsv

Each recording is revised to its true text, with the turns of a `.turns.tsv` beside it, as plain
text and as Notepad and Word save it. The tables have no times, so a turn's are those that
`lvcsr align` finds for the whole text. The cost is for true corrections of one word in twenty.
"""

import argparse
import json
import random
import shutil
import tempfile
from itertools import groupby, pairwise
from math import inf
from pathlib import Path

import docx
from processes import LVCSR, measure
from rapidfuzz.distance import Levenshtein

from lvcsr.aligning.manuscript import bare
from lvcsr.jobs.texts.known import KnownText, read_known_texts

TOLERANCE = 0.25  # seconds, on each side of a turn


def records(folder: Path) -> dict[str, dict]:
    lines = (folder / "results.jsonl").read_text("utf-8").splitlines()
    return {record["id"]: record for record in map(json.loads, lines)}


def save(known: KnownText, way: str, folder: Path) -> Path:
    lines = [f"{b.speaker}: {b.text}" if b.speaker else b.text for b in known.blocks]
    path = folder / f"{known.utterance.id}.{'docx' if way == 'Word' else 'txt'}"
    if way == "Word":
        document = docx.Document()
        for line in lines:
            document.add_paragraph(line.replace("'", "’"))
        document.save(path)
    elif way == "Notepad":
        path.write_text("\n".join(lines), "utf-16", newline="\r\n")
    else:
        path.write_text("\n\n".join(lines), "utf-8")
    return path


def partly_corrected(record: dict, known: KnownText, folder: Path) -> tuple[Path, int]:
    """A file with true corrections, chosen at random, and the number of words that they change."""
    old, new = [w["word"] for w in record["written_words"]], [t.text for t in known.tokens]
    steps = Levenshtein.opcodes(list(map(bare, old)), list(map(bare, new)))
    runs = [list(own) for is_same, own in groupby(steps, lambda x: x.tag == "equal") if not is_same]
    wrong = [(x[0].src_start, x[-1].src_end, new[x[0].dest_start : x[-1].dest_end]) for x in runs]
    chosen, changed = [], 0
    for first, stop, words in random.Random(0).sample(wrong, len(wrong)):
        if changed < len(old) / 20:
            chosen.append((first, stop, words))
            changed += max(stop - first, len(words))
    for first, stop, words in sorted(chosen, reverse=True):
        old[first:stop] = words
    (path := folder / f"{record['id']}.txt").write_text(" ".join(old), "utf-8")
    return path, changed


def timing(recognized: dict, revised: dict, aligned: dict) -> list[tuple[bool, bool, bool]]:
    """For each new word whose turn was found: whether it is within that turn's found words,
    whether it is clear of the other turns' found words, and whether its time is a guess.
    """
    old = {(bare(w["word"]), w["start"], w["end"]) for w in recognized["written_words"]}
    found = []
    starts = [[*each["layout"]["paragraph_starts"], None] for each in (revised, aligned)]
    for own, other in zip(*map(pairwise, starts), strict=True):
        turn = [w for w in aligned["written_words"][slice(*other)] if w["confidence"]]
        first, stop = other[0], other[1] or len(aligned["written_words"])
        ends = [w["end"] for w in aligned["written_words"][:first] if w["confidence"]] or [0]
        later = [w["start"] for w in aligned["written_words"][stop:] if w["confidence"]] or [inf]
        for word in revised["written_words"][slice(*own)] if turn else ():
            if (bare(word["word"]), word["start"], word["end"]) not in old:
                middle = (word["start"] + word["end"]) / 2
                is_within = turn[0]["start"] - TOLERANCE <= middle <= turn[-1]["end"] + TOLERANCE
                is_guessed = any(x["start"] <= middle <= x["end"] for x in revised["unaligned"])
                found.append((is_within, ends[-1] <= middle <= later[0], is_guessed))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", help="a manifest of whole recordings with their texts")
    parser.add_argument("--model", default="en-base")
    parser.add_argument("--work", help="a folder to keep the runs in (default: a temporary one)")
    parser.add_argument("--ways", nargs="+", default=["plain", "Notepad", "Word"])
    arguments = parser.parse_args()
    corpus = read_known_texts([arguments.corpus], "en")
    flags = "--model", arguments.model, "--workers", 1
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(arguments.work or temporary)
        transcribing = measure(*LVCSR, "transcribe", arguments.corpus, *flags, "-o", work / "run")
        measure(*LVCSR, "align", arguments.corpus, *flags, "-o", work / "aligned")
        recognized, aligned = records(work / "run"), records(work / "aligned")
        print(
            "| Saved as | Word error | New words | In their turn | In no other | Guessed | CPU s |"
        )
        for way in arguments.ways:
            run = shutil.copytree(work / "run", work / way)
            cost = measure(*LVCSR, "revise", run, *(save(known, way, work) for known in corpus))
            report = measure(
                *LVCSR, "score", arguments.corpus, run, "--normalize", "whisper", "--json"
            )
            revised = records(run)
            words = [w for n in revised for w in timing(recognized[n], revised[n], aligned[n])]
            shares = (f"{sum(w[n] for w in words) / max(len(words), 1):.1%}" for n in range(3))
            error = json.loads(report.output)["wer"]
            print(
                f"| {way} | {error:.2f}% | {len(words)} | {' | '.join(shares)} "
                f"| {cost.cpu_seconds:.1f} |"
            )
        files = [partly_corrected(recognized[x.utterance.id], x, work) for x in corpus]
        cost = measure(*LVCSR, "revise", work / "run", *(path for path, _ in files))
    print(
        f"\n{sum(count for _, count in files)} words changed: {cost.cpu_seconds:.1f} CPU seconds, "
        f"{cost.cpu_seconds / transcribing.cpu_seconds:.3f} of transcribing's "
        f"{transcribing.cpu_seconds:.1f}"
    )


if __name__ == "__main__":
    main()
