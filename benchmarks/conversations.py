"""Recordings with known speakers, and their words, which are kept so that tuning is quick.

It reads $CORPORA and $LARGE. The many made conversations that serve for tuning are not decoded:
their speech is cut into words of equal length. All other recordings are decoded once.
"""

import os
import pickle
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cache, partial
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt

from lvcsr import Options, Recognizer, Transcript, Word
from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.scoring.rttm import read_rttm
from lvcsr.lm.normalize import spoken_words
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.recording.speakers.embedders.network import FRAME_SECONDS
from lvcsr.recording.speakers.units import runs
from lvcsr.textfiles import replacing
from lvcsr.training.data.degrading import degrade
from lvcsr.training.data.perturb import convolve, excerpt, mix
from lvcsr.utterance import Utterance

CORPORA = Path(os.environ.get("CORPORA") or os.environ["LVCSR_CORPORA"])
LARGE = Path(os.environ.get("LARGE", CORPORA))
UTTERANCE_SECONDS = (2.5, 12.0)
WORD_SECONDS = 0.32
TRAINING_SECONDS = 120  # of each consultation of train-clinic
CHANGES = ("noise", "music", "room")

Said = list[tuple[Utterance, float]]  # each with its seconds


class Piece(NamedTuple):
    start: float
    end: float
    transcript: Transcript


@dataclass
class Recording:
    kind: str
    name: str
    samples: Callable[[], np.ndarray]
    turns: list[tuple[float, float, str]] | None = None  # who spoke when
    script: list[list[str]] | None = None  # or who said what
    is_decoded: bool = True

    @property
    def speakers(self) -> int:
        """Their number, without anybody who says only a word."""
        if self.turns:
            return len({speaker for _, _, speaker in self.turns})
        words: dict[str, int] = defaultdict(int)
        for speaker, text in self.script:
            words[speaker] += len(text.split())
        return sum(count > 1 for count in words.values())

    def pieces(self, work: Path) -> list[Piece]:
        return decoded(work / f"{self.name}.pickle", self.samples)[0]

    def made_up_words(self, speech: np.ndarray) -> Transcript:
        """From the (frames,) probability of speech. Each utterance is one sentence."""
        words, size = [], round(WORD_SECONDS / FRAME_SECONDS)
        for start, end, _ in self.turns:
            first, stop = round(start / FRAME_SECONDS), round(end / FRAME_SECONDS)
            for run in runs(speech[first:stop] > 0.5) + first:
                edges = np.linspace(*run, 1 + round((run[1] - run[0]) / size)) * FRAME_SECONDS
                words += [Word("Word", *span, 1.0) for span in pairwise(edges.round(3).tolist())]
            words[-1:] = [replace(word, word="Word.") for word in words[-1:]]
        return Transcript(text="", words=tuple(words), written_words=tuple(words))

    def truth(self, whole: Transcript) -> list[str]:
        """The speaker of each word, or "" where that is not known or two speak."""
        if self.turns:
            middles = [(word.start + word.end) / 2 for word in whole.words]
            found = [{who for start, end, who in self.turns if start <= x < end} for x in middles]
            return [own.pop() if len(own) == 1 else "" for own in found]
        script = [(who, word) for who, text in self.script for word in spoken_words(text, "en")]
        heard, speakers = [word.word for word in whole.words], [""] * len(whole.words)
        matcher = SequenceMatcher(None, [word for _, word in script], heard, autojunk=False)
        for first, place, size in matcher.get_matching_blocks():
            speakers[place : place + size] = [who for who, _ in script[first : first + size]]
        return speakers


def real() -> Iterator[Recording]:
    for kind, seconds in ("interview", None), ("clinic", None), ("train-clinic", TRAINING_SECONDS):
        manifest = kind if kind.startswith("train") else f"dev-{kind}"
        for each in read_corpus(CORPORA / f"real/{manifest}.tsv"):
            lines = each.audio.with_suffix(".turns.tsv").read_text("utf-8").splitlines()[1:]
            samples = partial(read_audio, each.audio, end=seconds)
            yield Recording(kind, each.id, samples, script=[line.split("\t") for line in lines])
    for kind in "turns", "meetings":
        for path in sorted((CORPORA / "real" / kind).glob("*.rttm")):
            (channels,) = read_rttm(path).values()
            turns = [tuple(turn) for own in channels.values() for turn in own]
            yield Recording(kind, path.stem, partial(read_audio, path.with_suffix(".flac")), turns)


