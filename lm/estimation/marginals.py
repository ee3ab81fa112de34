"""The stationary distribution of a model: how often it generates each context and n-gram.

Multiplying a model's lower orders does not tell that: Kneser-Ney's are tuned for backing off and
say little about frequency. So the model is run as a Markov chain until it settles.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.lm.backoff import set_backoffs
from lvcsr.lm.model import END, NEVER, START, Level, NgramModel
from lvcsr.lm.trie import power, spans

_SETTLING_STEPS = 3  # beyond those that fill the longest contexts; language forgets quickly
_REFIT_ROUNDS = 2
_INERTIA = 1e-3  # keeps the old value where nearly nothing backs off to an n-gram


class Marginals(NamedTuple):
    """Probabilities in running text, as one float64 array for each level but the highest."""

    contexts: list[np.ndarray]  # that these are the last words; START takes the place of END
    ngrams: list[np.ndarray]  # that they are so one word later


def find_marginals(model: NgramModel, suffixes: Sequence[np.ndarray]) -> Marginals:
    """The marginals of a model of order 2 or more whose contexts sum to one."""
    levels, start, end = model.levels, model.ids[START], model.ids[END]
    ngrams = [power(levels[0].logprob), *(np.zeros(len(each.word)) for each in levels[1:-1])]
    for _ in range(model.order + _SETTLING_STEPS):
        contexts = [np.where(levels[d].word == end, 0, each) for d, each in enumerate(ngrams)]
        contexts[0][start] += ngrams[0][end]
        ngrams = _next_word(levels, suffixes, contexts)
    return Marginals(contexts, ngrams)


def _arrivals(
    levels: Sequence[Level], suffixes: Sequence[np.ndarray], contexts: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """The weight with which each context is asked: as the longest one, or by backing off."""
    arrivals = [contexts[-1]]
    for depth in range(len(contexts) - 1, 0, -1):
        withheld = contexts[depth] - arrivals[0] * power(levels[depth].backoff)
        shorter = contexts[depth - 1]
        arrivals.insert(0, (shorter - np.bincount(suffixes[depth], withheld, len(shorter))).clip(0))
    return arrivals


def _next_word(
    levels: Sequence[Level], suffixes: Sequence[np.ndarray], contexts: Sequence[np.ndarray]
) -> list[np.ndarray]:
    arrivals = _arrivals(levels, suffixes, contexts)
    # Each n-gram first collects what longer ones give its last word beyond the backed-off value.
    ngrams = [np.zeros(len(each)) for each in contexts]
    for depth in range(len(contexts), 0, -1):
        lower = power(levels[depth - 1].logprob)
        backed_off = arrivals[depth - 1] * power(levels[depth - 1].backoff)
        for span in spans(levels[depth - 1].children):
            suffix = suffixes[depth][span.rows]
            joint = span.repeat(arrivals[depth - 1][span.contexts])
            joint *= power(levels[depth].logprob[span.rows])
            if depth < len(contexts):
                joint += ngrams[depth][span.rows]
                ngrams[depth][span.rows] = joint.clip(0)
            joint -= span.repeat(backed_off[span.contexts]) * lower[suffix]
            np.add.at(ngrams[depth - 1], suffix, joint)
    ngrams[0] = (ngrams[0] + backed_off.sum() * lower).clip(0)
    return ngrams


def restore_marginals(
    levels: Sequence[Level], suffixes: Sequence[np.ndarray], wanted: Marginals
) -> None:
    """Adjust the lower orders of a pruned model in place, so that its n-grams occur as often as
    they did before. They now stand in for longer n-grams that are gone (Roark et al., 2013)."""
    for _ in range(_REFIT_ROUNDS):
        for depth in reversed(range(len(levels) - 1)):
            _refit_level(levels, suffixes, wanted, depth)
            for above in range(max(depth, 1), len(levels)):
                set_backoffs(levels, suffixes[above], above)


def _refit_level(
    levels: Sequence[Level], suffixes: Sequence[np.ndarray], wanted: Marginals, depth: int
) -> None:
    level, arrivals = levels[depth], _arrivals(levels, suffixes, wanted.contexts)
    backed_off = arrivals[depth] * power(level.backoff)
    # Leave out the occasions on which a longer n-gram is listed, and answers instead.
    uses, answered = wanted.ngrams[depth].copy(), np.zeros(len(level.word))
    for span in spans(level.children):
        if depth + 1 < len(wanted.ngrams):
            longer = wanted.ngrams[depth + 1][span.rows]
        else:
            longer = span.repeat(wanted.contexts[depth][span.contexts])
            longer *= power(levels[depth + 1].logprob[span.rows])
        np.add.at(uses, suffixes[depth + 1][span.rows], -longer)
        np.add.at(answered, suffixes[depth + 1][span.rows], span.repeat(backed_off[span.contexts]))

    if depth:
        children, asked = levels[depth - 1].children, arrivals[depth - 1]
        met = wanted.contexts[depth - 1]
    else:  # the unigrams have one context, the empty one
        children, asked = np.array([0, len(uses)]), backed_off.sum(keepdims=True)
        met = wanted.contexts[0].sum(keepdims=True)
    for span in spans(children):
        weight, old = asked[span.contexts], power(level.logprob[span.rows])
        inertia = _INERTIA * met[span.contexts] + 1e-30
        chances = (span.repeat(weight) - answered[span.rows]).clip(0) + span.repeat(inertia)
        listed = (uses[span.rows].clip(0) + span.repeat(inertia) * old) / chances
        rest = (met[span.contexts] - span.total(wanted.ngrams[depth][span.rows])).clip(0)
        rest = (rest + inertia * (1 - span.total(old)).clip(0)) / (weight + inertia)
        total = span.total(listed) + (rest if depth else 0)
        level.logprob[span.rows] = np.log10(np.maximum(listed / span.repeat(total), 10**NEVER))
