"""Correcting a head's word times, which are a little late and run into the pauses."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.transcript import Transcript, Word

RATE = 100  # frames a second, as the search has them
HOP = SAMPLE_RATE // RATE
ABOVE_FLOOR, BELOW_PEAK = 10.0, 30.0  # dB; a frame is quiet if it fails either
MOST_AT_START, MOST_AT_END = 8, 16  # frames
# Seconds, as measured on TIMIT: how late a boundary between words is, and how far a word still
# reaches into a pause when the sound's level has trimmed it.
LAG, OVERHANG = 0.01, 0.02


def with_tight_edges(transcript: Transcript, samples: np.ndarray) -> Transcript:
    """Trim words at pauses by the level, each by at most a third of its length at either edge."""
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

    return _moved(transcript, later, earlier)


def without_bias(transcript: Transcript) -> Transcript:
    """Move the boundaries by their usual errors. Those of a very short word stay."""
    words = transcript.words
    starts, ends = {word.start for word in words}, {word.end for word in words}
    fixed = {time for w in words if w.end - w.start < 4 * OVERHANG for time in (w.start, w.end)}
    return _moved(
        transcript,
        {at: round(at + (-LAG if at in ends else OVERHANG), 3) for at in starts - fixed},
        {at: round(at - (LAG if at in starts else OVERHANG), 3) for at in ends - fixed},
    )


def _moved(
    transcript: Transcript, starts: Mapping[float, float], ends: Mapping[float, float]
) -> Transcript:
    def moved(word: Word) -> Word:
        start, end = starts.get(word.start, word.start), ends.get(word.end, word.end)
        return replace(word, start=start, end=end)

    spoken, written = (
        tuple(map(moved, own)) for own in (transcript.words, transcript.written_words)
    )
    return replace(transcript, words=spoken, written_words=written)
