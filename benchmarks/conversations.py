"""Recordings with known speakers.

It reads $CORPORA and $LARGE. The many made conversations that serve for tuning are not decoded.
They share their clips, whose speech is cut into words of equal length.
"""

import os
import re
import zlib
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

from lvcsr import Transcript, Word
from lvcsr.audio import SAMPLE_RATE, duration, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.scoring.rttm import read_rttm
from lvcsr.lm.normalize import spoken_words
from lvcsr.options import SEXES
from lvcsr.recording.speakers.embedders.network import FRAME_SECONDS
from lvcsr.recording.speakers.units import runs
from lvcsr.training.data.perturb import convolve, excerpt, mix
from lvcsr.utterance import Utterance

CORPORA = Path(os.environ.get("CORPORA") or os.environ["LVCSR_CORPORA"])
LARGE = Path(os.environ.get("LARGE", CORPORA))
UTTERANCE_SECONDS = (2.5, 12.0)
WORD_SECONDS = 0.32
CHANGES = ("noise", "music", "room")
CONDITIONS = ("noise", "music", "room", "tunnel", "line")  # of a clip that is not "clean"

Said = list[tuple[Utterance, float]]  # each with its seconds


class Clip(NamedTuple):
    utterance: Utterance
    seconds: float
    condition: str = "clean"

    def samples(self) -> np.ndarray:
        samples = samples_of([self[:2]])
        random = np.random.default_rng(zlib.crc32(self.utterance.id.encode()))
        if self.condition in ("room", "tunnel"):
            return in_room(samples, _sound(held_out("room")[self.condition == "tunnel"]))
        if self.condition == "line":
            noise = excerpt(_sound(held_out("noise")[0]), len(samples), random)
            band = butter(6, (300, 3400), "bandpass", fs=SAMPLE_RATE, output="sos")
            return np.float32(sosfilt(band, mix(samples, noise, 20)))
        return samples if self.condition == "clean" else altered(samples, self.condition, random)

    def made_up_words(self, speech: np.ndarray) -> Transcript:
        """Return one sentence, from the (frames,) probability of speech."""
        words, size = [], round(WORD_SECONDS / FRAME_SECONDS)
        for run in runs(speech > 0.5):
            edges = np.linspace(*run, 1 + round((run[1] - run[0]) / size)) * FRAME_SECONDS
            words += [Word("Word", *span, 1.0) for span in pairwise(edges.round(3).tolist())]
        words[-1:] = [replace(word, word="Word.") for word in words[-1:]]
        return Transcript(text="", words=tuple(words), written_words=tuple(words))


@dataclass
class Recording:
    kind: str
    name: str
    samples: Callable[[], np.ndarray] | None
    turns: list[tuple[float, float, str]] | None = None  # who spoke when
    script: list[list[str]] | None = None  # or who said what
    clips: list[Clip] | None = None  # one for each turn, in the place of samples

    @property
    def speakers(self) -> int:
        """Their number, without anybody who says only a word."""
        if self.turns:
            return len({speaker for _, _, speaker in self.turns})
        words: dict[str, int] = defaultdict(int)
        for speaker, text in self.script:
            words[speaker] += len(text.split())
        return sum(count > 1 for count in words.values())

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
    for manifest in "dev-interview", "dev-clinic", "train-clinic":
        for each in read_corpus(CORPORA / f"real/{manifest}.tsv"):
            lines = each.audio.with_suffix(".turns.tsv").read_text("utf-8").splitlines()[1:]
            kind, script = manifest.removeprefix("dev-"), [line.split("\t") for line in lines]
            yield Recording(kind, each.id, partial(read_audio, each.audio), script=script)
    for kind in "turns", "meetings":
        for path in sorted((CORPORA / "real" / kind).glob("*.rttm")):
            (channels,) = read_rttm(path).values()
            turns = [tuple(turn) for own in channels.values() for turn in own]
            yield Recording(kind, path.stem, partial(read_audio, path.with_suffix(".flac")), turns)