def for_tuning() -> Iterator[Recording]:
    """Conversations of one to six speakers, clean and on air, and readers whose sound changes."""
    books = by_speaker(CORPORA / "dev.tsv")
    clips = [own[:4] for own in by_speaker(LARGE / "dev-common-voice.tsv") if len(own) > 2]
    caller = by_speaker(CORPORA / "real/dev-calls.tsv")[0][:9]
    for speakers, seed in product(range(1, 7), range(2)):
        said = conversation(books, speakers, seed)
        yield made("books", f"{speakers}-{seed}", said, samples_of, tuning=True)
        said = conversation(clips, speakers, seed)
        yield made("clips", f"{speakers}-{seed}", said, samples_of, tuning=True)
        said = programme(caller if seed else books[speakers][:7], clips, speakers)
        yield made("on-air", f"{speakers}-{seed}", said, partial(on_air, seed=speakers), True)
        sex = [own for own in books if own[0][0].sex == books[-seed][0][0].sex]
        said = conversation(sex, 2 + speakers % 3, 10 * speakers + seed)
        yield made(
            "one-line",
            f"{speakers}-{seed}",
            said,
            partial(one_line, seed=seed + 2 * speakers),
            True,
        )
    for number, (own, change) in enumerate(product([*books, caller], CHANGES)):
        said, mixer = (
            own[number % 3 :][: 2 + number % 5],
            partial(changed, change=change, seed=number),
        )
        yield made("changed", f"{change}-{number}", said, mixer, tuning=True)


