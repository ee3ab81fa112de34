import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.lm.estimation import marginals
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.estimation.mix import mix
from lvcsr.lm.estimation.prune import Pruner
from lvcsr.lm.perplexity import measure_perplexity
from lvcsr.lm.query import TableScorer
from lvcsr.lm.trie import suffix_rows
from tests.lm.reference import SMOOTHINGS, chatter, listed, models, worst_sum

LINES = ["a b c a b", "b c", "a b a c c", "c a b c", "b b a", "a b c"]


def history_shares(model):
    """The share of time spent after each pair of words, from a dense transition matrix."""
    histories = list(itertools.product(model.words, repeat=2))
    moves = np.zeros((len(histories), len(histories)))
    for (row, history), word in itertools.product(enumerate(histories), model.words):
        following = ("</s>", "<s>") if word == "</s>" else (history[1], word)
        moves[row, histories.index(following)] += 10 ** model.score(history, word)
    shares = np.linalg.matrix_power(moves, 200)[0]
    return dict(zip(histories, shares / shares.sum(), strict=True))


@given(models(), models(), st.floats(0, 1))
def test_pruning_to_a_size_meets_it_and_sums_to_one(first, second, share):
    for model in first, mix([first, second], [2, 1]):
        size = len(model.words) + round(share * sum(model.sizes[1:]))
        pruned = Pruner(model).to_size(size)
        assert sum(pruned.sizes) == size
        assert set(listed(pruned)) <= set(listed(model))
        assert worst_sum(pruned) < 1e-4


@given(models(), st.floats(0, 0.05))
def test_pruning_to_a_threshold_sums_to_one(model, threshold):
    pruner = Pruner(model)
    assert worst_sum(pruner.to_threshold(threshold)) < 1e-4
    assert pruner.to_threshold(0).sizes == model.sizes


def test_marginals_are_those_of_the_markov_chain():
    model = estimate(LINES)
    shares = history_shares(model)
    found = marginals.find_marginals(model, suffix_rows(model.levels)).contexts[1]
    bigrams = [ngram for ngram in listed(model) if len(ngram) == 2]
    assert found == pytest.approx([shares[bigram] for bigram in bigrams], abs=3e-3)


@pytest.mark.parametrize("threshold", [0.004, 0.007, 0.01])
def test_the_threshold_is_on_relative_entropy(threshold):
    model = estimate(LINES)
    shares, ngrams = history_shares(model), listed(model)

    def loss(trigram):
        history = trigram[:2]
        old = {word: 10 ** model.score(history, word) for word in model.words}
        lower = {word: 10 ** model.score(history[1:], word) for word in model.words}
        rest = [w for w in model.words if w == trigram[2] or (*history, w) not in ngrams]
        weight = sum(old[w] for w in rest) / sum(lower[w] for w in rest)
        return shares[history] * sum(old[w] * math.log(old[w] / weight / lower[w]) for w in rest)

    expected = [each for each in ngrams if len(each) == 3 and math.expm1(loss(each)) >= threshold]
    pruned = Pruner(model).to_threshold(threshold)
    assert 0 < len(expected) < model.sizes[2]
    assert [each for each in listed(pruned) if len(each) == 3] == expected


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_restoring_the_marginals_lowers_perplexity(smoothing, monkeypatch):
    model = estimate(chatter(6000), smoothing=smoothing)
    pruner, size = Pruner(model), len(model.words) + 300
    restored = pruner.to_size(size)
    monkeypatch.setattr(marginals, "_REFIT_ROUNDS", 0)
    better, worse = (
        measure_perplexity(TableScorer(each), chatter(2000, seed=1)).perplexity
        for each in (restored, pruner.to_size(size))
    )
    assert better < worse


def test_impossible_requests_are_explained():
    pruner = Pruner(estimate(LINES))
    with pytest.raises(InputError, match="6 words"):
        pruner.to_size(5)
    with pytest.raises(InputError, match="threshold"):
        pruner.to_threshold(math.nan)
