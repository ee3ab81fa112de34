"""From recordings to shards of normalized cepstra, and the front end that made them."""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from lvcsr.audio import SAMPLE_RATE, read_audio, read_stretches
from lvcsr.errors import AudioError
from lvcsr.features.cepstra import CEPSTRA, Cepstra, compute_cepstra
from lvcsr.features.front_end import SPLICED, FrontEnd, class_sums, derivative_projection, splice
from lvcsr.runtime import ragged
from lvcsr.training.data.perturb import excerpt, narrow_band, perturb
from lvcsr.training.data.shards import Shard, Shards, spans
from lvcsr.training.recipe import Recipe
from lvcsr.utterance import Utterance

# Reckoned in words, which are known before any audio is read: about 5 minutes, and an hour.
GROUP_WORDS, SHARD_WORDS = 750, 9000
MIN_SHARDS = 4
MAX_SECONDS = 300
PAIRED_FRAMES = 40_000  # of each shard are also taken at 8 kHz, for bandwidth extension

Spoken = tuple[Utterance, list[int]]  # an utterance and the ids of its words
Group = list[Spoken]


@dataclass(frozen=True)
class Extracted:
    """What reading the audio found. It adds up over shards."""

    sums: np.ndarray  # (2, 2, CEPSTRA + 1): `class_sums` of wide and of narrow speech
    pairs: np.ndarray  # (SPLICED, SPLICED + CEPSTRA): narrow spliced frames times both kinds
    seconds: float  # without the copies
    failures: dict[str, str]

    def __add__(self, other: "Extracted") -> "Extracted":
        arrays = self.sums + other.sums, self.pairs + other.pairs
        return Extracted(*arrays, self.seconds + other.seconds, self.failures | other.failures)

    def front_end(self, recipe: Recipe) -> FrontEnd:
        means = self.sums[..., :-1] / self.sums[..., -1:].clip(1)
        # With nothing to learn from, as in a telephone corpus, the cepstra stay as they are.
        unchanged = derivative_projection()[:CEPSTRA].T
        inputs, products = self.pairs[:, :SPLICED], self.pairs[:, SPLICED:]
        bandwidth_extension = np.linalg.solve(
            inputs + 100 * np.eye(SPLICED), products + 100 * unchanged
        ).T
        switches = recipe.two_means, recipe.suppress_noise, recipe.features or FrontEnd.features
        return FrontEnd(
            means, bandwidth_extension.astype(np.float32), derivative_projection(), *switches
        )


