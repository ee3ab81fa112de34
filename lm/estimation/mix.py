"""Static interpolation: one back-off model that lists the n-grams of several."""

from collections.abc import Iterable, Sequence

import numpy as np

from lvcsr.errors import InputError
from lvcsr.lm.backoff import normalized, set_backoffs
from lvcsr.lm.model import NEVER, Level, NgramModel
from lvcsr.lm.perplexity import score_sentences, split_sentences
from lvcsr.lm.trie import NO_BACKOFF, NO_CHILDREN, offsets, power, spans, steps, suffix_rows

_MAX_ROUNDS, _SETTLED = 500, 1e-6
_LEAST_WEIGHT = 1e-3  # a short tuning text must not make a model's own words impossible


def fit_weights(models: Sequence[NgramModel], blocks: Iterable[str]) -> list[float]:
    """The weights under which a tuning text is likeliest, by expectation-maximization."""
    sentences = [sentence for block in blocks for sentence in split_sentences(block)]
    scores = np.stack([score_sentences(model, sentences) for model in models])
    probabilities = power(scores[:, (scores > NEVER).any(axis=0)])
    if probabilities.shape[1] <= len(sentences):  # nothing but sentence ends
        raise InputError("the tuning text has no word that the models know. Check its language.")
    weights = np.full(len(models), 1 / len(models))
    for _ in range(_MAX_ROUNDS):
        previous, weights = weights, weights * (probabilities / (weights @ probabilities)).mean(1)
        if np.abs(weights - previous).max() < _SETTLED:
            break
    weights = np.maximum(weights, _LEAST_WEIGHT)
    return (weights / weights.sum()).tolist()


def mix(models: Sequence[NgramModel], weights: Sequence[float]) -> NgramModel:
    """Interpolate models of any orders and vocabularies. Weights are scaled to sum to one.

    A model gives no probability to words that it lacks. An n-gram that any model lists gets the
    weighted sum exactly; the others share what is left through new back-off weights.
    """
    if len(weights) != len(models):
        raise InputError(f"{len(weights)} weights for {len(models)} models. Give one for each.")
    if not (all(weight >= 0 for weight in weights) and 0 < sum(weights) < np.inf):
        raise InputError("weights may not be negative, or all zero. Try 0.7,0.3.")
    shares = [weight / sum(weights) for weight in weights if weight]
    models = [
        normalized(model, suffix_rows(model.levels))
        for model, weight in zip(models, weights, strict=True)
        if weight
    ]
    words, levels, places = _join(models)
    suffixes = suffix_rows(levels)
    for model, share, rows in zip(models, shares, places, strict=True):
        _add_probabilities(levels, suffixes, model, share, rows)
    for depth, level in enumerate(levels):
        for step in steps(len(level.word)):
            probability = level.logprob[step].astype(np.float64)
            level.logprob[step] = np.log10(probability.clip(10**NEVER, 1))
        if depth:
            set_backoffs(levels, suffixes[depth], depth)
    return NgramModel(words, tuple(levels))


def _join(models: Sequence[NgramModel]) -> tuple[list[str], list[Level], list[list[np.ndarray]]]:
    """All the words, levels of zeros for all the n-grams, and where each model's rows went."""
    ids: dict[str, int] = {}
    places = [
        [np.array([ids.setdefault(word, len(ids)) for word in model.words], np.int32)]
        for model in models
    ]
    levels = [_blank_level(np.arange(len(ids), dtype=np.int32))]
    for depth in range(1, max(model.order for model in models)):
        having = [pair for pair in zip(models, places, strict=True) if pair[0].order > depth]
        keys = [_keys(model.levels, rows, depth) for model, rows in having]
        union = np.concatenate(keys)
        union.sort()
        union = np.delete(union, np.flatnonzero(union[1:] == union[:-1]))
        for _, rows in having:
            rows.append(union.searchsorted(keys.pop(0)).astype(np.int32))
        contexts = len(levels[-1].word)
        levels[-1] = levels[-1]._replace(
            backoff=np.zeros(contexts, np.float32),
            children=offsets(np.bincount(union >> 32, minlength=contexts)),
        )
        levels.append(_blank_level(union.astype(np.int32)))
    return list(ids), levels, places


def _blank_level(word: np.ndarray) -> Level:
    return Level(word, np.zeros(len(word), np.float32), NO_BACKOFF, NO_CHILDREN)


def _keys(levels: Sequence[Level], places: Sequence[np.ndarray], depth: int) -> np.ndarray:
    """Each row as `context's row << 32 | word`, both numbered as in the mixture."""
    keys = np.repeat(places[depth - 1].astype(np.int64) << 32, np.diff(levels[depth - 1].children))
    keys |= places[0][levels[depth].word]
    return keys


def _add_probabilities(
    levels: Sequence[Level],
    suffixes: Sequence[np.ndarray],
    model: NgramModel,
    share: float,
    places: Sequence[np.ndarray],
) -> None:
    """Add a model's share of each n-gram to `logprob`, which holds plain probabilities for now."""
    scores = np.full(len(levels[0].word), -np.inf, np.float32)
    for depth, level in enumerate(levels):
        if depth:
            backoff = np.zeros(len(scores), np.float32)
            if depth < model.order:
                backoff[places[depth - 1]] = model.levels[depth - 1].backoff
            scores = scores[suffixes[depth]]
            for span in spans(levels[depth - 1].children):
                scores[span.rows] += span.repeat(backoff[span.contexts])
        if depth < model.order:
            scores[places[depth]] = model.levels[depth].logprob
        for step in steps(len(scores)):
            level.logprob[step] += share * power(scores[step])
