"""Making every context's probabilities sum to one. Levels are changed in place."""

from collections.abc import Iterator, Sequence

import numpy as np

from lvcsr.lm.model import NEVER, Level, NgramModel
from lvcsr.lm.trie import Span, power, spans

NO_ROOM = 1e-6  # less probability than this is lost in the rounding of float32 logarithms


def masses(
    levels: Sequence[Level], suffix: np.ndarray, depth: int
) -> Iterator[tuple[Span, np.ndarray, np.ndarray]]:
    """For the contexts of the rows at `depth`: the probability of their listed words, and the
    room, which is what the shorter context gives to all other words."""
    for span in spans(levels[depth - 1].children):
        listed = span.total(power(levels[depth].logprob[span.rows]))
        lower = span.total(power(levels[depth - 1].logprob[suffix[span.rows]]))
        yield span, listed, np.maximum(1 - lower, 0)


def set_backoffs(levels: Sequence[Level], suffix: np.ndarray, depth: int) -> None:
    """Give the contexts of the rows at `depth` the weights that hand out their unused mass."""
    for span, listed, room in masses(levels, suffix, depth):
        full = room < NO_ROOM  # every word is listed, so the listed ones must take it all
        weight = np.maximum(1 - listed, NO_ROOM**2) / np.maximum(room, NO_ROOM)
        levels[depth - 1].backoff[span.contexts] = np.log10(np.where(full, 1, weight))
        if full.any():
            levels[depth].logprob[span.rows] -= span.repeat(np.log10(np.where(full, listed, 1)))


def _totals(
    levels: Sequence[Level], suffix: np.ndarray, depth: int
) -> Iterator[tuple[Span, np.ndarray]]:
    for span, listed, room in masses(levels, suffix, depth):
        yield span, listed + room * power(levels[depth - 1].backoff[span.contexts])


def is_normalized(levels: Sequence[Level], suffixes: Sequence[np.ndarray]) -> bool:
    """Whether every context sums to one, within what four printed decimals allow."""
    return abs(power(levels[0].logprob).sum() - 1) < 1e-3 and all(
        np.abs(total - 1).max() < 1e-3
        for depth in range(1, len(levels))
        for _, total in _totals(levels, suffixes[depth], depth)
    )


def rescale(levels: Sequence[Level], suffixes: Sequence[np.ndarray]) -> None:
    """Divide each context's probabilities, listed and backed off alike, by their sum."""
    unigrams = levels[0].logprob
    unigrams[unigrams > NEVER] -= np.log10(power(unigrams).sum())
    for depth in range(1, len(levels)):
        for span, total in _totals(levels, suffixes[depth], depth):
            excess = np.log10(total)
            levels[depth].logprob[span.rows] -= span.repeat(excess)
            levels[depth - 1].backoff[span.contexts] -= excess
        np.minimum(levels[depth].logprob, 0, out=levels[depth].logprob)


def normalized(model: NgramModel, suffixes: Sequence[np.ndarray]) -> NgramModel:
    """The model itself if it sums to one, or else a rescaled copy: other tools' often do not."""
    if is_normalized(model.levels, suffixes):
        return model
    levels = tuple(
        level._replace(logprob=level.logprob.copy(), backoff=level.backoff.copy())
        for level in model.levels
    )
    rescale(levels, suffixes)
    return NgramModel(model.words, levels)
