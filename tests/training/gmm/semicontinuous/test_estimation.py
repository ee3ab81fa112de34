from itertools import product

import numpy as np
import pytest

from lvcsr.acoustic.semicontinuous.codebooks import BOUNDS, STREAMS
from lvcsr.acoustic.semicontinuous.runs import LEVELS, WEIGHTS, decode_runs
from lvcsr.training.gmm.semicontinuous import estimation
from lvcsr.training.gmm.semicontinuous.compression import quantize, similar_order, weights_of


@pytest.mark.parametrize("run_cost", [0, 0.003, 0.05])
def test_quantizing_finds_the_cheapest_levels_of_all(run_cost):
    weights = np.random.default_rng(0).random((3, STREAMS, 5)) ** 6
    every = np.array(list(product(range(LEVELS), repeat=3)))

    def cost(levels, wanted):
        lost = WEIGHTS[levels] - wanted * np.log(WEIGHTS[levels])
        return lost.sum(axis=-1) + run_cost * np.count_nonzero(np.diff(levels), axis=-1)

    found = decode_runs(quantize(weights, run_cost))
    for levels, wanted in zip(found, weights.reshape(3, -1).T, strict=True):
        assert cost(levels, wanted) == pytest.approx(cost(every, wanted).min(), abs=1e-6)


def test_like_states_become_neighbours_and_their_runs_grow():
    random = np.random.default_rng(0)
    kinds, free = random.integers(6, size=120), np.arange(120)
    free[3:] = 3 + kinds[3:] // 2
    weights = random.dirichlet(np.full(16, 0.3), (6, STREAMS))[kinds]
    order = similar_order(weights, free)
    assert sorted(order) == list(range(120)) and order[:3].tolist() == [0, 1, 2]
    assert np.count_nonzero(np.diff(kinds[order[3:]])) == 5
    ordered = quantize(weights[order])
    assert len(ordered.codes) < len(quantize(weights).codes) / 3
    assert np.abs(weights_of(ordered) - weights[order]).sum(axis=2).max() < 0.4


def test_rounds_of_em_raise_the_likelihood_and_tell_states_apart():
    random = np.random.default_rng(0)
    states, centres = random.integers(3, size=900), 2 * random.normal(size=(3, BOUNDS[-1]))
    frames = (centres[states] + random.normal(size=(900, BOUNDS[-1]))).astype(np.float32)
    book, weights = estimation.first_codebooks(frames, 12), np.full((3, STREAMS, 12), 1 / 12)
    likelihoods = []
    for _ in range(5):
        halves = (estimation.accumulate(book, weights, frames[i::2], states[i::2]) for i in (0, 1))
        statistics = next(halves) + next(halves)
        likelihoods.append(statistics.likelihood)
        book = estimation.reestimate_codebooks(book, statistics)
        weights = estimation.reestimate_weights(statistics.counts, np.arange(3))
    assert likelihoods == sorted(likelihoods)
    assert pytest.approx(np.tile(np.bincount(states), (4, 1))) == statistics.counts.sum(axis=2).T
    assert statistics.sums.sum(axis=0) == pytest.approx(frames.sum(axis=0), abs=0.01)
    assert (weights[:, 0] @ book.means[:, :15]) == pytest.approx(centres[:, :15], abs=0.3)
