"""The encoder's output on disk, in shards of about 20 minutes, with the label of each frame.

A shard is named by all that it depends on, so a run that is stopped, or started again with one more
corpus, encodes only what it lacks. An hour takes 280 MB with whisper-base.
"""

import hashlib
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lvcsr.acoustic.encoder.features import head_inputs, voice_summary
from lvcsr.acoustic.encoder.head import Head
from lvcsr.acoustic.scorer import network_scorer
from lvcsr.aligning.corpus import Spoken
from lvcsr.audio import SAMPLE_RATE, read_audio, read_stretches
from lvcsr.errors import AudioError
from lvcsr.features.levelling import levelled
from lvcsr.lexicon.entries import Lexicon
from lvcsr.model.folder import ACOUSTIC, ModelFolder
from lvcsr.pretrained.interface import Encoder
from lvcsr.pretrained.whisper import encoder as whisper
from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.runtime import ragged
from lvcsr.runtime.cache import fingerprint
from lvcsr.textfiles import replacing, write_text
from lvcsr.training.data.integrity import is_intact
from lvcsr.training.data.surroundings import Surroundings
from lvcsr.training.encoder.labelling import Labeller, open_teacher
from lvcsr.training.encoder.windows import HOP, UNLABELLED, Part, Window, make_windows

VERSION = 2
SHARD_WORDS = 3500
NOISE_SECONDS = 120  # of each recording of noise are used
MAX_SECONDS = 120  # of one utterance


@dataclass(frozen=True)
class Encoding:
    """How utterances become a shard."""

    checkpoint: Checkpoint
    teacher: ModelFolder  # a Gaussian model, whose states are the labels
    dictionary: Lexicon
    noise: tuple[Path, ...]
    surroundings: Surroundings = Surroundings()
    tail: bool = True  # as in `ModelFolder`; only a head that is imitated may lack it

    def open_encoder(self) -> Encoder:
        """Return the encoder as a new head runs it. Its input is levelled first."""
        return whisper.Encoder(self.checkpoint, tail=self.tail)

    @cached_property
    def identity(self) -> object:
        said = [(w, [each.facts() for each in self.dictionary[w]]) for w in sorted(self.dictionary)]
        files = self.teacher.file(ACOUSTIC), *self.noise, *self.surroundings.files()
        return VERSION, self.checkpoint.digest, list(map(fingerprint, files)), said


@dataclass(frozen=True)
class Shard:
    stem: Path
    corpus: Sequence[Spoken]

    def path(self, part: str) -> Path:
        return self.stem.with_name(f"{self.stem.name}-{part}")

    def notes(self) -> dict[str, Any]:
        """`seconds`, `unread` and `unaligned` of its utterances, and the `words` of each window."""
        return json.loads(self.path("notes.json").read_text("utf-8"))

    def index(self) -> dict[str, np.ndarray]:
        """Arrays by window (`starts`), by input (`low`, `step`, `mean`, `variance`) and by part."""
        with np.load(self.path("index.npz")) as arrays:
            return dict(arrays)

    def inputs(self) -> np.memmap:
        """(frames, inputs) uint8, mapped: each value is `low` plus so many times `step`."""
        return np.load(self.path("inputs.npy"), mmap_mode="r")

    def labels(self, version: str = "first") -> np.ndarray:
        """Return (frames, steps): the state of each 10 ms of each frame, or UNLABELLED."""
        return np.load(self.path(f"labels-{version}.npy"))

    def is_encoded(self) -> bool:
        """Whether all that `encode_shard` writes is there, and whole."""
        if not is_intact(self.path("notes.json")):
            return False
        parts = ["index.npz", "inputs.npy", "labels-first.npy"] if self.notes()["words"] else []
        return all(is_intact(self.path(part)) for part in parts)

    def save(self, part: str, array: np.ndarray) -> None:
        with replacing(self.path(part)) as temporary, open(temporary, "wb") as stream:
            np.save(stream, array)


