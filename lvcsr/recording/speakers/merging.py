"""Agglomerative clustering of embeddings, and the two measures that it is used with."""

from collections.abc import Callable

import numpy as np

from lvcsr.recording.speakers.model import Embeddings

Affinity = Callable[[Embeddings, Embeddings], np.ndarray]  # (first, second); higher is more alike

# Two groups are one speaker's above this cosine, less three allowances.
SAME_COSINE = 0.68
# What was said shortens the cosines of short groups, and the shortest are mostly odd words.
NOISE_SECONDS, NOISE_POWER = 2.2, 1.5
# Somebody who talks for minutes has stretches that stand out: over music, or in another voice.
DOMINANCE, HALF_DOMINANT_SECONDS, DOMINANT_SECONDS = 0.25, 60.0, 180.0
# A poor room or line shortens all vectors, and leaves different people's more alike.
CLARITY, USUAL_LENGTH, LENGTHS = 0.27, 12.6, (9.0, 16.0)


def ward(first: Embeddings, second: Embeddings) -> np.ndarray:
    """Less the scatter that a merge adds. It joins small groups first, which keeps all pure."""
    distances = 2 - 2 * first.directions() @ second.directions().T
    return -distances / (1 / first.seconds[:, None] + 1 / second.seconds)


def sameness(first: Embeddings, second: Embeddings) -> np.ndarray:
    """Above 0 for one speaker."""
    sure, weight, clarity = zip(_qualities(first), _qualities(second), strict=True)
    least = SAME_COSINE * np.outer(*sure)
    least -= DOMINANCE * np.abs(np.subtract.outer(*weight)) + CLARITY * np.add.outer(*clarity)
    return first.directions() @ second.directions().T - least


def _qualities(groups: Embeddings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    seconds = np.minimum(groups.seconds, DOMINANT_SECONDS)
    lengths = np.linalg.norm(groups.vectors, axis=1).clip(*LENGTHS)
    return (
        (1 + (NOISE_SECONDS / groups.seconds) ** NOISE_POWER) ** -0.5,
        seconds / (seconds + HALF_DOMINANT_SECONDS),
        np.log(lengths / USUAL_LENGTH),
    )


def agglomerate(
    items: Embeddings, affinity: Affinity, fewest: int = 1, most: int | None = None
) -> np.ndarray:
    """(items,) labels from 0. The closest two groups merge, as long as their affinity is above 0.

    Whatever their affinities, at least `fewest` and at most `most` groups are left.
    """
    seconds, vectors = groups = Embeddings(items.seconds.copy(), items.vectors.copy())
    labels, is_gone = np.arange(len(seconds)), np.zeros(len(seconds), bool)
    table = affinity(groups, groups)
    np.fill_diagonal(table, -np.inf)
    for count in range(len(seconds), fewest, -1):
        kept, gone = divmod(int(table.argmax()), len(table))
        if table[kept, gone] <= 0 and (most is None or count <= most):
            break
        seconds[kept] += seconds[gone]
        vectors[kept] += (vectors[gone] - vectors[kept]) * (seconds[gone] / seconds[kept])
        labels[labels == gone], is_gone[gone] = kept, True
        row = np.where(is_gone, -np.inf, affinity(groups.take([kept]), groups)[0])
        table[kept] = table[:, kept] = row
        table[gone] = table[:, gone] = table[kept, kept] = -np.inf
    return np.unique(labels, return_inverse=True)[1]