def for_tuning(seed: int, rounds: int = 40) -> Iterator[Recording]:
    """Conversations of one to six speakers in many conditions, and readers whose sound changes."""
    random = np.random.default_rng(seed)
    books, timit = by_speaker(CORPORA / "dev.tsv"), by_speaker(CORPORA / "real/dev-timit.tsv")
    caller = [by_speaker(CORPORA / "real/dev-calls.tsv")[0][:70]]
    manifests = [LARGE / f"dev-{name}.tsv" for name in ("common-voice", "de", "es", "ru", "tr")]
    clips = [own for path in (*manifests, CORPORA / "french/dev.tsv") for own in by_speaker(path)]
    clips = [own[:8] for own in clips if len(own) > 2]

    def pick(items: list, count: int | None = None) -> list:
        return [items[place] for place in random.permutation(len(items))[:count]]

    def some(own: Said, seconds: float, condition: str = "clean") -> list[Clip]:
        if condition != "clean":  # only a few utterances, so that few must be embedded
            places = np.linspace(0, len(own) - 1, 4 if own in clips else 10).round()
            own = [own[int(place)] for place in np.unique(places)]
        return [Clip(*each, condition) for each in _some(own, seconds, random)]

    def talk(people: list[Said], seconds: float, fall: float, condition: str = "clean") -> list:
        parts = (some(own, seconds * fall**rank, condition) for rank, own in enumerate(people))
        return pick([clip for part in parts for clip in part])

    for n in range(rounds):
        condition, pool = CONDITIONS[n % 5], (books, clips, timit)[n % 3]
        if n % 4 < 2 and pool is not clips:
            pool = [own for own in pool if own[0][0].sex == SEXES[n % 2]]
        (reader,) = pick(2 * (books + caller) + timit if n % 4 else clips, 1)
        read = some(reader, random.uniform(20, 60), condition)
        half = len(read) // 2
        said = {
            "books": talk(pick(books, 1 + n % 6), random.uniform(25, 75), 0.6),
            "clips": talk(pick(clips, 1 + n % 6), 25, 0.6),
            "one-line": talk(pick(pool, 1 + n // 3 % 4), 40, 0.8, condition),
            "changed": [Clip(*each[:2]) for each in read[:half]] + read[half:],
        }
        first, second = pick(pool, 2)  # these resemble a reader whose sound changes
        said["handover"] = some(first, 20) + some(second, 20, condition if n % 4 else "clean")
        if n % 2:
            said["one-studio"] = talk(pick(timit, 2 + n // 2 % 3), 25, 0.8)
        else:  # a host, at times over music, and guests who say a sentence or two
            (host,) = pick(books + 3 * caller, 1)
            turns = [[clip] for clip in pick(some(host, 50) + some(host, 20, "music"))]
            for guest in pick(clips, n % 5):
                where = random.choice(["clean", "clean", "noise", "room", "line"])
                turns.insert(random.integers(len(turns)), some(guest, random.uniform(5, 15), where))
            said["on-air"] = [clip for turn in turns for clip in turn]
        if n % 5 == 0:
            said["long"] = talk(pick(books, 1 + n // 5 % 4) + caller[: n % 2], 600, 1)
        for kind, own in said.items():
            yield Recording(kind, f"{kind}-{n}", None, _turns([x[:2] for x in own]), clips=own)


def unseen() -> Iterator[Recording]:
    """Conversations and changes of sound with test-clean's speakers, for reporting only."""
    books = by_speaker(LARGE / "test-clean.tsv")
    for speakers, seed in product(range(2, 7), range(2)):
        yield made(
            "unseen", f"{speakers}-{seed}", conversation(books, speakers, seed, 45), samples_of
        )
    for number, own in enumerate(books[::2]):
        said, change = _some(own, 25, np.random.default_rng(number)), CHANGES[number % 3]
        mixer = partial(changed, change=change, seed=100 + number)
        yield made("unseen-changed", f"{change}-{number}", said, mixer)


def made(kind: str, name: str, said: Said, mixer: Callable) -> Recording:
    return Recording(kind, f"{kind}-{name}", partial(mixer, said), _turns(said))


def _turns(said: Said) -> list[tuple[float, float, str]]:
    ends = np.cumsum([seconds for _, seconds in said]).tolist()
    return [(end - n, end, each.speaker) for (each, n), end in zip(said, ends, strict=True)]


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


def _some(utterances: Said, seconds: float, random: np.random.Generator) -> Said:
    shuffled = [utterances[i] for i in random.permutation(len(utterances))]
    return shuffled[: 1 + np.searchsorted(np.cumsum([length for _, length in shuffled]), seconds)]


def samples_of(said: Said) -> np.ndarray:
    """At one loudness, so that the level tells nothing."""
    parts = [_sound(utterance.audio) for utterance, _ in said]
    parts = [part * np.float32(0.03 / part.std()) for part in parts]
    lengths = [round(seconds * SAMPLE_RATE) for _, seconds in said]
    return np.concatenate([np.resize(part, n) for part, n in zip(parts, lengths, strict=True)])


def changed(said: Said, change: str, seed: int) -> np.ndarray:
    """With noise, music or another room from half-way."""
    first, second = np.array_split(samples_of(said), 2)
    return np.append(first, altered(second, change, np.random.default_rng(seed)))


def altered(samples: np.ndarray, change: str, random: np.random.Generator) -> np.ndarray:
    """Noise and music are 5 to 15 dB below the speech."""
    sound = _sound(random.choice(held_out(change)))
    if change == "room":
        return in_room(samples, sound)
    return mix(samples, excerpt(sound, len(samples), random), random.uniform(5, 15))


def in_room(samples: np.ndarray, response: np.ndarray) -> np.ndarray:
    heard = convolve(samples, response[np.abs(response).argmax() :][:SAMPLE_RATE])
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
