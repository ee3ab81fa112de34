"""Who spoke: words under the right speaker, speakers counted, diarization error, gender and cost.

    python benchmarks/speakers.py accuracy WORK    # the tuning recordings, real and made
    python benchmarks/speakers.py unseen WORK      # recordings made of test-clean's speakers
    python benchmarks/speakers.py length WORK      # whether more speech makes more speakers
    python benchmarks/speakers.py fit WORK         # prints the learnt weights
    python benchmarks/speakers.py gender WORK
    python benchmarks/speakers.py cost WORK

It reads $CORPORA and $LARGE. Each recording's words and embeddings are kept in WORK, so empty that
when a model changes. `cost` also repeats a recording, to show how clustering grows.
"""

import argparse
import pickle
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import chain, islice, product
from pathlib import Path

import conversations
import numpy as np
from conversations import CORPORA, LARGE, Clip, Recording
from speaker_weights import Example, print_weights

from lvcsr import Options, Recognizer, Transcript
from lvcsr.acoustic.encoder.gender import gender_stretches
from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.options import SEXES
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.recording.speakers.clustering import find_speakers
from lvcsr.recording.speakers.diarizer import Diarizer
from lvcsr.recording.speakers.embedders.discriminants import WithDiscriminants, open_first_layers
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork
from lvcsr.recording.speakers.embedders.resemblyzer import Resemblyzer, WithResemblyzer
from lvcsr.recording.speakers.units import join_units, units_of, unpack
from lvcsr.scoring import diarization_error
from lvcsr.training.data.perturb import excerpt, mix

OPTIONS = Options(speakers="auto", passes=3)
GENDER_CLIPS, GENDER_SNR = 200, 10  # of each set; in decibels
REPEATED_MINUTES = (10, 60)
COST_RUNS = 5
FITTED, JUDGED = 0, 1  # the seeds of made conversations


@cache
def embedder(resemblyzer: bool):
    own = WithDiscriminants(SpeakerNetwork(), open_first_layers())
    return WithResemblyzer(own, Resemblyzer()) if resemblyzer else own


@cache
def recognizer(resemblyzer: bool) -> Recognizer:
    return Recognizer.load("en-base", options=replace(OPTIONS, resemblyzer=resemblyzer))


def embedded(recording: Recording, arguments: argparse.Namespace) -> Transcript:
    """The recording's words with their embeddings, as one piece."""
    if recording.clips:
        clips = (embedded_clip(x, arguments.work, arguments.resemblyzer) for x in recording.clips)
        return joined([(turn[0], x) for turn, x in zip(recording.turns, clips, strict=True)])

    def make() -> Transcript:
        samples, pieces = recording.samples(), []
        for group in in_groups(segment(samples).stretches()):
            found = recognizer(arguments.resemblyzer).transcribe_group(
                cut_out(samples, group), consecutive=True
            )
            pieces += [(stretch.start, each) for stretch, each in zip(group, found, strict=True)]
        return joined(pieces)

    return kept(arguments.work / recording.name, arguments.resemblyzer, make)


@cache
def embedded_clip(clip: Clip, work: Path, resemblyzer: bool) -> Transcript:
    def make() -> Transcript:
        frames = embedder(resemblyzer)(clip.samples())
        sentence = clip.made_up_words(frames.speech)
        return replace(sentence, embeddings=units_of(frames, sentence.words).packed())

    return kept(work / f"{clip.utterance.id}-{clip.condition}", resemblyzer, make)


def joined(pieces: list[tuple[float, Transcript]]) -> Transcript:
    units = join_units(
        [(start, unpack(piece.embeddings)) for start, piece in pieces if piece.embeddings]
    )
    return replace(join_transcripts(pieces, OPTIONS), embeddings=units.packed())


def kept(stem: Path, resemblyzer: bool, make: Callable[[], Transcript]) -> Transcript:
    path = Path(f"{stem}.{'wide' if resemblyzer else 'embedded'}")
    if not path.exists():
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def examples(recordings, arguments: argparse.Namespace):
    for recording in islice(recordings, arguments.first):
        whole = embedded(recording, arguments)
        yield recording, Example.of(recording.kind, whole, recording.truth(whole))


def accuracy(arguments: argparse.Namespace, recordings=None) -> None:
    """Words count where it is known who said them, and nobody else spoke."""
    totals, timed = defaultdict(lambda: np.zeros(4, int)), defaultdict(lambda: ({}, {}))
    doubts = np.zeros((2, 2), int)
    recordings = recordings or chain(conversations.real(), conversations.for_tuning(JUDGED))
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
    for recording, example in examples(real, arguments):
        talk, minutes, found = example.talk, example.whole.words[-1].end / 60, []
        for times in sorted({1, *(max(1, round(x / minutes)) for x in REPEATED_MINUTES)}):
            words = np.tile(np.arange(len(example.truth)), times)
            labels, truth = find_speakers(talk.take(words)), example.truth[words]
            right = example._replace(truth=truth).is_right(labels)[truth >= 0].mean()
            found.append(f"{labels.max() + 1} in {times * minutes:.1f} min ({right:.1%})")
        print(f"{recording.name}, {recording.speakers} speakers:", ", ".join(found))


def fit(arguments: argparse.Namespace) -> None:
    recordings = chain(conversations.real(), conversations.for_tuning(FITTED))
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
    """Without speakers no gender is identified either, so all of the network's time is counted.

    The two take turns, and each one's least time counts, since a busy machine varies by more.
    """
    recording = next(conversations.real())
    samples = recording.samples()[: arguments.first and arguments.first * 10 * SAMPLE_RATE]
    plain = Recognizer.load("en-base", options=Options(passes=3, gender="male"))
    seconds = np.zeros((COST_RUNS, 2))
    for run, (place, own) in product(
        range(COST_RUNS), enumerate([plain, recognizer(arguments.resemblyzer)])
    ):
        started = time.process_time()
        own.transcribe(samples)
        seconds[run, place] = time.process_time() - started
    without, total = seconds.min(axis=0)
    print(
        f"{without:.2f} s of CPU without speakers, {total:.2f} s with: {total / without - 1:+.1%}"
    )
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
