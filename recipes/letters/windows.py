"""Makes the windows of sound that any-base's head learns from, each with its letters.

    python recipes/letters/windows.py WORK LARGE NOISE...

Sentences of one language are joined and degraded to look like pieces of real recordings. Each
source becomes one file of WORK/windows, so a stopped run resumes.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from lvcsr.aligning.corpus import cut
from lvcsr.audio import SAMPLE_RATE, read_audio, read_stretches
from lvcsr.jobs.commands.align import load_aligner
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lexicon.romanizing import UNREAD, romanize
from lvcsr.lm.normalize import spoken_words
from lvcsr.textfiles import replacing
from lvcsr.training.data.degrading import degrade, without_speech
from lvcsr.training.data.perturb import excerpt, mix
from lvcsr.utterance import Utterance

# The letters of Persian lack its vowels, and those of Cantonese would be Mandarin's. Mandarin is
# one of the languages on which the head is judged.
LEFT_OUT = "fa", "zh-HK", "zh-TW"
ENGLISH = {"train-common-voice.tsv": 450, "train-librispeech.tsv": 160}  # utterances
FRENCH_READER_SECONDS = 200  # at most
SILENT_WINDOWS = 330
ALONE_SHARE, CLEAN_SHARE, OVER_SOUND_SHARE = 0.4, 0.45, 0.12
JOINED_SECONDS = 7.0, 24.0
SPEEDS = 0.9, 1.0, 1.0, 1.1, 1.2  # talk is quicker than reading
FRAME = SAMPLE_RATE // 50

Random = np.random.Generator


class Spelled(NamedTuple):
    samples: np.ndarray
    letters: str


def spelled(samples: np.ndarray, words: Sequence[str], language: str) -> Spelled:
    return Spelled(samples, "".join(romanize(word, language) for word in words))


def sentences(utterances: Sequence[Utterance], language: str) -> Iterator[Spelled]:
    for utterance in utterances:
        text = utterance.text or ""
        words = spoken_words(text) if language == "en" else text.split()
        yield spelled(read_audio(utterance.audio), words, language)


def poems(utterances: Sequence[Utterance]) -> Iterator[Spelled]:
    """Whole French poems, cut into passages by the bundled Gaussian model."""
    texts = [spoken_words(utterance.text or "", "fr") for utterance in utterances]
    aligner = load_aligner("fr", None, "cpu", None, {word for text in texts for word in text})
    seconds = 0.0
    for utterance, text in zip(utterances, texts, strict=True):
        if seconds > FRENCH_READER_SECONDS:
            return
        pieces = list(cut(utterance, aligner.align(utterance, text)))
        sounds = read_stretches(utterance.audio, [(piece.start, piece.end) for piece, _ in pieces])
        for samples, (_, words) in zip(sounds, pieces, strict=True):
            seconds += len(samples) / SAMPLE_RATE
            yield spelled(samples, words, "fr")


def trimmed(samples: np.ndarray, random: Random) -> np.ndarray:
    """Cut most of the first and last silence, which costs as much to encode as speech does."""
    level = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME).std(axis=1)
    level = np.convolve(level, np.ones(5) / 5, "same")
    loud = np.flatnonzero(level >= 0.04 * np.quantile(level, 0.95))
    before, after = (6 + random.exponential(7, 2)).astype(int)
    return samples[max(0, loud[0] - before) * FRAME : (loud[-1] + after) * FRAME]


def joined(parts: Sequence[Spelled], random: Random) -> Iterator[Spelled]:
    window: list[Spelled] = []
    room = 0.0
    for index in [*random.permutation(len(parts)), None]:
        if window and (index is None or len(parts[index].samples) / SAMPLE_RATE > room):
            sounds, letters = zip(*window, strict=True)
            yield Spelled(np.concatenate(sounds), "".join(letters))
            window = []
        if index is None:
            return
        if not window:
            room = 0 if random.random() < ALONE_SHARE else random.uniform(*JOINED_SECONDS)
        samples = trimmed(parts[index].samples, random)
        gain = 0.05 * 2 ** random.normal(0, 0.5) / (samples.std() + 1e-9)
        window.append(Spelled(samples * np.float32(gain), parts[index].letters))
        room -= len(samples) / SAMPLE_RATE


def speech(
    read: Callable[[], Iterator[Spelled]],
    noises: Sequence[np.ndarray],
    sounds: Sequence[np.ndarray],
    random: Random,
) -> Iterator[Spelled]:
    parts = [part for part in read() if part.letters and UNREAD not in part.letters]
    for samples, letters in joined(parts, random):
        if random.random() >= CLEAN_SHARE:
            samples = soxr.resample(samples, SAMPLE_RATE * random.choice(SPEEDS), SAMPLE_RATE, "LQ")
            if random.random() < OVER_SOUND_SHARE:
                samples = np.pad(samples, random.integers(0, 2 * SAMPLE_RATE, 2))
                sound = excerpt(sounds[random.integers(len(sounds))], len(samples), random)
                samples = mix(samples, sound, random.uniform(5, 20))
            else:
                samples = degrade(samples, noises, [part.samples for part in parts], random)
        yield Spelled(samples, letters)


def no_speech(
    noises: Sequence[np.ndarray], sounds: Sequence[np.ndarray], random: Random
) -> Iterator[Spelled]:
    for _ in range(min(SILENT_WINDOWS, len(sounds))):
        length = int(random.uniform(1, 8) * SAMPLE_RATE)
        if random.random() < 0.15:
            yield Spelled(without_speech(length, noises, random), "")
        else:
            yield Spelled(excerpt(sounds[random.integers(len(sounds))], length, random), "")


def training_sounds(large: Path) -> list[np.ndarray]:
    """Three of every four sounds and pieces of music. The music comes often, since it is long."""
    sounds, music = (
        [read_audio(path) for number, path in enumerate(sorted(paths)) if number % 4]
        for paths in (large.glob("sounds/*.ogg"), large.glob("music/*.mp3"))
    )
    return sounds + 12 * music


def sources(large: Path) -> dict[str, Callable[[], Iterator[Spelled]]]:
    found: dict[str, Callable[[], Iterator[Spelled]]] = {}
    languages, readers = defaultdict(list), defaultdict(list)
    for utterance in read_corpus(large / "train-languages.tsv"):
        languages[Path(utterance.audio).parent.name].append(utterance)
    for name, utterances in languages.items():
        if name not in LEFT_OUT:
            found[name] = partial(sentences, utterances, name.partition("-")[0])
    for manifest, count in ENGLISH.items():
        utterances = list(read_corpus(large / manifest))
        chosen = utterances[:: max(1, len(utterances) // count)]
        found[f"en-{Path(manifest).stem}"] = partial(sentences, chosen, "en")
    for utterance in read_corpus(large / "train-french.tsv"):
        readers[utterance.speaker].append(utterance)
    return found | {f"fr-{name}": partial(poems, own) for name, own in readers.items()}


def main() -> None:
    work, large, *noise_files = map(Path, sys.argv[1:])
    noises, sounds = [read_audio(path) for path in noise_files], training_sounds(large)
    makers = {name: partial(speech, read) for name, read in sources(large).items()}
    (work / "windows").mkdir(parents=True, exist_ok=True)
    for seed, (name, make) in enumerate({**makers, "none": no_speech}.items()):
        if (path := work / "windows" / f"{name}.npz").exists():
            continue
        windows = list(make(noises, sounds, np.random.default_rng(seed)))
        scaled = [each.samples / (np.abs(each.samples).max() + 1e-9) * 32000 for each in windows]
        with replacing(path) as temporary, open(temporary, "wb") as stream:
            np.savez(
                stream,
                samples=np.concatenate(scaled).astype(np.int16),
                lengths=list(map(len, scaled)),
                letters=[each.letters for each in windows],
            )
        print(f"{name}: {sum(map(len, scaled)) / SAMPLE_RATE / 60:.1f} minutes", flush=True)


if __name__ == "__main__":
    main()