def plan_shards(
    corpus: Sequence[Spoken], copies: float, encoding: Encoding, folder: Path
) -> Iterator[Shard]:
    """Every utterance once, and `copies` times more on average. Speakers are spread over shards."""
    for version in range(1 + int(np.ceil(copies))):
        shuffled = sorted(corpus, key=lambda each: (_hash(each[0].id, version), each[0].id))
        shuffled = shuffled[: round(len(shuffled) * min(1, 1 + copies - version))]
        count = -(-sum(len(words) for _, words in shuffled) // SHARD_WORDS)
        for own in filter(None, (shuffled[first::count] for first in range(count))):
            rows = [(u.id, u.sex, u.start, u.end, words) for u, words in own]
            name = hashlib.sha256(ascii((encoding.identity, version, rows)).encode()).hexdigest()
            yield Shard(folder / name[:20], own)


def _hash(*facts: object) -> int:
    return zlib.crc32(hashlib.sha256(ascii(facts).encode()).digest())


def encode_shard(encoding: Encoding, shard: Shard) -> None:
    """Label, degrade and encode the shard's utterances, unless that has been done."""
    if shard.is_encoded() and not shard.notes()["unread"]:
        return
    notes: dict[str, Any] = {"seconds": {}, "unread": {}, "unaligned": [], "words": []}
    parts = list(_labelled_parts(encoding, shard.corpus, notes))
    noises = [read_audio(path, end=NOISE_SECONDS) for path in encoding.noise]
    encoder, random = encoding.open_encoder(), np.random.default_rng(_hash(shard.stem.name))
    steps = encoder.frame_samples // HOP
    inputs, labels, voices, sexes, part_frames = [], [], [], [], []
    for window in make_windows(parts, noises, random, encoding.surroundings):
        sound = np.concatenate([part.samples for part in window])
        states = np.concatenate([part.states for part in window])
        labels.append(np.pad(states, (0, -len(states) % steps), "edge").reshape(-1, steps))
        layers = [layer[: len(labels[-1])] for layer in encoder(levelled(sound))]
        inputs.append(head_inputs(layers).astype(np.float16))
        notes["words"].append([word for part in window for word in part.words])
        for part, first, stop in _with_frames(window, steps):
            own = [layer[first:] for layer in layers]
            voices.append(voice_summary(own, part.samples, encoder.frame_samples))
            sexes.append(part.sex)
            part_frames.append(stop - first)
    if inputs:
        by_part = {"voices": np.array(voices), "sexes": np.array(sexes), "frames": part_frames}
        _store(shard, inputs, by_part)
        shard.save("labels-first.npy", np.concatenate(labels).astype(np.int32))
    write_text(shard.path("notes.json"), json.dumps(notes))


def realign(encoding: Encoding, head: Head, version: str, shard: Shard) -> None:
    """Label the frames again, with a head. A window that does not align keeps its first ones."""
    if is_intact(shard.path(f"labels-{version}.npy")):
        return
    texts, index, inputs, labels = (
        shard.notes()["words"],
        shard.index(),
        shard.inputs(),
        shard.labels(),
    )
    hmm, output = open_teacher(encoding.teacher), head.output()
    labeller = Labeller(hmm, (word for words in texts for word in words), encoding.dictionary)
    for words, (first, stop) in zip(texts, pairwise(index["starts"]), strict=True):
        window = (inputs[first:stop] * index["step"] + index["low"]).astype(np.float32)
        scorer = network_scorer(head.bottleneck(head.hidden(window, None)), output)
        if words and (found := labeller.label(scorer, words)):
            labels[first:stop] = found[0].reshape(stop - first, -1)
    shard.save(f"labels-{version}.npy", labels)


def _with_frames(window: Window, steps: int) -> Iterator[tuple[Part, int, int]]:
    """Yield each part with its first and stop frames, where a frame has `steps` labels."""
    bounds = -(-np.cumsum([0, *(len(part.states) for part in window)]) // steps)
    return zip(window, bounds[:-1].tolist(), bounds[1:].tolist(), strict=True)


def _labelled_parts(
    encoding: Encoding, corpus: Sequence[Spoken], notes: dict[str, Any]
) -> Iterator[Part]:
    teacher = open_teacher(encoding.teacher)
    labeller = Labeller(teacher, (w for _, words in corpus for w in words), encoding.dictionary)
    for utterance, words in corpus:
        try:
            stretch = utterance.start, utterance.end
            [samples] = read_stretches(utterance.audio, [stretch], channel=utterance.channel)
            if not 10 * HOP <= len(samples) <= MAX_SECONDS * SAMPLE_RATE:
                raise AudioError(f"{utterance.audio} is under 0.1 s or over {MAX_SECONDS} s long.")
        except AudioError as error:
            notes["unread"][utterance.id] = str(error)
            continue
        notes["seconds"][utterance.id], frames = len(samples) / SAMPLE_RATE, len(samples) // HOP
        [decodable] = teacher.encode([samples], utterance.sex or "none")
        if found := labeller.label(decodable.aligner(), words):
            # The teacher's windows start with their frame, and the encoder's are centred on it.
            states, word_frames = np.pad(found[0], (1, frames), "edge")[:frames], found[1] + 1
        else:
            notes["unaligned"].append(utterance.id)
            states, word_frames = np.full(frames, UNLABELLED, np.int32), np.zeros((0, 2), int)
        word_frames = word_frames.clip(max=frames)
        yield Part(samples[: frames * HOP], states, tuple(words), word_frames, utterance.sex)


def _store(shard: Shard, windows: Sequence[np.ndarray], by_part: dict[str, Any]) -> None:
    lengths = np.array([len(each) for each in windows])
    summaries = []
    for window in windows:
        x = window.astype(np.float32)
        summaries.append([x.min(axis=0), x.max(axis=0), x.sum(axis=0), (x * x).sum(axis=0)])
    lows, highs, sums, squares = np.array(summaries).transpose(1, 0, 2)
    low, step = lows.min(axis=0), (highs.max(axis=0) - lows.min(axis=0) + 1e-3) / 255
    mean, square = (each.sum(axis=0) / lengths.sum() for each in (sums, squares))
    whole = [((window - low) / step + 0.5).astype(np.uint8) for window in windows]
    shard.save("inputs.npy", np.concatenate(whole))
    by_input = {"low": low, "step": step, "mean": mean, "variance": square - mean**2}
    with replacing(shard.path("index.npz")) as temporary, open(temporary, "wb") as stream:
        np.savez(stream, starts=ragged.starts_of(lengths), **by_input, **by_part)
