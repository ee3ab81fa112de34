"""Make a model's word verifier. It needs the `dev` extra.

    python recipes/verifier.py collect WORK/examples.npz \\
        $LARGE/train-common-voice.tsv:1200 $LARGE/train-librispeech.tsv:200
    python recipes/verifier.py fit WORK/examples.npz lvcsr/models/en/verifier.npz

The number after a corpus says how many of its recordings to take.
"""

import argparse
from collections import deque
from pathlib import Path

import numpy as np
from verifier_examples import IN_SENTENCE, ExampleMaker
from verifier_fitting import fit

from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lm.normalize import spoken_words
from lvcsr.model.folder import open_model, read_vocabulary
from lvcsr.runtime import ragged
from lvcsr.verifying.evidence import LOSS_PER_FRAME, Evidence
from lvcsr.verifying.network import log_odds, save_network

MAX_WORDS = 22  # of a recording: long ones cost more, and give no more words beside pauses
RECORDINGS_PER_NOISE = 16


def collect(arguments: argparse.Namespace) -> None:
    random, language = np.random.default_rng(arguments.seed), open_model(arguments.model).language
    chosen = []
    for corpus in arguments.corpora:
        path, _, count = corpus.rpartition(":")
        short = [each for each in read_corpus(path) if len(each.text.split()) <= MAX_WORDS]
        chosen += [short[i] for i in random.permutation(len(short))[: int(count)]]
    chosen = [chosen[i] for i in random.permutation(len(chosen))]
    texts = [spoken_words(each.text, language) for each in chosen]
    vocabulary = sorted(set().union(*texts) & read_vocabulary(arguments.model))
    maker = ExampleMaker(arguments.model, vocabulary, arguments.seed)
    found, recording, voices = [], [], deque(maxlen=20)
    for number, (each, text) in enumerate(zip(chosen, texts, strict=True)):
        if text and maker.ids.keys() >= set(text):
            samples = read_audio(each.audio, start=each.start, end=each.end)
            found += maker.of_recording(samples, text, list(voices))
            voices.append(samples)
        if number % RECORDINGS_PER_NOISE == 0:
            found += maker.of_noise()
        recording += [number] * (len(found) - len(recording))
    counts = [len(each.right) for each in found]
    np.savez(
        arguments.examples,
        units=np.array(maker.acoustics.topology.units),
        rows=np.vstack([each.evidence.rows for each in found], dtype=np.float16),
        starts=ragged.starts_of(np.concatenate([np.diff(e.evidence.starts) for e in found])),
        right=np.concatenate([each.right for each in found]),
        kind=np.repeat([each.kind for each in found], counts),
        recording=np.repeat(recording, counts),
    )
    print(f"{sum(counts)} words from {len(chosen)} recordings")


def train(arguments: argparse.Namespace) -> None:
    with np.load(arguments.examples) as stored:
        evidence = Evidence(stored["rows"].astype(np.float32), stored["starts"])
        right, kind, units = stored["right"], stored["kind"], stored["units"].tolist()
        held_out = stored["recording"] % 10 == 9
    # True and wrong words weigh the same, in sentences and alone, so that a verdict has no prior.
    group = 2 * (kind != IN_SENTENCE) + right
    weights, used = (len(group) / 4 / np.bincount(group))[group], np.flatnonzero(~held_out)
    layers = fit(evidence.of(used), right[used], weights[used], arguments.epochs)
    save_network(layers, units, arguments.verifier)
    verdicts, loop = log_odds(layers, evidence), evidence.rows[evidence.starts[:-1], LOSS_PER_FRAME]
    for name, own in ("in sentences", kind == IN_SENTENCE), ("alone", kind != IN_SENTENCE):
        if len(set(right[held_out & own])) < 2:
            print(f"{name}: too few words were held out to measure on")
            continue
        rates = (equal_error(s[held_out & own], right[held_out & own]) for s in (loop, verdicts))
        print("{}: equal error {:.1%} by the phone loop, {:.1%} verified".format(name, *rates))


def equal_error(scores: np.ndarray, right: np.ndarray) -> float:
    right = right[np.argsort(scores)]
    missed, accepted = right.cumsum() / right.sum(), 1 - (~right).cumsum() / (~right).sum()
    return float(np.maximum(missed, accepted).min())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    steps = parser.add_subparsers(required=True)
    step = steps.add_parser("collect")
    step.add_argument("examples", type=Path)
    step.add_argument("corpora", nargs="+", metavar="CORPUS:COUNT")
    step.add_argument("--model", default="en")
    step.add_argument("--seed", type=int, default=0)
    step.set_defaults(run=collect)
    step = steps.add_parser("fit")
    step.add_argument("examples", type=Path)
    step.add_argument("verifier", type=Path)
    step.add_argument("--epochs", type=int, default=5)
    step.set_defaults(run=train)
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
