"""Shrinking a model by relative entropy (Stolcke, 1998)."""

from collections.abc import Sequence

import numpy as np

from lvcsr.errors import InputError
from lvcsr.lm.backoff import NO_ROOM, masses, normalized, set_backoffs
from lvcsr.lm.estimation.marginals import Marginals, find_marginals, restore_marginals
from lvcsr.lm.model import Level, NgramModel
from lvcsr.lm.trie import power, select_rows, spans, suffix_rows


class Pruner:
    """Weighs every n-gram of a model once, and then makes smaller models of it."""

    def __init__(self, model: NgramModel) -> None:
        suffixes = suffix_rows(model.levels)
        self._model = normalized(model, suffixes)
        if model.order > 1:
            self._marginals = find_marginals(self._model, suffixes)
            self._worth = _worth(self._model.levels, suffixes, self._marginals.contexts)

    def to_threshold(self, threshold: float) -> NgramModel:
        """Drop each n-gram whose loss alone raises perplexity by less than this fraction."""
        if not threshold >= 0:
            raise InputError("the threshold must be 0 or more. Try 1e-8.")
        if self._model.order == 1:
            return self._model
        return self._keep([worth >= np.log1p(threshold) for worth in self._worth])

    def to_size(self, size: int) -> NgramModel:
        """Keep the most useful n-grams, `size` at most. Every word stays, and counts as one."""
        words, total = len(self._model.words), sum(self._model.sizes)
        if size < words:
            raise InputError(
                f"the model has {words:,} words, and pruning keeps them all. "
                f"Ask for {words:,} n-grams or more, or build it with a smaller --vocab-size."
            )
        if size >= total:
            return self._model
        ranked = np.concatenate(self._worth)
        ranked.partition(total - size - 1)
        best_dropped = ranked[total - size - 1]
        kept = [worth > best_dropped for worth in self._worth]
        # Ties are common in small texts. Shorter n-grams go first, since longer ones need them.
        room = size - words - sum(int(mask.sum()) for mask in kept)
        for mask, worth in zip(kept, self._worth, strict=True):
            tied = np.flatnonzero(worth == best_dropped)[:room]
            mask[tied] = True
            room -= len(tied)
        return self._keep(kept)

    def _keep(self, longer: list[np.ndarray]) -> NgramModel:
        if all(mask.all() for mask in longer):
            return self._model
        kept = [np.ones(len(self._model.words), bool), *longer]
        levels = select_rows(self._model.levels, kept)
        suffixes = suffix_rows(levels)
        for depth in range(1, len(levels)):
            set_backoffs(levels, suffixes[depth], depth)
        wanted = ([each[kept[d]] for d, each in enumerate(part)] for part in self._marginals)
        restore_marginals(levels, suffixes, Marginals(*wanted))
        return NgramModel(self._model.words, levels)


def _worth(
    levels: Sequence[Level], suffixes: Sequence[np.ndarray], contexts: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """For the bigrams and up, the nats a word that dropping each row would cost.

    A row is worth as much as any longer one whose context or suffix it is, so that it stays too.
    """
    worth = [np.zeros(len(level.word), np.float32) for level in levels]
    for depth in range(len(levels) - 1, 0, -1):
        for span, listed, room in masses(levels, suffixes[depth], depth):
            own = power(levels[depth].logprob[span.rows])
            lower = power(levels[depth - 1].logprob[suffixes[depth][span.rows]])
            left = np.maximum(1 - listed, NO_ROOM**2)
            old_weight = span.repeat(left / np.maximum(room, NO_ROOM))
            new_weight = (span.repeat(left) + own) / (span.repeat(room) + lower)
            loss = own * np.log(own / (new_weight * lower))
            loss += span.repeat(left) * np.log(old_weight / new_weight)
            loss *= span.repeat(contexts[depth - 1][span.contexts])
            np.maximum(worth[depth][span.rows], loss, out=worth[depth][span.rows])
        if depth > 1:
            for span in spans(levels[depth - 1].children):
                context = span.repeat(np.arange(span.contexts.start, span.contexts.stop))
                for needed in context, suffixes[depth][span.rows]:
                    np.maximum.at(worth[depth - 1], needed, worth[depth][span.rows])
    return worth[1:]
