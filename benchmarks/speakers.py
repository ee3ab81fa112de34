"""Who spoke: words under the right speaker, speakers counted, diarization error, gender and cost.

    python benchmarks/speakers.py accuracy WORK    # the tuning recordings, real and made
    python benchmarks/speakers.py unseen WORK      # recordings made of test-clean's speakers
    python benchmarks/speakers.py length WORK      # whether more speech makes more speakers
    python benchmarks/speakers.py fit WORK         # prints the learnt weights
    python benchmarks/speakers.py gender WORK
    python benchmarks/speakers.py cost WORK

It reads $CORPORA and $LARGE. Each recording's words and embeddings are kept in WORK, so empty that
when a speaker model changes. `cost` also repeats a recording, to show how clustering grows.
"""

import argparse
import pickle
import time
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from pathlib import Path

import conversations
import numpy as np
from conversations import CORPORA, LARGE, Recording
from speaker_weights import Example, print_weights

from lvcsr import Options, Recognizer, Transcript
from lvcsr.acoustic.encoder.gender import gender_stretches
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.options import SEXES
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.speakers.clustering import find_speakers
from lvcsr.recording.speakers.diarizer import Diarizer
from lvcsr.recording.speakers.embedders import VOICE
from lvcsr.recording.speakers.embedders.discriminants import WithDiscriminants, open_first_layers
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork
from lvcsr.recording.speakers.embedders.resemblyzer import Resemblyzer, WithResemblyzer
from lvcsr.recording.speakers.units import join_units, units_of, unpack
from lvcsr.scoring import diarization_error
from lvcsr.training.data.perturb import excerpt, mix

OPTIONS = Options(speakers="auto", passes=3)
GENDER_CLIPS, GENDER_SNR = 100, 10  # of each set; in decibels
REPEATED_MINUTES = (10, 60)


@cache
def embedder(resemblyzer: bool):
    own = WithDiscriminants(SpeakerNetwork(), open_first_layers())
    return WithResemblyzer(own, Resemblyzer()) if resemblyzer else own


def embedded(recording: Recording, arguments: argparse.Namespace) -> Transcript:
    """The recording's words with their embeddings, as one piece."""
    path = arguments.work / f"{recording.name}.embedded"
    whole = pickle.loads(path.read_bytes()) if path.exists() else None
    units = whole and unpack(whole.embeddings)
    if not units or arguments.resemblyzer and units.embeddings.vectors.shape[1] == VOICE.stop:
        samples, embed = recording.samples(), embedder(arguments.resemblyzer)
        if recording.is_decoded:
            pieces, parts = recording.pieces(arguments.work), []
            whole = join_transcripts([(x.start, x.transcript) for x in pieces], OPTIONS)
            for start, end, piece in pieces:
                frames = embed(samples[round(start * SAMPLE_RATE) : round(end * SAMPLE_RATE)])
                parts.append((start, units_of(frames, piece.words)))
            units = join_units(parts)
        else:
            whole = recording.made_up_words((frames := embed(samples)).speech)
            units = units_of(frames, whole.words)
        path.write_bytes(pickle.dumps(replace(whole, embeddings=units.packed())))
    if not arguments.resemblyzer:
        units = units._replace(embeddings=units.embeddings.columns(VOICE))
    return replace(whole, embeddings=units.packed())


def examples(recordings, arguments: argparse.Namespace):
    for recording in islice(recordings, arguments.first):
        whole = embedded(recording, arguments)
        yield recording, Example.of(recording.kind, whole, recording.truth(whole))


def accuracy(arguments: argparse.Namespace, recordings=None) -> None:
    """Words count where it is known who said them, and nobody else spoke."""
    totals, timed = defaultdict(lambda: np.zeros(4, int)), defaultdict(lambda: ({}, {}))
    doubts = np.zeros((2, 2), int)
    recordings = recordings or chain(conversations.real(), conversations.for_tuning())
    for recording, example in examples(recordings, arguments):
        whole = join_transcripts([(0.0, example.whole)], OPTIONS, Diarizer(OPTIONS))
        kind = recording.name if recording.kind == "turns" else recording.kind
        labels = np.unique([word.speaker for word in whole.words], return_inverse=True)[1]
        is_known, is_right = example.truth >= 0, example.is_right(labels)
        is_doubted = np.array([word.speaker_confidence < 0.8 for word in whole.words], int)
        np.add.at(doubts, (is_right[is_known].astype(int), is_doubted[is_known]), 1)
        totals[kind] += is_right.sum(), is_known.sum(), len(whole.speakers) == recording.speakers, 1
        if recording.kind in ("turns", "meetings"):
            timed[kind][0][recording.name] = recording.turns
            timed[kind][1][recording.name] = [(x.start, x.end, x.speaker) for x in whole.turns]
    for kind, (right, words, counted, count) in totals.items():
        print(f"{kind}: {right / words:.1%} of {words} words right; {counted} of {count} counts")
    for kind, pair in timed.items():
        error = diarization_error(*pair, collar=0.25, regions=dict.fromkeys(pair[0], [(0.0, 1e3)]))
        shares = np.array([error.missed, error.false_alarm, error.confusion]) / error.speech
        print(f"{kind}: diarization error {error.der:.1f}%;", end=" ")
        print("missed {:.1%}, false alarm {:.1%}, confusion {:.1%}".format(*shares))
    wrong, right = doubts[:, 1] / doubts.sum(axis=1).clip(1)
    print(f"confidence under 0.8: {wrong:.0%} of the wrong words, {right:.0%} of the right ones")


