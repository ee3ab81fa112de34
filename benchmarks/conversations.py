"""Recordings with known speakers, and their decoding, which is kept so that tuning is quick."""

import pickle
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from lvcsr import Options, Recognizer, Transcript
from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.textfiles import replacing
from lvcsr.training.data.degrading import degrade, tune
from lvcsr.training.data.perturb import mix
from lvcsr.utterance import Utterance

UTTERANCE_SECONDS = (2.5, 12.0)


Turns = list[tuple[Utterance, float]]  # each with its seconds


class Made(NamedTuple):
    name: str
    turns: Turns
    samples: Callable[[], np.ndarray]


class Decoded(NamedTuple):
    pieces: list[tuple[float, Transcript]]  # each with its start
    layers: list[np.ndarray]  # of each piece: (3, frames, width), the encoder's first
    cpu_seconds: float


@cache
def by_speaker(manifest: Path) -> list[Turns]:
    """Each speaker's utterances of a middling length, with their seconds."""
    speakers = defaultdict(list)
    for utterance in read_corpus(manifest):
        if UTTERANCE_SECONDS[0] <= (seconds := duration(utterance.audio)) <= UTTERANCE_SECONDS[1]:
            speakers[utterance.speaker].append((utterance, seconds))
    return list(speakers.values())


def conversation(manifest: Path, speakers: int, seed: int) -> Turns:
    """The first speaker has 45 s, each next one 60% of the one before, and all an utterance."""
    random, pool, turns = np.random.default_rng([speakers, seed]), by_speaker(manifest), []
    for rank, speaker in enumerate(random.permutation(len(pool))[:speakers]):
        turns += _some(pool[speaker], 45 * 0.6**rank, random)
    return [turns[i] for i in random.permutation(len(turns))]


def programme(host: Path, guests: Path, speakers: int, seed: int) -> Turns:
    """One voice for two minutes, and guests who say a sentence or two."""
    random = np.random.default_rng([speakers, seed])
    turns = _some(by_speaker(host)[random.integers(len(by_speaker(host)))], 120, random)
    for guest in random.permutation(len(by_speaker(guests)))[: speakers - 1]:
        at = random.integers(len(turns))
        turns[at:at] = _some(by_speaker(guests)[guest], random.uniform(3, 12), random)
    return turns


def broadcast(host: Path, guests: Path, speakers: int, seed: int) -> Turns:
    """One voice for four minutes, from several sittings, between guests who have 5 to 40 s."""
    random = np.random.default_rng([speakers, seed])
    own = sorted(_some(by_speaker(host)[seed], 240, random), key=lambda turn: turn[0].id)
    pool = [each for each in by_speaker(guests) if each[0][0].speaker != own[0][0].speaker]
    blocks = [[turn] for turn in own]
    for guest in random.permutation(len(pool))[: speakers - 1]:
        said, at = _some(pool[guest], random.uniform(5, 40), random), random.integers(len(blocks))
        for first in range(0, len(said), 2):
            blocks.insert(at + first, said[first : first + 2])
    return [turn for block in blocks for turn in block]


def _some(utterances: Turns, seconds: float, random: np.random.Generator) -> Turns:
    shuffled = [utterances[i] for i in random.permutation(len(utterances))]
    return shuffled[: 1 + np.searchsorted(np.cumsum([length for _, length in shuffled]), seconds)]


def made(corpora: Path, large: Path) -> Iterator[Made]:
    """Conversations of one to six speakers. Only those named `unseen` are not for tuning."""

    def plain(name: str, turns: Turns) -> Made:
        return Made(name, turns, partial(samples_of, turns))

    books, clips = corpora / "dev.tsv", large / "dev-common-voice.tsv"
    noises = [corpora / "noise" / f"{name}.ogg" for name in ("coffee-shop", "train")]
    for speakers in range(1, 7):
        for seed in range(3):
            yield plain(f"books-{speakers}-{seed}", conversation(books, speakers, seed))
        yield plain(f"clips-{speakers}", conversation(clips, speakers, 0))
        host = (books, corpora / "real/dev-calls.tsv")[speakers % 2]
        yield plain(f"host-{speakers}", programme(host, clips, speakers, 0))
        turns = broadcast(large / "dev-full.tsv", (books, clips)[speakers % 2], speakers, speakers)
        yield Made(f"broadcast-{speakers}", turns, partial(on_air, turns, noises, speakers))
    for speakers, seed in product(range(1, 7), range(3)):
        turns = conversation(large / "test-clean.tsv", speakers, seed)
        yield plain(f"unseen-{speakers}-{seed}", turns)


def samples_of(turns: Turns) -> np.ndarray:
    """At one loudness, so that the level tells nothing."""
    parts = [read_audio(utterance.audio) for utterance, _ in turns]
    parts = [part * np.float32(0.03 / part.std()) for part in parts]
    lengths = [round(seconds * SAMPLE_RATE) for _, seconds in turns]
    return np.concatenate([np.resize(part, n) for part, n in zip(parts, lengths, strict=True)])


def on_air(turns: Turns, noise_files: list[Path], seed: int) -> np.ndarray:
    """Music plays under a quarter of the turns, and every other guest has a poor room or line."""
    random, noises = np.random.default_rng(seed), list(map(read_audio, noise_files))
    people = [each for each, _ in Counter(each.speaker for each, _ in turns).most_common()]
    parts = []
    for turn in turns:
        samples, rank = samples_of([turn]), people.index(turn[0].speaker)
        if rank % 2:
            samples = degrade(samples, noises, (), np.random.default_rng([seed, rank]))
        if random.random() < 0.25:
            samples = mix(samples, tune(len(samples), random), random.uniform(8, 16))
        parts.append(np.float32(samples * 0.03 / samples.std()))
    return np.concatenate(parts)


@cache
def _recognizer(passes: int) -> Recognizer:
    recognizer = Recognizer.load("en-base", options=Options(passes=passes))
    recognizer.transcribe("examples/male-1.flac")
    return recognizer


def decoded(path: Path, source: Path | Callable[[], np.ndarray], passes: int = 2) -> Decoded:
    """Of a recording or a made conversation; read from `path` after the first time."""
    if path.exists():
        return Decoded(*pickle.loads(path.read_bytes()))
    audio = source if isinstance(source, Path) else source()
    recognizer, encode, kept = _recognizer(passes), Encoder.__call__, {}

    def keeping(encoder: Encoder, samples: np.ndarray) -> list[np.ndarray]:
        layers = encode(encoder, samples)
        kept[samples[:4000].tobytes(), len(samples)] = layers[:3]
        return layers

    pieces, layers, seconds = [], [], 0.0
    for group in in_groups(segment(audio).stretches()):
        started = time.process_time()
        with mock.patch.object(Encoder, "__call__", keeping):
            parts = cut_out(audio, group)
            transcripts = recognizer.transcribe_group(parts, consecutive=True)
        seconds += time.process_time() - started
        pieces += zip((stretch.start for stretch in group), transcripts, strict=True)
        silence = np.zeros((3, 0, 512))
        layers += [np.float16(kept.get((x[:4000].tobytes(), len(x)), silence)) for x in parts]
        kept.clear()
    with replacing(path) as temporary:
        temporary.write_bytes(pickle.dumps((pieces, layers, seconds)))
    return Decoded(pieces, layers, seconds)
