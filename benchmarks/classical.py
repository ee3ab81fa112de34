"""Front ends and kinds of density, each trained from nothing.

    python benchmarks/classical.py $CORPORA --librispeech $LARGE/train-librispeech.tsv --work DIR

AN4 is trained with every front end and both densities. Five hours of LibriSpeech are trained with
both densities, and scored on every third utterance of dev.tsv. The two densities share their
alignments, and a model that is already in DIR is used as it is.
"""

import argparse
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from processes import LVCSR, measure
from trials import Trial, recordings, trial

from lvcsr.acoustic.gmm.acoustics import GmmAcoustics, GmmDecodable
from lvcsr.acoustic.gmm.model import LOOP, PLAIN
from lvcsr.acoustic.gmm.shortlist import shortlisted
from lvcsr.acoustic.kinds import choose_loader
from lvcsr.acoustic.scorer import Scorer, gaussian_scorer, tabulated
from lvcsr.acoustic.semicontinuous.densities import CODEBOOKS
from lvcsr.jobs.corpus import read_corpus
from lvcsr.model.folder import ACOUSTIC, BIGRAM, DESCRIPTION, LEXICON, TRIGRAM, find_model
from lvcsr.training.data.perturb import narrow_band
from lvcsr.training.recipe import DENSITIES, FEATURES

COLUMNS = (
    *("Trained on", "Features", "Densities", "Word error", "At 8 kHz", "CPU / audio"),
    *("Every state, µs", "Pass 1's states, µs", "File, MB", "Loaded, MB", "Runs / table"),
)
TIMED_UTTERANCES, REPEATS = 8, 5


def trained(folder: Path, densities: str, *arguments: object) -> Path:
    """One folder trains both densities, so each model's files are copied out of it."""
    model = folder.with_name(f"{folder.name}-{densities}")
    if not (model / DESCRIPTION).exists():
        measure(*LVCSR, "train", *arguments, "-o", folder, "--densities", densities, "--workers", 1)
        shutil.copytree(folder, model, ignore=shutil.ignore_patterns("training"))
    return model


def five_hours(manifest: str, path: Path) -> Path:
    with open(path, "w", encoding="utf-8") as subset:
        print("id\taudio\tspeaker\tsex\ttext", file=subset)
        for number, row in enumerate(read_corpus(manifest)):
            if number // 10 % 24 < 7:  # of the 17 hours, from nearly every speaker
                print(row.id, row.audio, row.speaker, row.sex, row.text, sep="\t", file=subset)
    return path


def every_state(decodable: GmmDecodable) -> Scorer:
    return tabulated(decodable.scorer(second_pass=True))


def rich_get_richer(decodable: GmmDecodable) -> Scorer:
    """What a continuous model scores in pass 1."""
    acoustics = decodable.acoustics
    loop = gaussian_scorer(acoustics.mixtures(LOOP, decodable.gender), decodable.features)
    margin = acoustics.tuning.shortlist_margin
    return shortlisted(decodable.scorer(second_pass=True), loop, acoustics.free, margin)


def microseconds(score: Callable[[GmmDecodable], Scorer], group: list[GmmDecodable]) -> float:
    """Of CPU for a frame, from features to scores: the best of a few tries."""
    seconds = []
    for _ in range(REPEATS):
        started = time.process_time()
        frames = sum(score(decodable).frames for decodable in group)
        seconds.append(time.process_time() - started)
    return 1e6 * min(seconds) / frames


def loaded_bytes(acoustics: GmmAcoustics) -> int:
    """Of all that scores states. An array that several sets share counts once."""
    arrays = [array for mixtures in acoustics.sets.values() for array in mixtures]
    for codebooks, runs in getattr(acoustics, "density_sets", {}).values():
        arrays += [*codebooks, runs.starts, runs.codes]
    return sum({array.ctypes.data: array.nbytes for array in arrays}.values())


def costs(model: Path, speech: list[np.ndarray]) -> list[str]:
    loader = choose_loader(model)
    acoustics = loader.acoustics(loader.folder.presets["balanced"])
    group = [acoustics.encode([samples], "auto")[0] for samples in speech]
    every = microseconds(every_state, group)
    if hasattr(acoustics, "density_sets"):
        runs = acoustics.density_sets[PLAIN].runs
        first, share = every, f"{runs.nbytes / (runs.states * (len(runs.starts) - 1)):.0%}"
    else:
        first, share = microseconds(rich_get_richer, group), ""
    files = [path for path in (model / ACOUSTIC, model / CODEBOOKS) if path.exists()]
    sizes = sum(path.stat().st_size for path in files), loaded_bytes(acoustics)
    return [f"{every:.1f}", f"{first:.1f}", *(f"{size / 1e6:.2f}" for size in sizes), share]


def row(names: tuple[str, ...], model: Path, test: str, every: int, telephone: bool) -> Trial:
    tried, narrow = trial(test, str(model), every=every), ""
    if telephone:
        through = trial(test, str(model), every=every, change=lambda _, audio: narrow_band(audio))
        narrow = f"{through.report.wer:.2f}%"
    speech = [samples for _, samples in recordings(test, every)]
    cells = *names, f"{tried.report.wer:.2f}%", narrow, f"{tried.real_time:.3f}"
    cells += (*costs(model, speech[:: len(speech) // TIMED_UTTERANCES]),)
    print("|", " | ".join(cells), "|", flush=True)
    return tried


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--work", type=Path, required=True, help="where the models go")
    parser.add_argument("--librispeech", metavar="MANIFEST", help="without it, only AN4")
    arguments = parser.parse_args()
    an4, work, en = arguments.corpora / "an4", arguments.work, find_model("en")
    work.mkdir(parents=True, exist_ok=True)
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    for features in FEATURES:
        flags = "--features", features, "--lexicon", an4 / "an4.dic", "--lm", an4 / "an4.lm"
        for densities in DENSITIES:
            model = trained(work / f"an4-{features}", densities, an4 / "train.tsv", *flags)
            row(("AN4", features, densities), model, str(an4 / "test.tsv"), 1, telephone=True)
    if arguments.librispeech:
        corpus, tried = five_hours(arguments.librispeech, work / "five-hours.tsv"), []
        flags = "--lexicon", en / LEXICON, "--lm", en / TRIGRAM, "--bigram", en / BIGRAM
        for densities in DENSITIES:
            model = trained(work / "librispeech", densities, corpus, *flags)
            names, test = ("LibriSpeech", "bark", densities), str(arguments.corpora / "dev.tsv")
            tried.append(row(names, model, test, 3, telephone=False))
        change, words = tried[1].against(tried[0]), tried[0].report.words
        print(f"\nSemi-continuous against continuous, on {words:,} words: {change}")


if __name__ == "__main__":
    main()