def unseen(arguments: argparse.Namespace) -> None:
    accuracy(arguments, conversations.unseen())


def length(arguments: argparse.Namespace) -> None:
    """Each recording as it is, and repeated. That is harsh, since its odd phrases recur exactly."""
    real = (each for each in conversations.real() if each.kind in ("interview", "clinic", "turns"))
    for recording, example in examples(chain(real, conversations.long()), arguments):
        talk, minutes, found = example.talk(), example.whole.words[-1].end / 60, []
        for times in sorted({1, *(max(1, round(x / minutes)) for x in REPEATED_MINUTES)}):
            words = np.tile(np.arange(len(example.truth)), times)
            labels, truth = find_speakers(talk.take(words)), example.truth[words]
            right = example._replace(truth=truth).is_right(labels)[truth >= 0].mean()
            found.append(f"{labels.max() + 1} in {times * minutes:.1f} min ({right:.1%})")
        print(f"{recording.name}, {recording.speakers} speakers:", ", ".join(found))


def fit(arguments: argparse.Namespace) -> None:
    recordings = chain(conversations.real(), conversations.for_tuning())
    print_weights([each for _, each in examples(recordings, arguments) if each.truth.size])


def gender(arguments: argparse.Namespace) -> None:
    """Each utterance is judged alone, as it is and in noise that was not trained on."""
    network, random = SpeakerNetwork(), np.random.default_rng(0)
    noises = [read_audio(path, end=20) for path in conversations.held_out("noise")]
    for path in CORPORA / "dev.tsv", LARGE / "dev-common-voice.tsv", CORPORA / "real/dev-timit.tsv":
        known, right = [each for each in read_corpus(path) if each.sex], []
        for number, each in enumerate(
            known[:: -(-len(known) // (arguments.first or GENDER_CLIPS))]
        ):
            clean = read_audio(each.audio)
            noisy = mix(clean, excerpt(noises[number % 2], len(clean), random), GENDER_SNR)
            found = (gender_stretches([network(x).male])[0].mean() > 0.5 for x in (clean, noisy))
            right.append([SEXES[int(is_male)] == each.sex for is_male in found])
        shares = np.mean(right, axis=0)
        print(
            "{}: {} utterances, {:.1%} right, {:.1%} in noise".format(
                path.name, len(right), *shares
            )
        )


def cost(arguments: argparse.Namespace) -> None:
    """Without speakers no gender is identified either, so all of the network's time is counted."""
    recording, seconds = next(conversations.real()), []
    samples = recording.samples()[: arguments.first and arguments.first * 10 * SAMPLE_RATE]
    for options in (
        Options(passes=3, gender="male"),
        replace(OPTIONS, resemblyzer=arguments.resemblyzer),
    ):
        recognizer = Recognizer.load("en-base", options=options)
        recognizer.transcribe(samples[: 3 * SAMPLE_RATE])
        started = time.process_time()
        recognizer.transcribe(samples)
        seconds.append(time.process_time() - started)
    print("{:.2f} s of CPU without speakers, and {:.2f} s with".format(*seconds))
    piece = embedded(recording, arguments)
    length = piece.words[-1].end + 1
    for hours in (0.1,) if arguments.first else (1, 5):
        pieces = [(start, piece) for start in np.arange(0, 3600 * hours, length).tolist()]
        whole = join_transcripts(pieces, OPTIONS, Diarizer(OPTIONS))
        spent = whole.statistics["seconds.speakers"]
        print(f"{hours} h: {len(whole.speakers)} speakers, {spent:.1f} s of CPU for clustering")


def main() -> None:
    measures = {each.__name__: each for each in (accuracy, unseen, length, fit, gender, cost)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("work", type=Path)
    parser.add_argument("--resemblyzer", action="store_true", help="add its embeddings")
    parser.add_argument("--first", type=int, metavar="N", help="only so many recordings")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()
