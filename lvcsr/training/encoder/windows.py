"""From labelled utterances to the windows that the encoder sees: joined, sped up and degraded.

Real recordings are cut into pieces of up to 30 s in which speakers take turns, and the encoder's
output depends on the position in its window. So training windows are made to look like that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import soxr

from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.audio import SAMPLE_RATE
from lvcsr.pretrained.whisper.log_mel import HOP
from lvcsr.training.data.degrading import degrade, without_speech

UNLABELLED = -1
CLEAN_SHARE = 0.3  # of the windows are not degraded
SPEEDS = (0.9, 0.95, 1.0, 1.0, 1.05, 1.1, 1.15)  # talk is quicker than reading
ALONE_SHARE = 0.35  # of the windows hold one utterance
JOINED_SECONDS = (8.0, 26.0)
EXCERPT_SHARE = 0.12  # of the utterances also give a window of a word or two
NO_SPEECH_SHARE = 0.06  # of the windows are followed by one without speech


@dataclass(frozen=True)
class Part:
    """An utterance, or some of its words."""

    samples: np.ndarray
    states: np.ndarray  # (len(samples) // HOP,) int32, the tied state of each 10 ms, or UNLABELLED
    words: tuple[str, ...]
    word_frames: np.ndarray  # (words, 2) where each starts and stops; no rows if unlabelled
    sex: str

    def between(self, first: int, stop: int) -> "Part":
        """The frames first:stop, which must cut through no word."""
        inside = (self.word_frames[:, 0] >= first) & (self.word_frames[:, 1] <= stop)
        words = tuple(word for word, kept in zip(self.words, inside, strict=True) if kept)
        samples = self.samples[first * HOP : stop * HOP]
        return Part(
            samples, self.states[first:stop], words, self.word_frames[inside] - first, self.sex
        )


Window = list[Part]  # one after another


def make_windows(
    parts: Sequence[Part], noises: Sequence[np.ndarray], random: np.random.Generator
) -> Iterator[Window]:
    voices = [part.samples for part in parts]
    for window in _joined(
        [_trimmed(parts[i], random) for i in random.permutation(len(parts))], random
    ):
        if random.random() < CLEAN_SHARE:
            yield window
            continue
        window = [_sped_up(part, random.choice(SPEEDS)) for part in window]
        sound = degrade(np.concatenate([part.samples for part in window]), noises, voices, random)
        pieces = np.split(sound, np.cumsum([len(part.samples) for part in window[:-1]], dtype=int))
        yield [replace(part, samples=piece) for part, piece in zip(window, pieces, strict=True)]
        if random.random() < NO_SPEECH_SHARE:
            sound = without_speech(int(random.integers(100, 1200)) * HOP, noises, random)
            yield [_silence(degrade(sound, noises, (), random) if random.random() < 0.5 else sound)]


def _joined(parts: Sequence[Part], random: np.random.Generator) -> Iterator[Window]:
    window: Window = []
    room = 0.0
    for part in parts:
        seconds = len(part.samples) / SAMPLE_RATE
        if seconds > room:
            yield from [window] if window else []
            window, room = (
                [],
                0 if random.random() < ALONE_SHARE else random.uniform(*JOINED_SECONDS),
            )
        gain = 0.05 * 2 ** random.normal(0, 0.5) / (part.samples.std() + 1e-9)
        window.append(replace(part, samples=part.samples * np.float32(gain)))
        room -= seconds
        if len(part.word_frames) and random.random() < EXCERPT_SHARE:
            yield _excerpt(part, random)
    yield from [window] if window else []


def _trimmed(part: Part, random: np.random.Generator) -> Part:
    """With less of its first and last silence, which costs as much to encode as speech does."""
    if not len(part.word_frames):
        return part
    before, after = (2 + random.exponential(18, 2)).astype(int)
    return part.between(max(0, part.word_frames[0, 0] - before), part.word_frames[-1, 1] + after)


def _excerpt(part: Part, random: np.random.Generator) -> Window:
    """A word or two between stretches of the utterance's own background, as a command is said."""
    first = int(random.integers(len(part.words)))
    last = min(first + int(random.integers(2)), len(part.words) - 1)
    quiet = part.samples.reshape(-1, HOP)[part.states < SILENCE_STATES]
    quiet = (
        quiet[np.argsort(quiet.std(axis=1))[: 1 + len(quiet) // 2]]
        if len(quiet)
        else np.zeros((1, HOP), "f4")
    )
    before, after = (
        _silence(quiet[random.integers(len(quiet), size=frames)].ravel())
        for frames in random.integers(3, 45, 2)
    )
    return [before, part.between(part.word_frames[first, 0], part.word_frames[last, 1]), after]


def _silence(samples: np.ndarray) -> Part:
    """Its frames are in the middle state of silence."""
    return Part(samples, np.ones(len(samples) // HOP, np.int32), (), np.zeros((0, 2), int), "")


def _sped_up(part: Part, speed: float) -> Part:
    if speed == 1:
        return part
    samples = soxr.resample(np.pad(part.samples, (0, HOP)), SAMPLE_RATE * speed, SAMPLE_RATE, "LQ")
    frames = max(1, int(len(part.states) / speed))
    source = ((np.arange(frames) + 0.5) * speed).astype(int).clip(max=len(part.states) - 1)
    word_frames = (part.word_frames / speed).astype(int)
    return Part(samples[: frames * HOP], part.states[source], part.words, word_frames, part.sex)
