"""Which stretches of an utterance the decoder is asked the language of.

The encoder's output shows the language frame by frame, so a few seconds of it are enough, and
nothing is encoded again.
"""

from itertools import pairwise

import numpy as np

from lvcsr.audio import SAMPLE_RATE

FRAME = SAMPLE_RATE // 50  # samples; the lengths below are in frames of 20 ms
PROBE, BETWEEN_PROBES = 150, 450
LONGEST_WHOLE = 500  # an utterance up to this long is taken to be in one language
SHORTEST_PHRASE, LONGEST_PHRASE = 90, 250
PAUSE = 15  # the level is averaged over this many frames

Stretch = tuple[int, int]  # the first sample, and the one after the last


def probes(samples: np.ndarray) -> list[Stretch]:
    """Return the loudest 3 s in about every 9 s."""
    level = _level(samples)
    if len(level) <= PROBE:
        return [(0, len(samples))]
    count = max(1, round(len(level) / BETWEEN_PROBES))
    firsts = [
        first + int(np.convolve(level[first:stop], np.ones(PROBE), "valid").argmax())
        for first, stop in pairwise(np.linspace(0, len(level), count + 1).astype(int).tolist())
    ]
    return [(first * FRAME, (first + PROBE) * FRAME) for first in firsts]


def phrases(samples: np.ndarray) -> list[Stretch]:
    """Divide all the samples at the quietest places, which is where a language would change."""
    level, cuts = _level(samples), [0]
    if len(level) > LONGEST_WHOLE:
        level = np.convolve(level, np.ones(PAUSE), "same")
        while len(level) - cuts[-1] > LONGEST_PHRASE:
            first = cuts[-1] + SHORTEST_PHRASE
            stop = min(cuts[-1] + LONGEST_PHRASE, len(level) - SHORTEST_PHRASE)
            cuts.append(first + int(level[first:stop].argmin()))
    return list(pairwise([*(cut * FRAME for cut in cuts), len(samples)]))


def _level(samples: np.ndarray) -> np.ndarray:
    """Return each frame's log-power, in which digital silence counts no lower than a pause."""
    frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)[:, ::4]
    power = frames.var(axis=1)
    return np.log(power + 1e-4 * power.max(initial=0) + 1e-20)
