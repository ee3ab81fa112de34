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
from lvcsr.training.data.degrading import NO_SURROUNDINGS, degrade, without_speech
from lvcsr.training.data.surroundings import Surroundings
from lvcsr.training.data.tempo import at_tempo

HOP = SAMPLE_RATE // 100  # samples from one label to the next
UNLABELLED = -1
CLEAN_SHARE = 0.3  # of the windows are not degraded
SPEEDS = (0.9, 0.95, 1.0, 1.0, 1.05, 1.1)  # these also change the pitch
# Talk is quicker than reading, so some of the utterances that are slow get a faster tempo.
FAST_SHARE, FAST_TEMPOS, SLOW_LETTERS_PER_SECOND = 0.35, (1.15, 1.45), 15.0
LONE_TEMPOS = (0.7, 0.85, 1.0, 1.0)
UNEVEN_SHARE = 0.3  # of the windows of several utterances have some turned down
DROP_DECIBELS = (8.0, 30.0)
ALONE_SHARE = 0.35  # of the windows hold one utterance
JOINED_SECONDS = (10.0, 29.0)
EXCERPT_SHARE = 0.35  # of the utterances also give a window of a word or two
NO_SPEECH_SHARE = 0.15  # of the degraded windows are followed by one without speech
NO_SPEECH_FRAMES = (100, 800)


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
    parts: Sequence[Part],
    noises: Sequence[np.ndarray],
    random: np.random.Generator,
    surroundings: Surroundings = NO_SURROUNDINGS,
) -> Iterator[Window]:
    """Yield windows that hold each part once, and others with lone words or with no speech."""
    voices = [part.samples for part in parts]
    shuffled = [_trimmed(parts[i], random) for i in random.permutation(len(parts))]
    for window in _joined(shuffled, random):
        quietest = 0.0
        if (
            len(window) > 1
            and all(part.words for part in window)
            and random.random() < UNEVEN_SHARE
        ):
            window, quietest = _uneven(window, random)
        if random.random() < CLEAN_SHARE:
            yield window
            continue
        window = [_sped_up(part, random.choice(SPEEDS)) for part in window]
        sound = np.concatenate([part.samples for part in window])
        sound = degrade(sound, noises, voices, random, surroundings, quietest)
        pieces = np.split(sound, np.cumsum([len(part.samples) for part in window[:-1]], dtype=int))
        yield [replace(part, samples=piece) for part, piece in zip(window, pieces, strict=True)]
        if random.random() < NO_SPEECH_SHARE:
            length = int(random.integers(*NO_SPEECH_FRAMES)) * HOP
            sound = without_speech(length, noises, random, surroundings)
            yield [_silence(degrade(sound, noises, (), random) if random.random() < 0.5 else sound)]


def _joined(parts: Sequence[Part], random: np.random.Generator) -> Iterator[Window]:
    window: Window = []
    room = 0.0
    for read in parts:
        is_hurried = _is_slow(read) and random.random() < FAST_SHARE
        part = _at_tempo(read, random.uniform(*FAST_TEMPOS)) if is_hurried else read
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
            yield _excerpt(read, random)
    yield from [window] if window else []


def _is_slow(part: Part) -> bool:
    """Return whether its words would still have time for all their states at a faster tempo."""
    seconds = np.diff(part.word_frames).sum() * HOP / SAMPLE_RATE
    return bool(sum(map(len, part.words)) < SLOW_LETTERS_PER_SECOND * seconds)


def _trimmed(part: Part, random: np.random.Generator) -> Part:
    """With less of its first and last silence, which costs as much to encode as speech does."""
    if not len(part.word_frames):
        return part
    before, after = (2 + random.exponential(18, 2)).astype(int)
    return part.between(max(0, part.word_frames[0, 0] - before), part.word_frames[-1, 1] + after)


def _uneven(window: Window, random: np.random.Generator) -> tuple[Window, float]:
    """Turn some of the parts down, and put a soft word or two after the first.

    Also return by how many decibels the quietest was turned down.
    """
    drops = random.uniform(*DROP_DECIBELS, len(window)) * (random.random(len(window)) < 0.5)
    drops[random.integers(len(window))] = 0
    if len(window[-1].word_frames):
        answer = _excerpt(window[-1], random)
        drops = np.insert(drops, 1, np.full(len(answer), random.uniform(*DROP_DECIBELS)))
        window = [window[0], *answer, *window[1:]]
    gains = (10 ** (-drops / 20)).astype(np.float32)
    pairs = zip(window, gains, strict=True)
    return [replace(part, samples=part.samples * gain) for part, gain in pairs], float(drops.max())


def _excerpt(part: Part, random: np.random.Generator) -> Window:
    """Return a word or two between stretches of their own background, as a command is said.

    A word that is said alone is long and ends in a pause, so such words are preferred.
    """
    starts, stops = part.word_frames.T
    pauses = np.concatenate([[True], starts[1:] > stops[:-1], [True]])
    merit = (stops - starts).clip(1, 35) ** 2.0 * (1 + 2 * pauses[:-1]) * (1 + 4 * pauses[1:])
    merit /= np.maximum([len(word) - 3 for word in part.words], 1)  # most commands are short
    last = int(random.choice(len(merit), p=merit / merit.sum()))
    first = max(0, last - int(random.random() < 0.25))
    said = _at_tempo(part.between(starts[first], stops[last]), random.choice(LONE_TEMPOS))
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
    return [before, said, after]


def _silence(samples: np.ndarray) -> Part:
    """Its frames are in the middle state of silence."""
    return Part(samples, np.ones(len(samples) // HOP, np.int32), (), np.zeros((0, 2), int), "")


def _sped_up(part: Part, speed: float) -> Part:
    if speed == 1:
        return part
    samples = soxr.resample(np.pad(part.samples, (0, HOP)), SAMPLE_RATE * speed, SAMPLE_RATE, "LQ")
    return _retimed(part, samples, speed)


def _at_tempo(part: Part, tempo: float) -> Part:
    if tempo == 1:
        return part
    return _retimed(part, at_tempo(np.pad(part.samples, (0, HOP)), tempo), tempo)


def _retimed(part: Part, samples: np.ndarray, speed: float) -> Part:
    """Return the part with these samples, which are `speed` times as fast as its own."""
    frames = max(1, int(len(part.states) / speed))
    source = ((np.arange(frames) + 0.5) * speed).astype(int).clip(max=len(part.states) - 1)
    word_frames = (part.word_frames / speed).astype(int)
    return Part(samples[: frames * HOP], part.states[source], part.words, word_frames, part.sex)
