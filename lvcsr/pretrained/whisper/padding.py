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

MAX_FRAMES = 1500  # the length of the table of positions: 30 s
MERGED_KEYS = 48  # for each head
STEP = 100  # frames between the places at which a tail can start
ROUNDS = 8  # of k-means
SPEECH = Path(__file__).with_name("speech.flac")  # female-1, male-3 and female-4 of examples/
# The padding does tell short speech from long. These are the seconds of SPEECH that stand in for
# the input, each with the starts that it serves.
STAND_INS = {1.5: range(1, 2), 3.5: range(2, 4), 7.5: range(4, 7), 12.5: range(7, 15)}


class Tails(NamedTuple):
    """Merged keys of the padding. Index each array with `tail_index` first."""

    keys: np.ndarray  # (starts, layers, heads, MERGED_KEYS, size)
    values: np.ndarray  # the same
    bias: np.ndarray  # (starts, layers, heads, MERGED_KEYS)


def tail_index(frames: int) -> int:
    """Return which tail follows this many frames. The last is empty, as nothing follows 30 s."""
    return max(round(frames / STEP), 1) - 1


def make_tails(project: Callable[[np.ndarray], Iterable[tuple[np.ndarray, np.ndarray]]]) -> Tails:
    """`project` pads samples, and gives each layer's (heads, MAX_FRAMES, size) keys and values."""
    speech = soundfile.read(SPEECH, dtype="float32")[0]
    parts = []
    for seconds, starts in STAND_INS.items():
        layers = [_merged(*both, starts) for both in project(speech[: int(seconds * SAMPLE_RATE)])]
        parts.append([np.stack(arrays, axis=1) for arrays in zip(*layers, strict=True)])
    keys, values, counts = (
        np.concatenate([*arrays, np.zeros_like(arrays[0][:1])])
        for arrays in zip(*parts, strict=True)
    )
    return Tails(keys, values, np.log(counts + np.float32(1e-20)))


def _merged(keys: np.ndarray, values: np.ndarray, starts: range) -> list[np.ndarray]:
    """Return one layer's merged keys, merged values and their counts, from each start on."""
    first, tails = starts[0] * STEP, []
    members = np.array([_clusters(head[first:]) for head in keys])
    for start in range(first, starts.stop * STEP, STEP):
        own = members[..., start - first :]
        counts = own.sum(axis=2)
        shares = own / np.maximum(counts[..., None], 1)
        tails.append((shares @ keys[:, start:], shares @ values[:, start:], counts))
    return [np.array(arrays, np.float32) for arrays in zip(*tails, strict=True)]


def _clusters(keys: np.ndarray) -> np.ndarray:
    """Return the (MERGED_KEYS, rows) one-hot membership of (rows, size) keys, by k-means."""
    centres = keys[np.linspace(0, len(keys) - 1, MERGED_KEYS).astype(int)]
    for _ in range(ROUNDS):
        nearest = (keys @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        members = (nearest == np.arange(MERGED_KEYS)[:, None]).astype(np.float32)
        centres = members @ keys / np.maximum(members.sum(axis=1, keepdims=True), 1)
    return members
