"""Fitting the verifier's network to examples, by cross entropy."""

from collections.abc import Sequence

import numpy as np

from lvcsr.training.neural.optimizer import Optimizer
from lvcsr.verifying.evidence import MEASURES, Evidence
from lvcsr.verifying.network import forward

WIDTHS = (64, 32, 32)
BATCH = 256
NAMED_SCALE = 2.5  # of the columns that are named by phone, beside measures of variance 1
JITTER = 0.4  # noise on the measures, in standard deviations


def fit(
    evidence: Evidence, right: np.ndarray, weights: np.ndarray, epochs: int, seed: int = 0
) -> list[np.ndarray]:
    """The layers, which take rows as they are. `right` and `weights` are by word."""
    random, inputs = np.random.default_rng(seed), evidence.rows.shape[1]
    mean, scale = evidence.rows.mean(axis=0), 1 / (evidence.rows.std(axis=0) + 1e-3)
    scale[MEASURES:] = NAMED_SCALE
    standard = evidence._replace(rows=(evidence.rows - mean) * scale)
    sizes = zip((inputs, WIDTHS[0], 2 * WIDTHS[1], WIDTHS[2]), (*WIDTHS, 1), strict=True)
    layers = [random.normal(0, n**-0.5, (n + 1, m)).astype(np.float32) for n, m in sizes]
    batches = [
        batch
        for _ in range(epochs)
        for batch in np.array_split(random.permutation(len(right)), -(-len(right) // BATCH))
    ]
    optimizer = Optimizer(layers, len(batches), pace=5)
    for step, words in enumerate(batches):
        batch = standard.of(words)
        batch.rows[:, :MEASURES] += JITTER * random.standard_normal(
            (len(batch.rows), MEASURES), "f"
        )
        optimizer.step(gradients(layers, batch, right[words], weights[words]), step / len(batches))
    layers[0][:-1] *= scale[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return layers


def gradients(
    layers: Sequence[np.ndarray], evidence: Evidence, right: np.ndarray, weights: np.ndarray
) -> list[np.ndarray]:
    """Of the weighted sum of the words' cross entropies."""
    rows, first, vectors, pooled, hidden, odds = forward(layers, evidence)
    sizes, width = np.diff(evidence.starts), vectors.shape[1]
    at_odds = weights[:, None] * (0.5 + 0.5 * np.tanh(odds / 2) - right[:, None])
    at_odds = at_odds.astype(rows.dtype)
    at_hidden = at_odds @ layers[3][:-1].T * (hidden > 0)
    at_pooled = (at_hidden @ layers[2][:-1].T).repeat(sizes, axis=0)
    is_largest = vectors == pooled[:, width:].repeat(sizes, axis=0)
    shares = (1 / sizes).astype(rows.dtype).repeat(sizes)[:, None]
    at_vectors = (at_pooled[:, :width] * shares + at_pooled[:, width:] * is_largest) * (vectors > 0)
    at_first = at_vectors @ layers[1][:-1].T * (first > 0)
    pairs = (rows, at_first), (first, at_vectors), (pooled, at_hidden), (hidden, at_odds)
    return [np.vstack([inputs.T @ slope, slope.sum(axis=0)]) for inputs, slope in pairs]
