import numpy as np
import pytest

from lvcsr.acoustic.gmm.gender import PHONE_CHANGE_COST, loop_score
from lvcsr.acoustic.gmm.shortlist import shortlisted
from lvcsr.acoustic.gmm.statistics import mixture_moments
from lvcsr.acoustic.gmm.transforms import apply_transform, speaker_transform
from lvcsr.acoustic.mixtures import Mixtures
from lvcsr.acoustic.scorer import gaussian_scorer, score_all, with_dnn
from lvcsr.runtime import ragged


def random_mixtures(random, states=9, dimensions=7):
    starts = ragged.starts_of(random.integers(1, 10, states))
    means = random.normal(0, 2, (starts[-1], dimensions))
    return Mixtures(
        starts, random.uniform(0.05, 1, starts[-1]), means, random.uniform(0.5, 2, means.shape)
    )


def densities(mixtures, frames):
    """(frames, gaussians), from the textbook."""
    distances = (frames[:, None] - mixtures.means) ** 2 / mixtures.variances
    terms = np.log(2 * np.pi * mixtures.variances) + distances
    return np.log(mixtures.weights) - 0.5 * terms.sum(axis=2)


@pytest.mark.parametrize("seed", range(8))
def test_vector_scores_match_the_formula(seed):
    random = np.random.default_rng(seed)
    mixtures, frames = random_mixtures(random), random.normal(0, 2, (5 + 9 * seed, 7))
    expected = np.logaddexp.reduceat(densities(mixtures, frames), mixtures.starts[:-1], axis=1)
    scorer = gaussian_scorer(mixtures.pack(), frames)
    assert score_all(scorer) == pytest.approx(expected, abs=0.04)

    hidden, output = random.normal(size=(len(frames), 5 + seed)), random.normal(size=(9, 5 + seed))
    both = with_dnn(gaussian_scorer(mixtures.pack(), frames), hidden, output, 0.5)
    assert score_all(both) == pytest.approx(0.5 * expected + hidden @ output.T, abs=0.04)

    background = random.normal(-15, 3, len(frames))
    expected[:, :3] = np.logaddexp(expected[:, :3], background[:, None])
    noisy = gaussian_scorer(mixtures.pack(), frames, background)
    assert score_all(noisy) == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("seed", range(4))
def test_a_shortlist_scores_the_states_of_likely_phones_and_copies_the_others(seed):
    random = np.random.default_rng(seed)
    tied, loop = random_mixtures(random, 60).pack(), random_mixtures(random, 30).pack()
    frames, free = random.normal(0, 2, (48, 7)), np.r_[:3, random.integers(3, 30, 57)]
    fine, coarse = (score_all(gaussian_scorer(each, frames)) for each in (tied, loop))
    expected = fine.copy()
    for block in np.split(np.arange(48), 3):
        for state in range(3, 60):
            if all(coarse[t, free[state]] < coarse[t].max() - 1 for t in block):
                expected[block, state] = coarse[block, free[state]]
    assert 0.1 < np.mean(expected == fine) < 0.9
    scorers = gaussian_scorer(tied, frames), gaussian_scorer(loop, frames)
    assert np.array_equal(score_all(shortlisted(*scorers, free, margin=1)), expected)


def test_features_of_another_size_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        gaussian_scorer(random_mixtures(np.random.default_rng(0)).pack(), np.zeros((4, 6)))


def test_the_phone_loop_scores_as_a_forward_viterbi_does():
    random = np.random.default_rng(0)
    mixtures, frames = random_mixtures(random).pack(), random.normal(0, 2, (50, 7))
    scores = score_all(gaussian_scorer(mixtures, frames)).reshape(50, 3, 3)
    best = scores[0].astype(float)
    for frame in scores[1:]:
        entering = np.full((3, 1), best[:, 2].max() - PHONE_CHANGE_COST)
        best = np.maximum(best, np.hstack([entering, best[:, :2]])) + frame
    assert loop_score(mixtures, frames) == pytest.approx(best.max(), abs=0.01)


def test_moments_share_each_frame_by_its_posteriors():
    random = np.random.default_rng(1)
    mixtures, frames = random_mixtures(random), random.normal(0, 2, (400, 7))
    states = random.integers(9, size=400)
    own = np.where(mixtures.owners() == states[:, None], densities(mixtures, frames), -np.inf)
    totals = np.logaddexp.reduce(own, axis=1, keepdims=True)
    moments, likelihood = mixture_moments(mixtures.pack(), frames, states)
    assert likelihood == pytest.approx(totals.sum(), rel=1e-4)
    assert moments.sums == pytest.approx(np.exp(own - totals).T @ frames, abs=0.05)
    assert moments.squares == pytest.approx(np.exp(own - totals).T @ frames**2, abs=0.15)


def test_a_speakers_transform_undoes_a_planted_distortion():
    random = np.random.default_rng(2)
    means = random.normal(0, 2, (60, 7))
    mixtures = Mixtures(np.arange(61), np.ones(60), means, random.uniform(0.5, 2, means.shape))
    states = random.integers(60, size=30000)
    clean = random.normal(means[states], mixtures.variances[states] ** 0.5).astype(np.float32)
    heard = apply_transform(np.eye(7, 8) + random.normal(0, 0.15, (7, 8)), clean)
    restored = apply_transform(speaker_transform(mixtures.pack(), heard, states), heard)
    assert np.abs(heard - clean).mean() > 0.5
    assert np.abs(restored - clean).mean() < 0.05
    assert speaker_transform(mixtures.pack(), heard[:300], states[:300]) is None