def into_shards(corpus: Sequence[Spoken]) -> list[list[Group]]:
    """The groups of each shard. They depend on the set of utterances, not on its order."""
    by_speaker = defaultdict(list)
    for spoken in sorted(corpus, key=lambda spoken: spoken[0].id):
        by_speaker[spoken[0].speaker or (spoken[0].id,)].append(spoken)
    groups = []
    for own in by_speaker.values():
        words = np.cumsum([len(words) for _, words in own])
        groups += _cut(own, words, -(-words[-1] // GROUP_WORDS))
    groups.sort(key=lambda group: _seed(group[0][0].id))
    words = np.cumsum([sum(len(words) for _, words in group) for group in groups])
    return _cut(groups, words, max(MIN_SHARDS, words[-1] // SHARD_WORDS))


def _cut(items: list, running_total: np.ndarray, parts: int) -> list[list]:
    part = ((running_total - 1) * parts // running_total[-1]).tolist()
    runs = groupby(range(len(items)), key=part.__getitem__)
    return [[items[i] for i in run] for _, run in runs]


def _seed(name: str) -> int:
    return zlib.crc32(name.encode(errors="replace"))


def extract(shards: Shards, sharded: list[list[Group]], recipe: Recipe) -> Extracted:
    """Read all the audio, and write the `index` and `raw` parts of each shard."""
    results: list[Extracted] = []
    for result in shards.map(partial(_extract, recipe), zip(shards.members, sharded, strict=True)):
        results.append(result)
        shards.advance()
    return sum(results[1:], results[0])


def _extract(recipe: Recipe, job: tuple[Shard, list[Group]]) -> Extracted:
    shard, groups = job
    failures: dict[str, str] = {}
    sums, pairs = np.zeros((2, 2, CEPSTRA + 1)), np.zeros((SPLICED, SPLICED + CEPSTRA))
    rows: list[tuple[Spoken, Cepstra, bool]] = []
    group_starts, seconds, paired = [0], 0.0, 0
    for group, audio, is_copy in _with_copies(groups, recipe, failures):
        cepstra = [_cepstra(samples, recipe) for samples in audio]
        rows += [(spoken, each, is_copy) for spoken, each in zip(group, cepstra, strict=True)]
        group_starts.append(len(rows))
        if is_copy:
            continue
        seconds += sum(map(len, audio)) / SAMPLE_RATE
        for each in cepstra:
            sums[int(each.narrow)] += class_sums(each)
        if paired < PAIRED_FRAMES and not cepstra[0].narrow:
            narrow = _cepstra(narrow_band(audio[0]), recipe)
            if narrow.narrow:
                paired += len(narrow.values)
                sums[1] += class_sums(narrow)
                inputs = splice(_centred(narrow))
                pairs += inputs.T @ np.hstack([inputs, _centred(cepstra[0])])
    _write(shard, rows, group_starts)
    return Extracted(sums, pairs, seconds, failures)


def _cepstra(samples: np.ndarray, recipe: Recipe) -> Cepstra:
    return compute_cepstra(samples, recipe.suppress_noise, recipe.features or FrontEnd.features)


def _centred(cepstra: Cepstra) -> np.ndarray:
    speech = class_sums(cepstra)[0]
    return cepstra.values - speech[:-1] / max(speech[-1], 1)


def _with_copies(
    groups: list[Group], recipe: Recipe, failures: dict[str, str]
) -> Iterator[tuple[Group, list[np.ndarray], bool]]:
    noises = [_noise(path) for path in recipe.noise] if recipe.copies else []
    voices: list[np.ndarray] = []
    for group in groups:
        readable = _read(group, failures)
        if not readable:
            continue
        group, audio = [spoken for spoken, _ in readable], [samples for _, samples in readable]
        yield group, audio, False
        random = np.random.default_rng([_seed(group[0][0].id), 1])
        for _ in range(int(recipe.copies + random.random())):
            copies, noise = perturb(audio, noises, voices, random)
            yield group, copies, True
            if noise is not None and random.random() < len(group) / 8:
                # Noise alone, which mean removal makes look unlike the pauses in speech.
                nothing: Spoken = replace(group[0][0], sex=""), []
                yield [nothing], [excerpt(noise, 5 * SAMPLE_RATE, random)], True
        voices = [*voices[-20:], audio[0]]


def _noise(path: Path) -> np.ndarray:
    return read_audio(path, end=120.0)


def _read(group: Group, failures: dict[str, str]) -> list[tuple[Spoken, np.ndarray]]:
    readable = []
    for (source, channel), run in groupby(group, key=lambda s: (s[0].audio, s[0].channel)):
        own = list(run)
        try:
            audio = read_stretches(source, [(u.start, u.end) for u, _ in own], channel=channel)
        except AudioError as error:
            failures |= {utterance.id: str(error) for utterance, _ in own}
            continue
        for spoken, samples in zip(own, audio, strict=True):
            if 0.1 <= len(samples) / SAMPLE_RATE <= MAX_SECONDS:
                readable.append((spoken, samples))
            else:
                failures[spoken[0].id] = f"it is not 0.1 to {MAX_SECONDS} seconds long"
    return readable


def _write(shard: Shard, rows: list[tuple[Spoken, Cepstra, bool]], group_starts: list[int]) -> None:
    utterances, words = [row[0][0] for row in rows], [row[0][1] for row in rows]
    cepstra = [row[1] for row in rows]
    shard.write(
        "raw",
        values=np.vstack([np.zeros((0, CEPSTRA)), *(c.values for c in cepstra)], dtype=np.float16),
        speech=np.concatenate([[], *(each.speech for each in cepstra)], dtype=np.float16),
        narrow=np.array([each.narrow for each in cepstra], bool),
    )
    shard.write(
        "index",
        id=np.array([utterance.id for utterance in utterances], str),
        sex=np.array([utterance.sex for utterance in utterances], str),
        copy=np.array([row[2] for row in rows], bool),
        frame_starts=ragged.starts_of(np.array([len(each.values) for each in cepstra], int)),
        word_starts=ragged.starts_of(np.array([len(own) for own in words], int)),
        words=np.array([word for own in words for word in own], np.int32),
        group_starts=np.array(group_starts),
    )


def normalize(shard: Shard, front_end: FrontEnd) -> None:
    """Write the `cepstra` part."""
    index, raw = shard.read("index"), shard.read("raw")
    values, speech = raw["values"].astype(np.float32), raw["speech"].astype(np.float32)
    frames = spans(index["frame_starts"])
    cepstra = [Cepstra(values[f], speech[f], raw["narrow"][i], 0.0) for i, f in enumerate(frames)]
    for group in spans(index["group_starts"]):
        for own, normalized in zip(frames[group], front_end.normalize(cepstra[group]), strict=True):
            values[own] = normalized
    shard.write("cepstra", values=values.astype(np.float16))
