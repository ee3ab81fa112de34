import logging
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.lm import trie
from lvcsr.lm.estimation.estimate import estimate
from tests.lm import reference
from tests.lm.reference import SMOOTHINGS, chatter, listed, models, texts, worst_sum


@given(models(largest_order=5))
def test_every_context_sums_to_one(model):
    assert worst_sum(model) < 1e-5


@given(texts, st.integers(1, 5), st.integers(0, 2))
def test_the_ngrams_above_the_cutoff_are_listed(lines, order, cutoff):
    counts = reference.count(lines, order)
    expected = {ngram for ngram, times in counts.items() if times > cutoff or len(ngram) == 1}
    model = estimate(lines, order, cutoffs=[cutoff])
    assert sorted(listed(model)) == sorted(expected | {("<s>",), ("<unk>",)})


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_kneser_ney_follows_its_equations(order):
    lines = chatter(1500)
    model, probability = estimate(lines, order), reference.kneser_ney(lines, order)
    unseen = list(reference.count(chatter(8, seed=1), order))
    for ngram in random.Random(0).sample(listed(model), 60) + unseen:
        if ngram[-1] != "<s>" and set(ngram) <= set(model.words):
            assert 10 ** model.score(ngram[:-1], ngram[-1]) == pytest.approx(
                probability(ngram), 1e-4
            )


def test_katz_takes_the_mass_of_the_singletons_and_trusts_large_counts():
    lines = chatter(4000)
    model, counts = estimate(lines, 2, smoothing="katz"), reference.count(lines, 2)
    counts["<s>",] = len(lines)
    taken = Counter()
    for (first, *rest), times in counts.items():
        if rest:
            taken[times] += times - counts[first,] * 10 ** model.score([first], rest[0])
    singletons = sum(times == 1 and len(ngram) == 2 for ngram, times in counts.items())
    assert taken.total() == pytest.approx(singletons, rel=1e-3)
    assert abs(sum(lost for times, lost in taken.items() if times > 7)) < 1


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize("lines", [["one"], ["say it again"] * 50, chatter(10)])
def test_it_falls_back_and_says_so(lines, smoothing, caplog):
    with caplog.at_level(logging.INFO, "lvcsr"):
        model = estimate(lines, 3, smoothing=smoothing)
    assert "falling back" in caplog.text
    assert min(model.score(lines[0].split(), word) for word in model.words if word != "<s>") > -9


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_a_vocabulary_keeps_its_unseen_words_and_no_others(smoothing):
    options = {"smoothing": smoothing, "vocabulary": ["a", "b", "new"]}
    opened, closed = (estimate(["a b x", "b y"], closed=flag, **options) for flag in (False, True))
    assert set(closed.words) == set(opened.words) - {"<unk>"} == {"<s>", "</s>", "a", "b", "new"}
    assert closed.score(["a"], "new") > -3
    assert opened.score(["b"], "x") > opened.score(["b"], "a")


def test_vocabulary_size_keeps_the_commonest():
    assert estimate(["c b b a a a"], vocabulary_size=2).words[3:] == ["a", "b"]


def test_markers_blank_lines_and_block_ends_change_nothing():
    plain, marked = estimate(["a b\nb c\n"]), estimate(["<s> a  b </s>\n\n", "", " b\tc"])
    assert listed(plain) == listed(marked)
    assert np.array_equal(plain.levels[2].logprob, marked.levels[2].logprob)


@pytest.mark.parametrize("options", [{}, {"smoothing": "katz", "cutoffs": [0, 1], "closed": True}])
def test_spilling_changes_nothing(options, monkeypatch, caplog):
    lines = chatter(1500)
    roomy = estimate(lines, 4, **options)
    monkeypatch.setattr(trie, "STEP", 700)
    with caplog.at_level(logging.INFO, "lvcsr"):
        cramped = estimate(lines, 4, memory=100_000, **options)
    assert "spilled" in caplog.text
    for ours, theirs in zip(roomy.levels, cramped.levels, strict=True):
        assert all(map(np.array_equal, ours, theirs))


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (["\n \n"], {}, "no words"),
        (["a"], {"order": 6}, "from 1 to 5"),
        (["a"], {"cutoffs": [2, 1]}, "cut-offs"),
        (["a"], {"vocabulary": ["A"]}, "case"),
    ],
)
def test_what_cannot_be_built_is_explained(lines, options, message):
    with pytest.raises(InputError, match=message):
        estimate(lines, **options)
