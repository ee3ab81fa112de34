"""Mixing the user's text into a model's n-grams, at weights that are chosen on held-out text."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.errors import InputError
from lvcsr.lm.estimation import discounts
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.estimation.mix import fit_weights, mix
from lvcsr.lm.model import NgramModel
from lvcsr.lm.perplexity import score_sentences

HELD_OUT, MOST_HELD_OUT = 0.2, 2000  # the last share of the sentences, and at most so many
FEWEST_HELD_OUT = 20  # words; with fewer, a text gets the most weight that its length allows
# Held-out text is more like the rest than the next recording will be, so the fit is too high.
MOST_WEIGHT = 0.5  # of all the user's texts together
WORDS_FOR_HALF = 2000  # a text of so many words gets at most half of the weight


class Mixture(NamedTuple):
    """The user's texts, each with its weight. The model's own n-grams have the rest."""

    texts: Sequence[Sequence[str]]
    weights: Sequence[float]
    perplexities: tuple[float, float] | None  # of the held-out text, before and after

    def applied_to(self, general: NgramModel) -> NgramModel:
        models = [_estimated(text, general.order) for text in self.texts]
        return mix([general, *models], [1 - sum(self.weights), *self.weights])


def fit_mixture(general: NgramModel, texts: Sequence[Sequence[str]]) -> Mixture:
    """`texts` are lists of sentences, none empty. The end of the first is held out."""
    count = min(int(HELD_OUT * len(texts[0])), MOST_HELD_OUT)
    kept, held = texts[0][: len(texts[0]) - count], texts[0][len(texts[0]) - count :]
    most = np.array([words / (words + WORDS_FOR_HALF) for words in map(count_words, texts)])
    if count_words(held) < FEWEST_HELD_OUT:
        return Mixture(texts, _bounded(most / 2), None)
    tried = [general, *(_estimated(text, general.order) for text in (kept, *texts[1:]))]
    try:
        fitted = np.array(fit_weights(tried, ["\n".join(held)])[1:])
    except InputError:  # no held-out word is in any of the models
        return Mixture(texts, _bounded(most / 2), None)
    weights = _bounded(np.minimum(fitted, most))
    scores = np.stack([score_sentences(model, list(map(str.split, held))) for model in tried])
    scores = scores[:, np.isfinite(scores[0])]  # of the words that both sides can be asked for
    after = np.log10(np.array([1 - sum(weights), *weights]) @ 10**scores)
    return Mixture(texts, weights, (10 ** -scores[0].mean(), 10 ** -after.mean()))


def count_words(sentences: Sequence[str]) -> int:
    return sum(sentence.count(" ") + 1 for sentence in sentences)


def _estimated(sentences: Sequence[str], order: int) -> NgramModel:
    blocks = ("\n".join(sentences[at : at + 10_000]) for at in range(0, len(sentences), 10_000))
    # A few corrections are always too little text for estimated discounts, which is no news.
    notes = logging.getLogger(discounts.__name__)
    level = notes.level
    notes.setLevel(logging.ERROR)
    try:
        return estimate((block + "\n" for block in blocks), order, closed=True)
    finally:
        notes.setLevel(level)


def _bounded(weights: np.ndarray) -> list[float]:
    return (weights * min(1, MOST_WEIGHT / weights.sum())).tolist()