def long() -> Iterator[Recording]:
    """Conversations of 6 to 15 minutes in which nothing is said twice."""
    books = by_speaker(CORPORA / "dev.tsv")
    for speakers in 2, 4, 6:
        yield made("long", str(speakers), conversation(books, speakers, 0, 600), samples_of, True)
    for seed in 4, 6:  # two of one sex on the telephone, in noise and in a room
        sex = [own for own in books if own[0][0].sex == books[-(seed % 4 // 2)][0][0].sex]
        said = conversation(sex, 2, seed, 600)
        yield made("long", f"one-line-{seed}", said, partial(one_line, seed=seed), True)


def unseen() -> Iterator[Recording]:
    """The same of test-clean's speakers, for reporting only."""
    books = by_speaker(LARGE / "test-clean.tsv")
    for speakers, seed in product(range(2, 7), range(2)):
        yield made(
            "unseen", f"{speakers}-{seed}", conversation(books, speakers, seed, 45), samples_of
        )
    for number, own in enumerate(books[::2]):
        said, change = _some(own, 25, np.random.default_rng(number)), CHANGES[number % 3]
        mixer = partial(changed, change=change, seed=100 + number)
        yield made("unseen-changed", f"{change}-{number}", said, mixer)


def made(kind: str, name: str, said: Said, mixer: Callable, tuning: bool = False) -> Recording:
    ends = np.cumsum([seconds for _, seconds in said]).tolist()
    turns = [(end - n, end, each.speaker) for (each, n), end in zip(said, ends, strict=True)]
    return Recording(kind, f"{kind}-{name}", partial(mixer, said), turns, is_decoded=not tuning)


@cache
def by_speaker(manifest: Path) -> list[Said]:
    """Each speaker's utterances of a middling length, with their seconds."""
    speakers = defaultdict(list)
    for utterance in read_corpus(manifest):
        if UTTERANCE_SECONDS[0] <= (seconds := duration(utterance.audio)) <= UTTERANCE_SECONDS[1]:
            speakers[utterance.speaker].append((utterance, seconds))
    return list(speakers.values())


def conversation(pool: list[Said], speakers: int, seed: int, seconds: float = 20) -> Said:
    """The first speaker has `seconds`, each next 60% of the one before, and all an utterance."""
    random, said = np.random.default_rng([speakers, seed]), []
    for rank, speaker in enumerate(random.permutation(len(pool))[:speakers]):
        said += _some(pool[speaker], (seconds * 0.6**rank), random)
    return [said[i] for i in random.permutation(len(said))]


def programme(host: Said, guests: list[Said], speakers: int) -> Said:
    """One voice for a minute or more, and guests who say a sentence or two."""
    random, said = np.random.default_rng([speakers, len(host)]), list(host)
    for guest in random.permutation(len(guests))[: speakers - 1]:
        at = random.integers(len(said))
        said[at:at] = _some(guests[guest], random.uniform(3, 12), random)
    return said


def _some(utterances: Said, seconds: float, random: np.random.Generator) -> Said:
    shuffled = [utterances[i] for i in random.permutation(len(utterances))]
    return shuffled[: 1 + np.searchsorted(np.cumsum([length for _, length in shuffled]), seconds)]


def samples_of(said: Said) -> np.ndarray:
    """At one loudness, so that the level tells nothing."""
    parts = [_sound(utterance.audio) for utterance, _ in said]
    parts = [part * np.float32(0.03 / part.std()) for part in parts]
    lengths = [round(seconds * SAMPLE_RATE) for _, seconds in said]
    return np.concatenate([np.resize(part, n) for part, n in zip(parts, lengths, strict=True)])


def on_air(said: Said, seed: int) -> np.ndarray:
    """Music plays under a quarter of the turns, and every other guest has a poor room or line."""
    random, parts = np.random.default_rng(seed), []
    people, noises = (
        sorted({each.speaker for each, _ in said}),
        list(map(_sound, held_out("noise"))),
    )
    for turn in said:
        samples, rank = samples_of([turn]), people.index(turn[0].speaker)
        if rank % 2:
            samples = degrade(samples, noises, (), np.random.default_rng([seed, rank]))
        if random.random() < 0.25:
            samples = altered(samples, "music", random)
        parts.append(np.float32(samples * 0.03 / samples.std()))
    return np.concatenate(parts)


def one_line(said: Said, seed: int) -> np.ndarray:
    """All speakers share a room or a noise, and in half of the cases a telephone's band."""
    samples = altered(
        samples_of(said), ("noise", "room")[seed // 2 % 2], np.random.default_rng(seed)
    )
    band = butter(6, (300, 3400), "bandpass", fs=SAMPLE_RATE, output="sos")
    return np.float32(sosfilt(band, samples)) if seed // 4 % 2 else samples


def changed(said: Said, change: str, seed: int) -> np.ndarray:
    """With noise, music or another room from half-way."""
    first, second = np.array_split(samples_of(said), 2)
    return np.append(first, altered(second, change, np.random.default_rng(seed)))


def altered(samples: np.ndarray, change: str, random: np.random.Generator) -> np.ndarray:
    """Noise and music are 5 to 15 dB below the speech."""
    sound = _sound(random.choice(held_out(change)))
    if change != "room":
        return mix(samples, excerpt(sound, len(samples), random), random.uniform(5, 15))
    heard = convolve(samples, sound[np.abs(sound).argmax() :][:SAMPLE_RATE])
    return np.float32(heard * samples.std() / heard.std())


def held_out(change: str) -> list[Path]:
    """The files that the speaker model did not learn from."""
    if change == "music":
        return sorted((LARGE / "music").glob("*.mp3"))[3::4]
    if change == "room":
        return [x for x in sorted(LARGE.glob("rooms/*.wav")) if re.search("Living|Tunnel", x.name)]
    return [CORPORA / "noise" / f"{name}.ogg" for name in ("coffee-shop", "train")]


@cache
def _sound(path: Path) -> np.ndarray:
    return read_audio(path, end=min(60, duration(path)))


@cache
def _recognizer() -> Recognizer:
    recognizer = Recognizer.load("en-base", options=Options(passes=3))
    recognizer.transcribe("examples/male-1.flac")
    return recognizer


def decoded(path: Path, samples: Callable[[], np.ndarray]) -> tuple[list[Piece], float]:
    """The pieces and the CPU seconds that they took; read from `path` after the first time."""
    if path.exists():
        return pickle.loads(path.read_bytes())
    audio, recognizer, pieces = samples(), _recognizer(), []
    started = time.process_time()
    for group in in_groups(segment(audio).stretches()):
        transcripts = recognizer.transcribe_group(cut_out(audio, group), consecutive=True)
        for stretch, transcript in zip(group, transcripts, strict=True):
            pieces.append(Piece(stretch.start, stretch.start + stretch.seconds, transcript))
    found = pieces, time.process_time() - started
    with replacing(path) as temporary:
        temporary.write_bytes(pickle.dumps(found))
    return found
