"""The tail: what the encoder would have given for the silence up to 30 seconds.

The decoder learnt on padded audio, and knows by the padding where the speech ends. The encoder's
output for padding hardly depends on the speech before it, so it is worked out once. Keys that are
alike are merged into one, which carries the logarithm of their count as a bias.
"""

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.pretrained.whisper.encoder import MAX_FRAMES, Encoder
from lvcsr.pretrained.whisper.network import DecoderNetwork, Memory
from lvcsr.runtime.cache import Arrays, cached_arrays

VERSION = 1
MERGED_KEYS = 48  # for each head
STEP = 100  # frames between the places at which a tail can start
ROUNDS = 8  # of k-means


class Tail:
    def __init__(self, encoder: Encoder, network: DecoderNetwork) -> None:
        self._network = network
        key = VERSION, MERGED_KEYS, encoder.checkpoint.digest, encoder.device
        self._merged = cached_arrays("tail", key, lambda: _merged(encoder, network))

    def memory(self, encoded: np.ndarray) -> Memory:
        """Of the encoder's (frames, width) last layer, followed by the tail from there on."""
        start = min(round(len(encoded) / STEP), MAX_FRAMES // STEP - 1)
        tail_keys, tail_values, counts = (
            self._merged[n][start] for n in ("keys", "values", "counts")
        )
        keys, values = self._network.keys_and_values(encoded)
        bias = np.pad(np.log(counts + 1e-20), ((0, 0), (0, 0), (len(encoded), 0)))[:, :, None]
        return Memory(
            [np.concatenate([a.mT, b.mT], axis=2) for a, b in zip(keys, tail_keys, strict=True)],
            [np.concatenate(both, axis=1) for both in zip(values, tail_values, strict=True)],
            list(bias),
        )


def _merged(encoder: Encoder, network: DecoderNetwork) -> Arrays:
    """`keys` and `values` are (starts, layers, heads, MERGED_KEYS, size), with `counts`."""
    padded = np.mean([encoder.padded(sound, MAX_FRAMES)[-1] for sound in _buzzes()], axis=0)
    keys, values = map(np.array, network.keys_and_values(padded))
    members = np.array([[_clusters(head[STEP // 2 :]) for head in layer] for layer in keys])
    members = np.pad(members, ((0, 0), (0, 0), (0, 0), (STEP // 2, 0)))  # those hold the buzz
    merged: dict[str, list[np.ndarray]] = {"keys": [], "values": [], "counts": []}
    for start in range(0, MAX_FRAMES, STEP):
        own = members[..., start:]
        merged["counts"].append(own.sum(axis=3))
        shares = own / np.maximum(own.sum(axis=3, keepdims=True), 1)
        merged["keys"].append(shares @ keys[:, :, start:])
        merged["values"].append(shares @ values[:, :, start:])
    return {name: np.array(arrays, np.float32) for name, arrays in merged.items()}


def _buzzes() -> list[np.ndarray]:
    """Short sounds like a voice, which stand in for the speech."""
    seconds = np.arange(SAMPLE_RATE * 3 // 4) / SAMPLE_RATE
    swell = np.sin(2 * np.pi * 2 * seconds) ** 2
    return [swell * ((pitch * seconds * (1 - seconds / 6)) % 1 - 0.5) for pitch in (120, 220)]


def _clusters(keys: np.ndarray) -> np.ndarray:
    """(MERGED_KEYS, rows) one-hot membership of (rows, size) keys, by k-means."""
    centres = keys[np.linspace(0, len(keys) - 1, MERGED_KEYS).astype(int)]
    for _ in range(ROUNDS):
        nearest = (keys @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        members = (nearest == np.arange(MERGED_KEYS)[:, None]).astype(np.float32)
        centres = members @ keys / np.maximum(members.sum(axis=1, keepdims=True), 1)
    return members
