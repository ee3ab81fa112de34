"""The units that are given speakers: words, and stretches of speech in which none was recognized.

A worker makes those of a piece. They travel with its transcript, packed, until pieces are joined.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.voices import VoiceFrames
from lvcsr.recording.speakers.embedders.network import FRAME_SECONDS, STRIDE
from lvcsr.recording.speakers.embeddings import Embeddings, concatenate
from lvcsr.words import Word

SPEECH = 0.35  # the probability from which a frame counts
LEAST_WEIGHT = 0.05  # of a frame in a word, which the recognizer took for speech
WORDLESS_FRAMES = (5, 15)  # the least and the most in a unit without a word
_HEADER = struct.Struct("<4I")  # the numbers of words, units, columns and frames


class Units(NamedTuple):
    """The words come first, in their own order, and then the units without words."""

    words: int
    times: np.ndarray  # (units, 2) starts and ends, in seconds
    embeddings: Embeddings
    activity: np.ndarray  # (frames, 2) the probabilities of speech, and of two voices at once

    def packed(self) -> bytes:
        header = _HEADER.pack(self.words, *self.embeddings.vectors.shape, len(self.activity))
        table = np.column_stack(self.embeddings).astype("<f2")
        activity = (self.activity * 255).round().astype("u1")
        return header + self.times.astype("<f4").tobytes() + table.tobytes() + activity.tobytes()


def unpack(packed: bytes) -> Units:
    words, units, columns, frames = _HEADER.unpack_from(packed)
    layout = [("", "<f4", (units, 2)), ("", "<f2", (units, 1 + columns)), ("", "u1", (frames, 2))]
    stored = np.frombuffer(packed, layout, 1, _HEADER.size)[0]
    times, table, activity = (np.array(stored[place], np.float32) for place in range(3))
    return Units(words, times, Embeddings(table[:, 0], table[:, 1:]), activity / 255)


def units_of(frames: VoiceFrames, words: Sequence[Word], heard: np.ndarray | None = None) -> Units:
    """Each word takes the frames that are centred within it, and at least one.

    `heard` is the acoustic model's probability of speech, every 10 ms. The embedder alone takes
    much noise for speech.
    """
    count, speech = len(frames.speech), frames.speech
    if heard is not None and len(heard):
        speech = speech * heard.take(np.arange(count * STRIDE), mode="clip").reshape(
            count, -1
        ).mean(1)
    times = np.array([(word.start, word.end) for word in words]).reshape(-1, 2)
    spans = np.ceil(times / FRAME_SECONDS - 0.501).astype(int)
    spans[:, 0] = spans[:, 0].clip(0, count - 1)
    spans[:, 1] = spans[:, 1].clip(spans[:, 0] + 1, count)
    is_wordless = speech > SPEECH
    for first, stop in spans:
        is_wordless[first:stop] = False
    wordless = _cut_short(runs(is_wordless))
    spans = np.vstack([spans, wordless])
    weights = np.maximum(frames.speech, LEAST_WEIGHT) * np.float32(FRAME_SECONDS)
    taken = np.concatenate([np.zeros(0, int), *(np.arange(*span) for span in spans)])
    owners = np.repeat(np.arange(len(spans)), spans[:, 1] - spans[:, 0])
    return Units(
        words=len(words),
        times=np.vstack([times, wordless * FRAME_SECONDS]),
        embeddings=Embeddings(weights, frames.vectors).take(taken).pooled(owners),
        activity=np.column_stack([speech, frames.overlap]),
    )


def join_units(pieces: Sequence[tuple[float, Units]]) -> Units:
    """Return the units of a recording, from at least one piece that starts at the given seconds."""
    firsts = [round(start / FRAME_SECONDS) for start, _ in pieces]
    parts = [part for _, part in pieces]
    stops = [first + len(part.activity) for first, part in zip(firsts, parts, strict=True)]
    activity = np.zeros((max(stops), 2), np.float32)
    for first, stop, part in zip(firsts, stops, parts, strict=True):
        activity[first:stop] = np.maximum(activity[first:stop], part.activity)
    is_wordless = np.concatenate([np.arange(len(part.times)) >= part.words for part in parts])
    order = np.argsort(is_wordless, kind="stable")
    times = np.vstack([part.times.astype(float) + start for start, part in pieces])
    embeddings = concatenate([part.embeddings for part in parts]).take(order)
    return Units(sum(part.words for part in parts), times[order], embeddings, activity)


def runs(is_set: np.ndarray) -> np.ndarray:
    """(runs, 2): where each run of true values starts, and where it stops."""
    return np.flatnonzero(np.diff(is_set, prepend=False, append=False)).reshape(-1, 2)


def _cut_short(spans: np.ndarray) -> np.ndarray:
    least, most = WORDLESS_FRAMES
    parts = [np.zeros((0, 2), int)]
    for first, stop in spans[spans[:, 1] - spans[:, 0] >= least]:
        edges = np.linspace(first, stop, 1 - (first - stop) // most).astype(int)
        parts.append(np.column_stack([edges[:-1], edges[1:]]))
    return np.vstack(parts)
