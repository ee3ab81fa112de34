import numpy as np
import pytest

from lvcsr.acoustic.gmm.statistics import class_moments, mixture_moments
from lvcsr.training.gmm.accumulation import Scatter
from lvcsr.training.gmm.tying import ContextMoments, tie_by_frequency, tie_by_tree
from lvcsr.training.gmm.updates import (
    adapt_by_map,
    estimate_transitions,
    reestimate,
    single_gaussians,
    split,
)
from lvcsr.training.neural.dnn import _random_layers, back_propagate

SHAPE = 4, 5, 5, 5, 3


def test_splitting_and_reestimating_find_planted_clusters():
    random = np.random.default_rng(0)
    frames = random.normal(np.repeat([[-3, 2], [4, -1]], [3000, 1000], axis=0), 1)
    states = np.zeros(4000, int)
    moments = class_moments(frames, states, 1)
    mixtures, scores = split(single_gaussians(moments), moments.counts, 1, random), []
    for _ in range(40):
        moments, likelihood = mixture_moments(mixtures.pack(), frames, states)
        mixtures = reestimate(mixtures, moments)
        scores.append(likelihood)
    order = np.argsort(mixtures.means[:, 0])
    assert np.diff(scores).min() > -1
    assert mixtures.means[order] == pytest.approx(np.array([[-3, 2], [4, -1]]), abs=0.1)
    assert mixtures.weights[order] == pytest.approx([0.75, 0.25], abs=0.01)


def test_map_goes_half_way_when_data_and_prior_weigh_the_same():
    states = np.zeros(20, int)
    prior = single_gaussians(class_moments(np.tile([[-1.0], [1]], (10, 1)), states, 1))
    moved = adapt_by_map(prior, class_moments(np.full((20, 1), 6.0), states, 1), frames=20)
    assert moved.means.item() == pytest.approx(3)


def test_durations_recover_a_gamma_distribution():
    frames = np.random.default_rng(0).gamma(6, 1.5, 50000)
    sums = np.tile([len(frames), frames.sum(), frames @ frames, np.log(frames).sum()], (4, 1))
    power, slope, shift = estimate_transitions(np.ones((4, 2)), sums).duration[3]
    assert (power + 1, -1 / slope) == pytest.approx((6, 1.5), rel=0.03)
    assert np.mean(power * np.log(frames) + slope * frames + shift) == pytest.approx(0, abs=1e-3)


def seen_contexts(contexts, random):
    """Phone 1 sounds different after phones 2 and 3; nothing else matters."""
    _, left, phone, _, _ = contexts
    means = np.isin(phone, (2, 3)) * 5.0 + ((phone == 1) & np.isin(left, (2, 3))) * 9.0
    labels, classes = np.unique(np.ravel_multi_index(contexts, SHAPE), return_inverse=True)
    frames = random.normal(means[:, None], 1, (len(means), 3))
    return ContextMoments(labels, class_moments(frames, classes, len(labels)))


def test_the_tree_splits_on_the_context_that_matters():
    random = np.random.default_rng(0)
    contexts = tuple(random.integers(size, size=30000) for size in SHAPE)
    table = tie_by_tree(seen_contexts(contexts, random), SHAPE, states=18)
    assert table.max() == 17
    assert (table[:, :, 0] == [0, 1, 2]).all()
    assert (table[:, 2, 1] == table[:, 3, 1]).all() and (table[:, 1, 1] == table[:, 4, 1]).all()
    assert (table[:, 2, 1] != table[:, 4, 1]).all()


def test_frequency_backs_off_from_triphone_to_right_to_left_to_bare():
    random = np.random.default_rng(0)
    heard = [(2, 1, 3)] * 900 + [(1, 1, 3), (4, 1, 3), (4, 1, 1), (4, 1, 2)] * 200
    left, phone, right = np.array(heard).T
    contexts = np.zeros_like(left), left, phone, right, random.integers(3, size=len(left))
    table = tie_by_frequency(seen_contexts(contexts, random), SHAPE, states=100)[0, :, 1, :, 0]
    triphone, by_right, by_left, bare = table[2, 3], table[1, 3], table[4, 1], table[2, 2]
    assert len({triphone, by_right, by_left, bare}) == 4
    assert (table[0, 3], table[4, 3], table[4, 4], bare) == (by_right, by_right, by_left, 3)


def test_lda_finds_the_direction_that_tells_states_apart():
    random = np.random.default_rng(0)
    states = random.integers(2, size=20000)
    frames = random.normal(0, 1, (20000, 144)) * np.linspace(1, 5, 144)
    frames[:, 7] += 4 * states
    (axis,) = Scatter(class_moments(frames, states, 2), frames.T @ frames).lda(1)
    assert abs(axis[7]) > 0.98 * np.linalg.norm(axis)
    assert (frames[states == 0] @ axis).var() == pytest.approx(1, abs=0.05)


def test_back_propagation_matches_finite_differences():
    random = np.random.default_rng(0)
    layers = [random.normal(0, 0.5, layer.shape) for layer in _random_layers([4, 6, 5, 3, 7])]
    frames, states = random.normal(size=(9, 4)), random.integers(7, size=9)
    gradients, loss = back_propagate(layers, frames, states)
    for layer, gradient in zip(layers, gradients, strict=True):
        nudge = random.normal(0, 1e-7, layer.shape)
        layer += nudge
        change = back_propagate(layers, frames, states)[1] - loss
        layer -= nudge
        assert change == pytest.approx(np.vdot(gradient, nudge) / 9, rel=1e-3)
