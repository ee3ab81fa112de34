"""Stand-ins for the silence with which Whisper pads its input to 30 seconds.

Attention to the padding matters, but the padding's keys and values hardly depend on the speech
before it. So they are computed once, and those that are alike are merged into one key, which
carries the logarithm of their count as a bias. The result is called a tail.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from lvcsr.audio import SAMPLE_RATE
from lvcsr.pretrained.whisper.checkpoint import HEAD_SIZE
from lvcsr.runtime.cache import Arrays, cached_arrays, let_go

VERSION = 3  # raise it when tails change, since they are cached
MAX_FRAMES = 1500  # the length of the table of positions: 30 s
MERGED_KEYS = 48  # for each head
STEP = 100  # frames between the places at which a tail can start
ROUNDS = 8  # of k-means
SPEECH = Path(__file__).with_name("speech.flac")  # female-1, male-3 and female-4 of examples/
# The padding does tell short speech from long. These are the seconds of SPEECH that stand in for
# the input, each with the starts that it serves.
STAND_INS = {1.5: range(1, 2), 3.5: range(2, 4), 7.5: range(4, 7), 12.5: range(7, 15)}


class Tail(NamedTuple):
    """The merged keys of the padding after some frames, for each layer."""

    rows: np.ndarray  # (layers, MERGED_KEYS, 2 * width): each a key and its value
    bias: np.ndarray  # (layers, heads, MERGED_KEYS)


class Tails:
    """The tails for every length of input. They are made once for each `key`, and cached.

    `project` pads samples, and gives each layer's (MAX_FRAMES, 2 * width) keys and values.
    """

    def __init__(self, key: object, project: Callable[[np.ndarray], Iterable[np.ndarray]]) -> None:
        self._arrays = cached_arrays("tails", (VERSION, key), lambda: _make_tails(project))

    def after(self, frames: int) -> Tail:
        """Return the tail that follows this many frames. Nothing follows 30 s."""
        rows, bias = self._arrays["rows"], self._arrays["bias"]
        let_go(rows)  # only one of the 14 is needed at a time
        index = max(round(frames / STEP), 1) - 1
        if index < len(rows):
            return Tail(rows[index], bias[index])
        return Tail(rows[0, :, :0], bias[0, :, :, :0])


def _make_tails(project: Callable[[np.ndarray], Iterable[np.ndarray]]) -> Arrays:
    speech = soundfile.read(SPEECH, dtype="float32")[0]
    parts = []
    for seconds, starts in STAND_INS.items():
        layers = [_merged(rows, starts) for rows in project(speech[: int(seconds * SAMPLE_RATE)])]
        parts.append([np.stack(arrays, axis=1) for arrays in zip(*layers, strict=True)])
    rows, counts = map(np.concatenate, zip(*parts, strict=True))
    return {"rows": rows, "bias": np.log(counts + np.float32(1e-20))}


def _merged(rows: np.ndarray, starts: range) -> tuple[np.ndarray, np.ndarray]:
    """Return one layer's merged rows and their counts, from each start on."""
    by_head = rows.reshape(len(rows), 2, -1, HEAD_SIZE).transpose(1, 2, 0, 3)
    first, merged, counts = starts[0] * STEP, [], []
    members = np.array([_clusters(keys[first:].copy()) for keys in by_head[0]])
    for start in range(first, starts.stop * STEP, STEP):
        own = members[..., start - first :]
        counts.append(own.sum(axis=2))
        means = own @ by_head[:, :, start:] / np.maximum(counts[-1][..., None], 1)
        merged.append(means.transpose(2, 0, 1, 3).reshape(MERGED_KEYS, -1))
    return np.array(merged, np.float32), np.array(counts, np.float32)


def _clusters(keys: np.ndarray) -> np.ndarray:
    """Return the (MERGED_KEYS, rows) one-hot membership of (rows, size) keys, by k-means."""
    centres = keys[np.linspace(0, len(keys) - 1, MERGED_KEYS).astype(int)]
    for _ in range(ROUNDS):
        nearest = (keys @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        members = (nearest == np.arange(MERGED_KEYS)[:, None]).astype(np.float32)
        centres = members @ keys / np.maximum(members.sum(axis=1, keepdims=True), 1)
    return members
