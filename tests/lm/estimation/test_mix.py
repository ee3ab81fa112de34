import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.estimation.mix import fit_weights, mix
from tests.lm.reference import chatter, listed, models, worst_sum


def own_probability(model, ngram):
    """What a model gives in a mixture: nothing to a foreign word, and no context to one."""
    foreign = [at for at, word in enumerate(ngram) if word not in model.ids]
    known = ngram[max(foreign, default=-1) + 1 :]
    return 10 ** model.score(known[:-1], known[-1]) if known else 0


@given(st.lists(st.tuples(models(), st.floats(0.01, 5)), min_size=2, max_size=3))
def test_a_mixture_is_the_weighted_sum_and_sums_to_one(parts):
    sources, weights = zip(*parts, strict=True)
    mixed = mix(sources, weights)
    assert set(listed(mixed)) == {ngram for model in sources for ngram in listed(model)}
    assert worst_sum(mixed) < 1e-4
    for ngram in listed(mixed):
        expected = sum(weight * own_probability(model, ngram) for model, weight in parts)
        found = 10 ** mixed.score(ngram[:-1], ngram[-1])
        assert found == pytest.approx(expected / sum(weights), abs=1e-5)


def test_a_model_that_does_not_sum_to_one_is_rescaled_in_a_copy():
    halved = estimate(["a b c", "a c"])
    halved.levels[0].logprob[:] -= 0.3
    before = halved.score([], "a")
    assert worst_sum(mix([halved, estimate(["c d"])], [1, 1])) < 1e-5
    assert halved.score([], "a") == before


def test_fitted_weights_beat_their_neighbours():
    sources = [estimate(chatter(count, seed)) for seed, count in enumerate([600, 200])]
    tuning = chatter(30, seed=5)
    tokens = []
    for words in (["<s>", *line.split(), "</s>"] for line in tuning):
        tokens += [
            [10 ** each.score(words[:at], words[at]) * (words[at] in each.ids) for each in sources]
            for at in range(1, len(words))
        ]

    def likelihood(weight):
        return sum(math.log(weight * a + (1 - weight) * b) for a, b in tokens if a + b)

    best = fit_weights(sources, tuning)[0]
    assert likelihood(best) > max(likelihood(best - 0.005), likelihood(best + 0.005))


def test_fitting_leaves_every_word_possible():
    sources = [estimate(["a b"]), estimate(["c d"])]
    assert mix(sources, fit_weights(sources, ["a b"] * 9)).score([], "c") > -5
    with pytest.raises(InputError, match="no word"):
        fit_weights(sources, ["x y"])


@pytest.mark.parametrize("weights", [[1], [0, 0], [-1, 2], [math.nan, 1], [math.inf, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(InputError, match="weights"):
        mix([estimate(["a"])] * 2, weights)
