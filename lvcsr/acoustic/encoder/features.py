"""What the head and the gender identifier take from the encoder's layers."""

from collections.abc import Sequence

import numpy as np

from lvcsr.quantized import norm


def layer_norm(x: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and variance 1."""
    return norm.layer_norm(x, np.array([[1], [0]], np.float32).repeat(x.shape[1], axis=1))


def head_layers(layers: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return the layers at two thirds, five sixths and all of the depth."""
    depth = len(layers) - 1
    return [layers[round(depth * sixths / 6)] for sixths in (4, 5, 6)]


def head_inputs(layers: Sequence[np.ndarray]) -> np.ndarray:
    """Return (frames, 3 * width): the `head_layers`, normalized and side by side."""
    return np.hstack([layer_norm(layer) for layer in head_layers(layers)])


def voice_summary(
    layers: Sequence[np.ndarray], samples: np.ndarray, frame_samples: int
) -> np.ndarray:
    """(2 * width,) the mean of the convolutions and the first layer, which still hold the voice.

    It is taken over the louder half of the frames of `samples`, at whose start the layers start.
    """
    frames = min(len(samples) // frame_samples, len(layers[0]))
    if not frames:
        return np.zeros(2 * layers[0].shape[1], np.float32)
    power = np.diff(samples[: frames * frame_samples].reshape(frames, frame_samples)).var(axis=1)
    loud = np.flatnonzero(power >= np.median(power))
    return np.concatenate([layer_norm(layer[loud]).mean(axis=0) for layer in layers[:2]])
