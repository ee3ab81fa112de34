"""Batches of crops from the shards. Frames stay on disk, whatever the size of the corpus."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lvcsr.options import SEXES
from lvcsr.training.encoder.shards import Shard

CROPS, CROP_FRAMES = 64, 64
GENDERLESS_SHARE = 0.3  # of the crops go without their gender, which trains `--gender none`
OPEN_SHARDS = 200


class Batch(NamedTuple):
    inputs: np.ndarray  # (crops, frames, inputs) float32, standardized
    genders: np.ndarray  # (crops, frames, 2) float32, one-hot or zero
    labels: np.ndarray  # (crops, frames, steps of 10 ms) int64


class _Open(NamedTuple):
    inputs: np.memmap
    gain: np.ndarray  # with `offset`, from stored bytes to standardized inputs
    offset: np.ndarray
    labels: np.ndarray
    genders: np.ndarray  # (frames,) int8, of SEXES, or past them


def _crop(inputs: np.memmap, first: int) -> np.ndarray:
    """Read from the file: through the map, the system would read and keep several times as much."""
    width = inputs.shape[1]
    offset = inputs.offset + first * width
    stored = np.fromfile(str(inputs.filename), np.uint8, CROP_FRAMES * width, offset=offset)
    return np.resize(stored, (CROP_FRAMES, width))  # a shorter shard is repeated


class Batches:
    """Batch n is always the same, and an epoch holds each frame about once."""

    def __init__(
        self, shards: Sequence[Shard], labels: str, fixed: dict[str, np.ndarray], seed: int
    ) -> None:
        """`labels` names their version, and `fixed` has `mean`, `scale` and `identifier`."""
        self._shards, self._labels, self._fixed, self._seed = shards, labels, fixed, seed
        self._open = lru_cache(OPEN_SHARDS)(self._opened)
        self._order = lru_cache(2)(self._shuffled)
        self._crops = np.array([-(-len(shard.inputs()) // CROP_FRAMES) for shard in shards])
        self.steps_per_frame: int = shards[0].labels(labels).shape[1]
        self.per_epoch = max(1, int(self._crops.sum()) // CROPS)

    def __getitem__(self, number: int) -> Batch:
        epoch, place = divmod(number, self.per_epoch)
        random = np.random.default_rng([self._seed, epoch, place])
        crops = self._order(epoch)[place * CROPS : (place + 1) * CROPS]
        shape = len(crops), CROP_FRAMES
        inputs = np.empty((*shape, len(self._fixed["mean"])), np.float32)
        labels = np.empty((*shape, self.steps_per_frame), np.int64)
        batch = Batch(inputs, np.empty((*shape, len(SEXES)), np.float32), labels)
        for row, (owner, first) in enumerate(crops.tolist()):
            shard = self._open(owner)
            first = max(0, min(first, len(shard.inputs) - CROP_FRAMES))
            frames = (first + np.arange(CROP_FRAMES)) % len(shard.inputs)
            np.multiply(_crop(shard.inputs, first), shard.gain, out=inputs[row])
            inputs[row] += shard.offset
            known = random.random() > GENDERLESS_SHARE
            batch.genders[row] = known * (shard.genders[frames, None] == np.arange(len(SEXES)))
            batch.labels[row] = shard.labels[frames]
        return batch

    def _shuffled(self, epoch: int) -> np.ndarray:
        """(crops, 2) each one's shard and first frame. OPEN_SHARDS shards are mixed at a time."""
        random = np.random.default_rng([self._seed, epoch])
        shards = random.permutation(len(self._shards))
        parts = []
        for together in np.array_split(shards, -(-len(shards) // OPEN_SHARDS)):
            firsts = [np.arange(self._crops[each]) * CROP_FRAMES for each in together]
            shifted = np.concatenate(firsts) + random.integers(CROP_FRAMES)
            owners = np.repeat(together, self._crops[together])
            parts.append(random.permutation(np.column_stack([owners, shifted])))
        return np.concatenate(parts)

    def _opened(self, number: int) -> _Open:
        shard, mean, scale = self._shards[number], self._fixed["mean"], self._fixed["scale"]
        index = shard.index()
        genders = np.array([(*SEXES, "").index(sex) for sex in index["sexes"]], np.int8)
        if len(identifier := self._fixed["identifier"]):
            identified = index["voices"] @ identifier[:-1] + identifier[-1] > 0
            genders = np.where(genders == len(SEXES), identified, genders)
        gain, offset = index["step"] * scale, (index["low"] - mean) * scale
        return _Open(
            shard.inputs(),
            gain.astype(np.float32),
            offset.astype(np.float32),
            shard.labels(self._labels),
            np.repeat(genders, index["frames"]),
        )
