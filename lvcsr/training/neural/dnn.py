"""Training the DNN to tell each frame's tied state, by stochastic gradient descent.

This is the one stage that does not add up over shards, so it runs in a single process.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvcsr.acoustic.dnn import OFFSETS, activations
from lvcsr.acoustic.gmm.model import ADAPTED, AcousticModel
from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.runtime import ragged
from lvcsr.textfiles import replacing
from lvcsr.training.data.integrity import is_intact
from lvcsr.training.data.shards import UNALIGNED, Shard, Shards
from lvcsr.training.neural.optimizer import Optimizer

logger = logging.getLogger(__name__)

HIDDEN = (448, 384, 384, 128)
BATCH = 1024
SHARDS_AT_ONCE = 12  # whose frames are in memory and shuffled together
ADAPTED_SHARE = 0.6  # of speakers get their fMLLR, so one network serves with it and without
SILENCE_SHARE = 0.3  # of silent frames are used: they are many, and easy
BORROWED_PACE = 0.4  # so that a few new voices do not wipe out the many before them
STRIDE = 3  # a round takes every third frame, since neighbours teach much the same


def train_dnn(
    shards: Shards, model: AcousticModel, epochs: float, checkpoint: Path
) -> AcousticModel:
    """Layers that the model already has are the starting point, and change more slowly."""
    inputs = len(OFFSETS) * len(model.front_end.projection)
    counts = _state_counts(shards.members, model)
    priors = np.log((counts + 1) / counts.sum()).astype(np.float32)
    layers = [each.copy() for each in model.layers] or _random_layers(
        [inputs, *HIDDEN, len(counts)]
    )
    layers[-1][-1] += priors
    pace = BORROWED_PACE if model.layers else 1.0
    optimizer = Optimizer(layers, float(epochs * counts.sum() / BATCH), pace)
    rounds = _plan(shards.members, epochs)
    done = _restore(checkpoint, optimizer, epochs)
    for number in range(done, len(rounds)):
        random, losses = np.random.default_rng(number), []
        batches, count = _batches(*rounds[number], model, random)
        for step, (frames, states) in enumerate(batches()):
            gradients, loss = back_propagate(layers, frames, states)
            optimizer.step(gradients, progress=(number + step / count) / len(rounds))
            losses.append(loss)
        logger.debug("round %d of %d: loss %.3f", number + 1, len(rounds), np.mean(losses or [0]))
        with replacing(checkpoint) as temporary, open(temporary, "wb") as stream:
            np.savez(stream, *optimizer.arrays(), done=number + 1, epochs=epochs)
        shards.advance()
    layers[-1][-1] -= priors  # from posteriors to likelihoods
    return replace(model, layers=tuple(layers))


def _state_counts(shards: Sequence[Shard], model: AcousticModel) -> np.ndarray:
    table, states = model.topology.table.ravel(), len(model.transitions.stay)
    counts = np.sum([np.bincount(table[s.labels()[1]], minlength=states) for s in shards], axis=0)
    return counts * np.where(np.arange(states) < SILENCE_STATES, SILENCE_SHARE, 1)


def _random_layers(sizes: Sequence[int]) -> list[np.ndarray]:
    random, layers = np.random.default_rng(0), []
    gains = [0.5, *[1.4] * (len(sizes) - 4), 1.0, 0.3]
    for inputs, outputs, gain in zip(sizes[:-1], sizes[1:], gains, strict=True):
        weights = random.normal(0, gain / math.sqrt(inputs), (inputs, outputs))
        layers.append(np.pad(weights, ((0, 1), (0, 0))).astype(np.float32))
    return layers


def _plan(shards: Sequence[Shard], epochs: float) -> list[tuple[list[Shard], int]]:
    """The shards of each round, and which of every STRIDE frames it takes."""
    random, rounds = np.random.default_rng(0), []
    parts = math.ceil(len(shards) / SHARDS_AT_ONCE)
    for sweep in range(math.ceil(epochs * STRIDE)):
        for part in np.array_split(random.permutation(len(shards)), parts):
            rounds.append(([shards[i] for i in part], sweep % STRIDE))
    return rounds


def _restore(checkpoint: Path, optimizer: Optimizer, epochs: float) -> int:
    """How many rounds an interrupted run had done."""
    if not is_intact(checkpoint):
        return 0
    with np.load(checkpoint) as saved:
        if saved["epochs"] != epochs:
            return 0
        for i, array in enumerate(optimizer.arrays()):
            array[...] = saved[f"arr_{i}"]
        return int(saved["done"])


def _batches(
    shards: Sequence[Shard], phase: int, model: AcousticModel, random: np.random.Generator
) -> tuple[Callable[[], Iterator[tuple[np.ndarray, np.ndarray]]], int]:
    """Shuffled (inputs, states), and how many there will be."""
    features = np.vstack([_features(shard, model, random) for shard in shards])
    context = np.concatenate([shard.read("labels")["context"] for shard in shards])
    lengths = [np.diff(shard.read("index")["frame_starts"]) for shard in shards]
    starts, states = (
        ragged.starts_of(np.concatenate(lengths)),
        model.topology.table.ravel()[context],
    )
    wanted = (states >= SILENCE_STATES) | (random.random(len(states)) < SILENCE_SHARE)
    chosen = np.flatnonzero(wanted & (context != UNALIGNED))
    chosen = random.permutation(chosen[chosen % STRIDE == phase])

    def batches() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for first in range(0, len(chosen) - BATCH + 1, BATCH):
            frames = chosen[first : first + BATCH, None]
            following = np.searchsorted(starts, frames, side="right")
            around = (frames + OFFSETS).clip(starts[following - 1], starts[following] - 1)
            yield features.take(around, axis=0).reshape(BATCH, -1), states[frames[:, 0]]

    return batches, len(chosen) // BATCH


def _features(shard: Shard, model: AcousticModel, random: np.random.Generator) -> np.ndarray:
    features = shard.features(model.front_end)
    if ADAPTED in model.sets:
        adapted = shard.adapt(features)
        for frames in shard.groups():
            if random.random() < ADAPTED_SHARE:
                features[frames] = adapted[frames]
    return features


def back_propagate(
    layers: Sequence[np.ndarray], frames: np.ndarray, states: np.ndarray
) -> tuple[list[np.ndarray], float]:
    """Back-propagation of the cross entropy: each layer's gradient, and the mean loss."""
    *values, error = activations(layers, frames, linear=2)
    error -= error.max(axis=1, keepdims=True)
    # The floor keeps denormal numbers, which are very slow, out of the products.
    np.exp(np.maximum(error, -30, out=error), out=error)
    error /= error.sum(axis=1, keepdims=True)
    right = np.arange(len(states)), states
    loss = -float(np.log(error[right]).mean())
    error[right] -= 1
    gradients = [np.empty_like(layer) for layer in layers]
    for i in reversed(range(len(layers))):
        np.matmul(values[i].T, error, out=gradients[i][:-1])
        error.sum(axis=0, out=gradients[i][-1])
        if i:
            error = error @ layers[i][:-1].T
        if 0 < i < len(layers) - 1:
            error *= values[i] > 0
    return gradients, loss
