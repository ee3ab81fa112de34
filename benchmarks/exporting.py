"""How clean exported clips are, and whether their confidences are true.

    python benchmarks/exporting.py $CORPORA/real/dev-calls.tsv calls-run \\
        $CORPORA/real/dev-clinic.tsv clinic-run

Each corpus is followed by its run folder. Both texts pass Whisper's normalizer and are aligned as
wholes. A word that is missing where two clips meet spoils both, and is half an error in each.
"""

import argparse
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.exporting.clips import Clip, ClipMaker, Filters
from lvcsr.jobs.exporting.runs import FinishedRun
from lvcsr.scoring import score

BINS = 5  # of confidence, with equally many clips


class Judged(NamedTuple):
    clip: Clip
    errors: float
    words: float  # of the reference


def judged(corpus: str, run: Path) -> tuple[list[Judged], int, int, float]:
    """The clips, and the errors, words and seconds of the whole run."""
    references = {each.id: each.text for each in read_corpus(corpus, only_lists=True)}
    found, errors, words, seconds = [], 0, 0, 0.0
    maker = ClipMaker(Filters())
    for source in FinishedRun(run):
        reference = references[source.result.record["id"]]
        clips = list(maker.clips(source))
        owners = [
            _owner(source.offset + (w.start + w.end) / 2, clips)
            for w in source.result.readable_words()
        ]
        parts = [
            (owner, " ".join(word.word for _, word in own))
            for owner, own in groupby(
                zip(owners, source.result.readable_words(), strict=True), lambda p: p[0]
            )
        ]
        counts = _counts(reference, parts, source.language or "en")
        found += [Judged(clip, *counts.get(place, (0, 0))) for place, clip in enumerate(clips)]
        errors += round(sum(each[0] for each in counts.values()))
        words += round(sum(each[1] for each in counts.values()))
        seconds += source.seconds
    return found, errors, words, seconds


def _owner(time: float, clips: Sequence[Clip]) -> int:
    """The place of the clip that holds this time, or -1."""
    return next((place for place, clip in enumerate(clips) if clip.start <= time < clip.end), -1)


def _counts(
    reference: str, parts: Sequence[tuple[int, str]], language: str
) -> dict[int, np.ndarray]:
    """The errors and reference words of each owner of a part of the text."""
    settings = {"normalize": "whisper", "language": language, "equivalents": {"ok": "okay"}}
    texts = {str(place): text for place, (_, text) in enumerate(parts)} | {"reference": reference}
    plain = score(texts, texts, **settings).alignments
    tokens = [(parts[n][0], word) for n in range(len(parts)) for word in plain[str(n)].hypothesis]
    sides = plain["reference"].reference, [word for _, word in tokens]
    [alignment] = score(
        *({"": " ".join(side)} for side in sides), normalize="none"
    ).alignments.values()
    counts = {owner: np.zeros(2) for owner in (-1, *(owner for owner, _ in parts))}
    place = 0
    for step in alignment.steps:
        if step == "D":
            neighbours = [owner for owner, _ in tokens[max(0, place - 1) : place + 1]] or [-1]
            for owner in neighbours:
                counts[owner] += 1 / len(neighbours)
        else:
            counts[tokens[place][0]] += step != "C", step != "I"
            place += 1
    return counts


def rate(clips: Sequence[Judged]) -> float:
    return 100 * sum(each.errors for each in clips) / max(1, sum(each.words for each in clips))


def surest(clips: Sequence[Judged], seconds: float) -> Iterator[Judged]:
    for each in sorted(clips, key=lambda each: -each.clip.confidence):
        if seconds > 0:
            yield each
        seconds -= each.clip.seconds


def calibration(clips: Sequence[Judged]) -> list[tuple[float, float]]:
    """The mean confidence and the share of faultless clips, in each bin."""
    pairs = np.array(sorted((each.clip.confidence, not each.errors) for each in clips))
    return [tuple(own.mean(0)) for own in np.array_split(pairs, min(BINS, len(pairs)))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pairs", nargs="+", metavar="CORPUS RUN")
    names = parser.parse_args().pairs
    sets = {
        Path(c).name: judged(c, Path(run)) for c, run in zip(names[::2], names[1::2], strict=True)
    }
    if len(sets) > 1:
        clips, *totals = zip(*sets.values(), strict=True)
        sets["all"] = sum(clips, []), *map(sum, totals)
    print("| Set | Clips | Whole | Surest half | Threshold | Ratio | Confidence: share right |")
    print("|---|---|---|---|---|---|---|")
    for name, (clips, errors, words, _) in sets.items():
        half = list(surest(clips, sum(each.clip.seconds for each in clips) / 2))
        whole = 100 * errors / words
        bins = ", ".join(f"{said:.2f}: {right:.2f}" for said, right in calibration(clips))
        rates = f"{whole:.2f}% | {rate(half):.2f}% | {half[-1].clip.confidence:.2f}"
        print(f"| {name} | {len(clips)} | {rates} | {rate(half) / (whole or 1):.2f} | {bins} |")


if __name__ == "__main__":
    main()
