"""A first layer for a new encoder that does what a trained head's does on its own encoder.

Both encoders hear the same windows, and the layer is solved by least squares. Each frame then gives
512 values to learn from, in place of one label, so an hour of speech is enough.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lvcsr.acoustic.encoder.head import affine, load_head
from lvcsr.model.folder import HEAD, ModelFolder
from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.training.encoder.shards import Encoding, Shard, encode_shard

MOST_SHARDS = 4
FRAMES_AT_ONCE = 4096
RIDGE = 1e-3  # for each frame

OnEach = Callable[[Sequence[Shard], Callable[[Shard], None]], None]


def imitated_input(
    model: ModelFolder,
    checkpoint: Checkpoint,
    encoding: Encoding,
    shards: Sequence[Shard],
    fixed: Mapping[str, np.ndarray],
    on_each: OnEach,
) -> np.ndarray:
    """(inputs + 1, HIDDEN) for the encoder of `shards`. `checkpoint` is that of `model`."""
    shards = shards[:: -(-len(shards) // MOST_SHARDS)]
    # A shard's name seeds its windows, so one of the same name holds the same sound.
    folder = shards[0].stem.with_name(checkpoint.digest[:12])
    twins = [replace(shard, stem=folder / shard.stem.name) for shard in shards]
    as_theirs = replace(encoding, checkpoint=checkpoint, tail=model.tail)
    on_each(twins, partial(encode_shard, as_theirs))
    theirs = load_head(model.file(HEAD))[0].weights
    size = len(fixed["mean"]) + 1
    squares, products = np.zeros((size, size)), np.zeros((size, theirs["input"].shape[1]))
    for shard, twin in zip(shards, twins, strict=True):
        for first in range(0, len(shard.inputs()), FRAMES_AT_ONCE):
            frames = slice(first, first + FRAMES_AT_ONCE)
            x = np.pad(_standardized(shard, frames, fixed), ((0, 0), (0, 1)), constant_values=1)
            squares += x.T @ x
            products += x.T @ affine(_standardized(twin, frames, theirs), theirs["input"])
    squares += RIDGE * squares[-1, -1] * np.eye(size)
    return np.linalg.solve(squares, products).astype(np.float32)


def _standardized(shard: Shard, frames: slice, weights: Mapping[str, np.ndarray]) -> np.ndarray:
    index = shard.index()
    inputs = shard.inputs()[frames] * index["step"] + index["low"]
    return ((inputs - weights["mean"]) * weights["scale"]).astype(np.float32)
