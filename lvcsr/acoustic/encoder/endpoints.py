"""Word edges at pauses. A head lets a word run into the quiet, so the sound's level trims it."""

from dataclasses import replace

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.transcript import Transcript, Word

RATE = 100  # frames a second, as the search has them
HOP = SAMPLE_RATE // RATE
ABOVE_FLOOR, BELOW_PEAK = 10.0, 30.0  # dB; a frame is quiet if it fails either
MOST_AT_START, MOST_AT_END = 8, 16  # frames


def with_tight_edges(transcript: Transcript, samples: np.ndarray) -> Transcript:
    """No word loses more than a third of its length at either edge."""
    if not (words := transcript.words):
        return transcript
    frames = samples[: len(samples) // HOP * HOP].reshape(-1, HOP)
    level = 10 * np.log10(np.diff(frames).var(axis=1) + 0.05 * frames.var(axis=1) + 1e-12)
    floor = np.percentile(level, 5) + ABOVE_FLOOR
    starts, ends = {word.start for word in words}, {word.end for word in words}
    later, earlier = {}, {}
    for word in words:
        own = level[round(word.start * RATE) : round(word.end * RATE)]
        loud = own > max(floor, own.max(initial=floor) - BELOW_PEAK)
        if loud.any() and word.start not in ends:
            quiet = min(int(loud.argmax()), MOST_AT_START, len(own) // 3)
            later[word.start] = round(word.start + quiet / RATE, 3)
        if loud.any() and word.end not in starts:
            quiet = min(int(loud[::-1].argmax()), MOST_AT_END, len(own) // 3)
            earlier[word.end] = round(word.end - quiet / RATE, 3)

    def moved(word: Word) -> Word:
        start, end = later.get(word.start, word.start), earlier.get(word.end, word.end)
        return replace(word, start=start, end=end)

    spoken, written = (tuple(map(moved, own)) for own in (words, transcript.written_words))
    return replace(transcript, words=spoken, written_words=written)
