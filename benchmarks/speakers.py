"""Who spoke: words under the right speaker, speakers counted, diarization error, and the cost.

    python benchmarks/speakers.py accuracy WORK
    python benchmarks/speakers.py growth WORK

It reads $CORPORA and $LARGE. Each recording is decoded once, and its words and the encoder's first
layers are kept in WORK. `growth` repeats the consultations' words and embeddings, and so measures
joining and clustering alone: the other stages work on one piece at a time.
"""

import argparse
import os
import time
import tracemalloc
from collections import defaultdict
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
from conversations import Decoded, decoded, made

from lvcsr import Options, Transcript
from lvcsr.acoustic.kinds import choose_loader
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.scoring.rttm import read_rttm
from lvcsr.output.document import Document
from lvcsr.output.nist import format_rttm
from lvcsr.pretrained.whisper.encoder import FRAME, TRAILING_FRAMES
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.speakers.diarizer import Diarizer
from lvcsr.recording.speakers.embedding import Embedder, word_embeddings
from lvcsr.scoring import diarization_error, speaker_error
from lvcsr.scoring.speakers.mapping import best_mapping

CORPORA, LARGE = Path(os.environ["CORPORA"]), Path(os.environ["LARGE"])
OPTIONS = Options(speakers="auto", passes=3)

Pieces = list[tuple[float, Transcript]]


def embedded(recording: Decoded) -> tuple[Pieces, float]:
    """The pieces as a worker returns them, and the CPU seconds that their embeddings took."""
    embedder, pieces, seconds = Embedder(choose_loader("en-base"), beside=True), [], 0.0
    for (start, piece), stored in zip(recording.pieces, recording.layers, strict=True):
        if piece.words:
            layers = stored.astype(np.float32)
            samples = np.empty((layers.shape[1] - TRAILING_FRAMES) * FRAME, np.float32)
            started = time.process_time()
            words = word_embeddings(embedder(samples, layers), piece.words)
            piece = replace(piece, embeddings=words.packed())
            seconds += time.process_time() - started
        pieces.append((start, piece))
    return pieces, seconds


def joined(pieces: Pieces) -> Transcript:
    return join_transcripts(pieces, OPTIONS, Diarizer(OPTIONS))


def consultations(work: Path) -> None:
    words = errors = own = rest = 0.0
    for each in read_corpus(CORPORA / "real/dev-clinic.tsv"):
        recording = decoded(work / f"{each.id}.pickle", each.audio, passes=3)
        pieces, seconds = embedded(recording)
        whole = joined(pieces)
        lines = each.audio.with_suffix(".turns.tsv").read_text("utf-8").splitlines()[1:]
        found = [(word.speaker, word.word) for word in whole.words]
        error = speaker_error([line.split("\t") for line in lines], found)
        words, errors = words + error.words, errors + error.errors
        own, rest = (
            own + seconds + whole.statistics["seconds.speakers"],
            rest + recording.cpu_seconds,
        )
        print(f"{each.id}: {100 - error.rate:.1f}% right; {whole.speakers}")
    print(f"consultations: {1 - errors / words:.2%} of {words:.0f} words right")
    print(f"CPU: {own:.1f} s for speakers, {own / rest:.1%} of the {rest:.1f} s for the words")


def conversations(work: Path) -> None:
    totals = defaultdict(lambda: np.zeros(6, int))
    for name, turns, samples in made(CORPORA, LARGE):
        whole = joined(embedded(decoded(work / f"{name}.pickle", samples))[0])
        people, true = np.unique([each.speaker for each, _ in turns], return_inverse=True)
        middles = [(word.start + word.end) / 2 for word in whole.words]
        true = true[np.searchsorted(np.cumsum([seconds for _, seconds in turns])[:-1], middles)]
        found = np.unique([word.speaker for word in whole.words], return_inverse=True)[1]
        table = np.zeros((len(people), len(whole.speakers)), int)
        np.add.at(table, (true, found), 1)
        rows, columns = best_mapping(table)
        sexes = {each.speaker: each.sex for each, _ in turns}
        genders = [speaker.gender for speaker in sorted(whole.speakers, key=lambda x: x.name)]
        pairs = [(sexes[people[a]], genders[b]) for a, b in zip(rows, columns, strict=True)]
        matches = [sex == gender for sex, gender in pairs if sex]
        counts = table[rows, columns].sum(), len(true), table.shape[0] == table.shape[1], 1
        totals[name.partition("-")[0]] += (*counts, sum(matches), len(matches))
    for kind, (right, words, counted, count, gendered, known) in totals.items():
        print(f"{kind}: {right / words:.2%} of {words} words right;", end=" ")
        print(f"{counted} of {count} counts; {gendered} of {known} genders")


def meetings(work: Path) -> None:
    references, hypotheses = {}, {}
    for path in sorted((CORPORA / "real/meetings").glob("*.flac")):
        (channels,) = read_rttm(path.with_suffix(".rttm")).values()
        references[path.stem] = [turn for own in channels.values() for turn in own]
        words = joined(embedded(decoded(work / f"{path.stem}.pickle", path, 3))[0]).words
        rows = map(str.split, format_rttm(Document(name=path.stem, words=words)).splitlines())
        hypotheses[path.stem] = [(float(x[3]), float(x[3]) + float(x[4]), x[7]) for x in rows]
    for collar in 0, 0.25:
        regions = dict.fromkeys(references, [(0.0, 30.0)])
        error = diarization_error(references, hypotheses, collar=collar, regions=regions)
        shares = (getattr(error, x) / error.speech for x in ("missed", "false_alarm", "confusion"))
        print(f"meetings, collar {collar}: {error.der:.1f}%;", end=" ")
        print("missed {:.1%}, false alarm {:.1%}, confusion {:.1%}".format(*shares))


def growth(work: Path) -> None:
    pieces = []
    for each in read_corpus(CORPORA / "real/dev-clinic.tsv"):
        pieces += embedded(decoded(work / f"{each.id}.pickle", each.audio, passes=3))[0]
    for hours in 1, 10:
        repeated, start, source = [], 0.0, cycle(piece for _, piece in pieces if piece.words)
        while start < 3600 * hours:
            repeated.append((start, piece := next(source)))
            start += piece.words[-1].end + 0.5
        started = time.process_time()
        whole = joined(repeated)
        seconds = time.process_time() - started
        tracemalloc.start()
        joined(repeated)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(f"{hours} h, {len(whole.words)} words, {len(whole.speakers)} speakers:", end=" ")
        print(f"{seconds:.2f} s of CPU, {peak:.0f} MB", flush=True)


def main() -> None:
    measures = {"accuracy": (consultations, conversations, meetings), "growth": (growth,)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("work", type=Path)
    arguments = parser.parse_args()
    for measure in measures[arguments.measure]:
        measure(arguments.work)


if __name__ == "__main__":
    main()
