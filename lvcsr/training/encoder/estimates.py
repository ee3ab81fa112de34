"""The parts of a head that are counted or solved for, and the weights that descent starts from."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lvcsr.acoustic.encoder.head import BOTTLENECK, DELAYS, Head, shapes
from lvcsr.options import SEXES
from lvcsr.training.encoder.batches import Batch
from lvcsr.training.encoder.shards import Shard

MIN_VOICES, MAX_VOICES = 20, 20_000  # utterances of each gender, for the identifier
MIN_VOICE_FRAMES = 25
RIDGE, NEWTON_STEPS = 30.0, 8
PRIOR_WEIGHT = 1.0
SHARPNESS = 0.6  # Gaussians are too sure of themselves
UNSEEN_FRAMES = 5.0  # at the mean of all, added to those of each state


def standardization(shards: Sequence[Shard]) -> dict[str, np.ndarray]:
    frames, sums, squares = 0, np.zeros(()), np.zeros(())
    for index in (shard.index() for shard in shards):
        count = index["starts"][-1]
        frames, sums = frames + count, sums + count * index["mean"]
        squares = squares + count * (index["variance"] + index["mean"] ** 2)
    mean = sums / frames
    scale = (squares / frames - mean**2 + 1e-6) ** -0.5
    return {"mean": mean.astype(np.float32), "scale": scale.astype(np.float32)}


def log_prior(shards: Sequence[Shard], labels: str, states: int) -> np.ndarray:
    counts = np.full(states, 10.0)  # a state that was never seen must not become the likeliest
    for shard in shards:
        own = shard.labels(labels).ravel()
        counts += np.bincount(own[own >= 0], minlength=states)
    return PRIOR_WEIGHT * np.log(counts / counts.sum()).astype(np.float32)


def gender_identifier(shards: Sequence[Shard]) -> np.ndarray | None:
    """Logistic regression with both genders weighted alike; None if either has too few voices."""
    voices: list[list[np.ndarray]] = [[] for _ in SEXES]
    for index in (shard.index() for shard in shards):
        for sex, own in zip(SEXES, voices, strict=True):
            usable = (index["sexes"] == sex) & (index["frames"] >= MIN_VOICE_FRAMES)
            own += list(index["voices"][usable][: MAX_VOICES - len(own)])
    counts = list(map(len, voices))
    if min(counts) < MIN_VOICES:
        return None
    x, male = np.array(voices[0] + voices[1]), np.repeat([0, 1], counts)
    mean, deviation = x.mean(axis=0), x.std(axis=0) + 1e-6
    x = np.pad((x - mean) / deviation, ((0, 0), (0, 1)), constant_values=1)
    weight, solved = np.repeat(len(x) / 2 / np.array(counts), counts), np.zeros(x.shape[1])
    for _ in range(NEWTON_STEPS):
        chance = 1 / (1 + np.exp(-(x @ solved).clip(-30, 30)))
        spread = x * np.sqrt(weight * chance * (1 - chance)).astype(np.float32)[:, None]
        gradient = (weight * (chance - male)) @ x + RIDGE * solved
        solved -= np.linalg.solve(spread.T @ spread + RIDGE * np.eye(len(solved)), gradient)
    slopes = solved[:-1] / deviation
    return np.append(slopes, solved[-1] - slopes @ mean).astype(np.float32)


def first_weights(
    inputs: int, states: int, borrowed: Mapping[str, np.ndarray], upsampling: int = 2
) -> dict[str, np.ndarray]:
    """Return the weights of `borrowed` that fit, and random ones for the rest."""
    random, weights = np.random.default_rng(0), {}
    for name, shape in shapes(inputs, states, len(DELAYS), upsampling).items():
        # A block that is added to borrowed ones starts by changing little.
        spread = 0.02 if borrowed and name.startswith("widen") else 0.6
        weights[name] = random.normal(0, spread * shape[0] ** -0.5, shape).astype(np.float32)
        weights[name][-1] = 0
    names = [
        name for name in weights.keys() & borrowed if weights[name].shape == borrowed[name].shape
    ]
    return weights | {name: np.array(borrowed[name]) for name in names}


def gaussian_output(
    weights: Mapping[str, np.ndarray], batches: Iterable[Batch], log_prior: np.ndarray
) -> np.ndarray:
    """An output layer for new states on borrowed hidden layers: Gaussians of one covariance.

    A random one would send noise into those layers while it learns.
    """
    head = Head({**weights, "mean": np.zeros((), np.float32), "scale": np.ones((), np.float32)})
    sums, squares = np.zeros((len(log_prior), BOTTLENECK + 1)), np.zeros((BOTTLENECK,) * 2)
    for inputs, _, labels in batches:
        x = head.bottleneck(head.hidden(inputs.reshape(-1, inputs.shape[2]), None))
        x, states = x[labels.ravel() >= 0], labels[labels >= 0]
        np.add.at(sums, states, x)
        squares += x[:, :-1].T @ x[:, :-1]
    counts, total = sums[:, -1:], max(sums[:, -1].sum(), 1)
    centre = sums[:, :-1].sum(axis=0) / total
    means = (sums[:, :-1] - counts * centre) / (counts + UNSEEN_FRAMES)
    within = (squares - (counts * means).T @ means) / total - np.outer(centre, centre)
    ridge = (0.05 * np.trace(within) / BOTTLENECK + 1e-6) * np.eye(BOTTLENECK)
    slopes = SHARPNESS * np.linalg.solve(within + ridge, means.T)
    bias = log_prior - ((means / 2 + centre).T * slopes).sum(axis=0)
    return np.vstack([slopes, bias]).astype(np.float32)
