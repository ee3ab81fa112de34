"""Recordings with known speakers, and their decoding, which is kept so that tuning is quick."""

import pickle
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from lvcsr import Options, Recognizer, Transcript
from lvcsr.acoustic.encoder.whisper import Encoder
from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.textfiles import replacing
from lvcsr.utterance import Utterance

UTTERANCE_SECONDS = (2.5, 12.0)


class Decoded(NamedTuple):
    pieces: list[tuple[float, Transcript]]  # each with its start
    layers: list[np.ndarray]  # of each piece: (3, frames, width), the encoder's first
    cpu_seconds: float


@cache
def by_speaker(manifest: Path) -> list[list[tuple[Utterance, float]]]:
    """Each speaker's utterances of a middling length, with their seconds."""
    speakers = defaultdict(list)
    for utterance in read_corpus(manifest):
        if UTTERANCE_SECONDS[0] <= (seconds := duration(utterance.audio)) <= UTTERANCE_SECONDS[1]:
            speakers[utterance.speaker].append((utterance, seconds))
    return list(speakers.values())


def conversation(manifest: Path, speakers: int, seed: int) -> list[tuple[Utterance, float]]:
    """The first speaker has 45 s, each next one 60% of the one before, and all an utterance."""
    random, pool, turns = np.random.default_rng([speakers, seed]), by_speaker(manifest), []
    for rank, speaker in enumerate(random.permutation(len(pool))[:speakers]):
        turns += _some(pool[speaker], 45 * 0.6**rank, random)
    return [turns[i] for i in random.permutation(len(turns))]


def programme(host: Path, guests: Path, speakers: int, seed: int) -> list[tuple[Utterance, float]]:
    """One voice for two minutes, and guests who say a sentence or two."""
    random = np.random.default_rng([speakers, seed])
    turns = _some(by_speaker(host)[random.integers(len(by_speaker(host)))], 120, random)
    for guest in random.permutation(len(by_speaker(guests)))[: speakers - 1]:
        at = random.integers(len(turns))
        turns[at:at] = _some(by_speaker(guests)[guest], random.uniform(3, 12), random)
    return turns


def _some(utterances: list, seconds: float, random: np.random.Generator) -> list:
    shuffled = [utterances[i] for i in random.permutation(len(utterances))]
    return shuffled[: 1 + np.searchsorted(np.cumsum([length for _, length in shuffled]), seconds)]


def made(books: Path, clips: Path, call: Path) -> Iterator[tuple[str, list]]:
    """Named conversations of one to six speakers."""
    for speakers in range(1, 7):
        for seed in range(3):
            yield f"books-{speakers}-{seed}", conversation(books, speakers, seed)
        yield f"clips-{speakers}", conversation(clips, speakers, 0)
        yield f"host-{speakers}", programme((books, call)[speakers % 2], clips, speakers, 0)


def samples_of(turns: list[tuple[Utterance, float]]) -> np.ndarray:
    """At one loudness, so that the level tells nothing."""
    parts = [read_audio(utterance.audio) for utterance, _ in turns]
    parts = [part * np.float32(0.03 / part.std()) for part in parts]
    lengths = [round(seconds * SAMPLE_RATE) for _, seconds in turns]
    return np.concatenate([np.resize(part, n) for part, n in zip(parts, lengths, strict=True)])


@cache
def _recognizer(passes: int) -> Recognizer:
    recognizer = Recognizer.load("en-base", options=Options(passes=passes))
    recognizer.transcribe("examples/male-1.flac")
    return recognizer


def decoded(path: Path, source: Path | list, passes: int = 2) -> Decoded:
    """Of a recording or a made conversation; read from `path` after the first time."""
    if path.exists():
        return Decoded(*pickle.loads(path.read_bytes()))
    audio = source if isinstance(source, Path) else samples_of(source)
    recognizer, encode, kept = _recognizer(passes), Encoder.__call__, {}

    def keeping(encoder: Encoder, samples: np.ndarray) -> list[np.ndarray]:
        layers = encode(encoder, samples)
        kept[samples[:4000].tobytes(), len(samples)] = layers[:3]
        return layers

    pieces, layers, seconds = [], [], 0.0
    for group in in_groups(segment(audio).stretches()):
        started = time.process_time()
        with mock.patch.object(Encoder, "__call__", keeping):
            transcripts = recognizer.transcribe_group(parts := cut_out(audio, group))
        seconds += time.process_time() - started
        pieces += zip((stretch.start for stretch in group), transcripts, strict=True)
        silence = np.zeros((3, 0, 512))
        layers += [np.float16(kept.get((x[:4000].tobytes(), len(x)), silence)) for x in parts]
        kept.clear()
    with replacing(path) as temporary:
        temporary.write_bytes(pickle.dumps((pieces, layers, seconds)))
    return Decoded(pieces, layers, seconds)
