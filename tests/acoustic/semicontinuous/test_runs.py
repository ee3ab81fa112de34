from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lvcsr.acoustic.scorer import score_all
from lvcsr.acoustic.semicontinuous import codebooks, runs
from lvcsr.acoustic.semicontinuous.codebooks import BEST, BOUNDS, STREAMS, Codebooks, best_codewords
from lvcsr.acoustic.semicontinuous.runs import decode_runs, encode_runs, read_runs, run_scorer

seeds = st.integers(0, 10**6)


def random_case(seed, codewords, frames):
    random, shape = np.random.default_rng(seed), (codewords, BOUNDS[-1])
    book = Codebooks(random.standard_normal(shape, "f4"), 1 + random.random(shape, "f4"))
    return book, random.standard_normal((frames, BOUNDS[-1]), "f4")


def random_levels(seed, rows, states):
    """Runs of every length: each row has its own chance of a change."""
    random = np.random.default_rng(seed)
    changes = random.random((rows, states)) < random.random((rows, 1)) ** 3
    return np.cumsum(changes * random.integers(16, size=changes.shape), axis=1) % 16


@given(seeds, st.integers(1, 70))
def test_runs_give_back_the_table(seed, states):
    levels = random_levels(seed, 9, states)
    coded = encode_runs(levels)
    assert np.array_equal(decode_runs(coded), levels)
    assert np.array_equal(read_runs(coded.codes, 9, states).starts, coded.starts)


def test_runs_that_do_not_end_with_their_rows_are_refused():
    codes = encode_runs(np.zeros((2, 20), int)).codes  # 16, 4, 16 and 4 states
    for damaged in codes[:-1], np.tile(codes, 2), codes[[0, 2, 1, 3]], codes.astype(int):
        with pytest.raises(ValueError):
            read_runs(damaged, 2, 20)


@pytest.mark.parametrize(("codewords", "frames"), [(4, 1), (37, 16), (256, 301), (8, 0)])
def test_the_best_codewords_are_those_of_scipys_densities(codewords, frames):
    book, features = random_case(0, codewords, frames)
    best, fit = best_codewords(book, features), 0
    each = stats.norm.logpdf(features[:, None], book.means, np.sqrt(book.variances))
    for stream, (first, end) in enumerate(pairwise(BOUNDS)):
        densities = np.exp(codebooks.SHARPNESS * each[..., first:end].sum(axis=2))
        top = -np.sort(-densities)[:, :BEST]
        chosen = np.take_along_axis(densities, best.codewords[:, stream], axis=1)
        np.testing.assert_allclose(chosen, top, rtol=1e-3)
        np.testing.assert_allclose(best.shares[:, stream], top / top.sum(1)[:, None], rtol=1e-3)
        fit += np.log(top.sum(axis=1))
    np.testing.assert_allclose(best.fit, fit, atol=0.005)


@given(seeds, st.integers(1, 70), st.integers(1, 40))
def test_scores_from_runs_are_those_of_the_plain_table(seed, states, frames):
    levels = random_levels(seed, STREAMS * 12, states)
    best = best_codewords(*random_case(seed, 12, frames))
    scores = score_all(run_scorer(encode_runs(levels), best, scale=1.5))

    weights = 0.5 ** levels.reshape(STREAMS, 12, states)
    shares = np.floor(best.shares * runs.SHARE_STEPS) / runs.SHARE_STEPS
    mixtures = (weights[np.arange(STREAMS)[:, None], best.codewords] * shares[..., None]).sum(2)
    np.testing.assert_allclose(scores, 1.5 * np.log(mixtures).sum(axis=1), atol=0.002)
    # To the last bit, a state scores the same alone: no error builds up along the runs.
    alone = score_all(run_scorer(encode_runs(levels[:, -1:]), best, scale=1.5))
    assert np.array_equal(alone[:, 0], scores[:, -1])
