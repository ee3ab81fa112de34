"""What each part of the recognizer is worth, and how it bears other conditions.

    python benchmarks/ablation.py parts $CORPORA/dev.tsv
    python benchmarks/ablation.py retrained $LARGE/dev-full.tsv --work DIR --train MANIFEST...
    python benchmarks/ablation.py conditions $CORPORA/dev.tsv --noise FILE...
    python benchmarks/ablation.py remedies $CORPORA/dev.tsv --noise FILE... --work DIR \\
        --train MANIFEST... --train-noise FILE...

`parts` switches things off in the bundled model. `retrained` trains on one fixed subset with each
switch in turn, and `remedies` with each remedy for noise; a model that is already in DIR is used as
it is.
"""

import argparse
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from processes import LVCSR, measure
from trials import Change, Trial, trial

from lvcsr import Options
from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.model.folder import BIGRAM, DESCRIPTION, LEXICON, TRIGRAM, find_model
from lvcsr.model.tuning import Tuning
from lvcsr.training.data.perturb import excerpt, mix, narrow_band

Rows = Iterator[tuple[str, Trial]]
RETRAINED = {
    "five-hours": (),
    "frequency": ("--tying", "frequency"),
    "no-lda": ("--no-lda",),
    "two-means": ("--two-means",),
    "no-rules": ("--no-rules",),
}


def parts(arguments: argparse.Namespace) -> Rows:
    def run(tuning: dict | None = None, **options: object) -> Trial:
        chosen = Options(preset=arguments.preset, **options)
        return trial(arguments.corpus, options=chosen, **tuning or {})

    yield "everything", run()
    yield "no speaker adaptation", run(adapt=False)
    alone = {"mixture_weight": 0, "perceptron_weight": 1.25}  # as in pass 1
    yield "no adaptation or Gaussians", run(tuning=alone, adapt=False)
    yield "no adaptation, Gaussians or trigram (pass 1)", run(passes=1)
    yield "no DNN", run(tuning=Tuning().stored())
    yield "no gender models", run(gender="none")
    yield "no durations", run(tuning={"duration_weight": 0})
    yield "no phonological rules", run(tuning={"rules": False})
    yield "no learnt pronunciation or pause probabilities", run(tuning={"habits": False})


def retrained(arguments: argparse.Namespace) -> Rows:
    for name, flags in RETRAINED.items():
        model, options = _model(arguments, name, flags), Options(preset=arguments.preset)
        yield name, trial(arguments.corpus, model, options=options)


def _model(arguments: argparse.Namespace, name: str, flags: tuple = ()) -> str:
    folder, bundled = arguments.work / name, find_model("en")
    if not (folder / DESCRIPTION).exists():
        with tempfile.NamedTemporaryFile("w", suffix=".tsv") as subset:
            print("id\taudio\tspeaker\tsex\ttext", file=subset)
            for number, row in enumerate(read_corpus(arguments.train)):
                if number // 10 % 11 < 2:  # 5 of the 27 hours, from nearly every speaker
                    print(row.id, row.audio, row.speaker, row.sex, row.text, sep="\t", file=subset)
            subset.flush()
            words = "--lm", bundled / TRIGRAM, "--bigram", bundled / BIGRAM
            words += "--lexicon", bundled / LEXICON
            measure(*LVCSR, "train", subset.name, "-o", folder, *words, *flags)
    return str(folder)


def conditions(arguments: argparse.Namespace) -> Rows:
    """The noise is at 10 dB, and no model has heard it."""
    corpus, noisy = arguments.corpus, in_noise(arguments.noise)
    yield "as it is", trial(corpus)
    yield "--no-adapt", trial(corpus, options=Options(adapt=False))
    yield "speakers unknown", trial(corpus, speakers=False)
    yield "through 8 kHz", trial(corpus, change=lambda _, samples: narrow_band(samples))
    yield "in noise", trial(corpus, change=noisy)


def remedies(arguments: argparse.Namespace) -> Rows:
    corpus, noisy = arguments.corpus, in_noise(arguments.noise)
    copies = "--copies", 0.45, "--noise", *arguments.train_noise
    trainings = {"five-hours": (), "suppressed": ("--suppress-noise",), "copies": copies}
    for name, flags in trainings.items():
        model = _model(arguments, name, flags)
        yield f"{name}, as it is", trial(corpus, model)
        yield f"{name}, in noise", trial(corpus, model, change=noisy)
    learnt = trial(corpus, _model(arguments, "five-hours"), change=noisy, background_share=0.1)
    yield "five-hours, in noise, with its background learnt", learnt


def in_noise(paths: list[Path]) -> Change:
    """Each speaker is in one of the noises, as a recording would be."""
    noises = [read_audio(path) for path in paths]

    def change(utterance, samples):
        noise = noises[zlib.crc32(utterance.speaker.encode()) % len(noises)]
        random = np.random.default_rng(zlib.crc32(utterance.id.encode()))
        return mix(samples, excerpt(noise, len(samples), random), 10)

    return change


def main() -> None:
    tables = {table.__name__: table for table in (parts, retrained, conditions, remedies)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    parser.add_argument("corpus")
    parser.add_argument("--preset", default="balanced")
    parser.add_argument("--work", type=Path, help="where retrained models go")
    parser.add_argument("--train", nargs="+", help="the three English training manifests")
    parser.add_argument("--noise", type=Path, nargs="+")
    parser.add_argument("--train-noise", type=Path, nargs="+", help="for perturbed copies")
    arguments = parser.parse_args()
    print("| | Word error | Against the first row |\n|---|---|---|")
    first = None
    for name, tried in tables[arguments.table](arguments):
        change = tried.against(first) if first else ""
        print(f"| {name} | {tried.report.wer:.2f}% | {change} |", flush=True)
        first = first or tried


if __name__ == "__main__":
    main()
