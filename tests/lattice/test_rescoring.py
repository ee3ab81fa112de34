import math
from dataclasses import replace

import numpy as np
import pytest

from lvcsr.lattice.chain import concatenate
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lattice.paths import best_sentences
from lvcsr.lattice.rescoring import rescore
from lvcsr.lattice.slf import read_slf
from lvcsr.lm.formats.load import load_ngram
from lvcsr.lm.query import KenlmScorer, TableScorer, open_scorer

ARPA = """\\data\\
ngram 1=6
ngram 2=5
ngram 3=3

\\1-grams:
-1.0\t<unk>\t0
-99\t<s>\t-0.3
-0.9\t</s>\t0
-0.5\ta\t-0.4
-0.6\tb\t-0.2
-0.7\tc\t-0.1

\\2-grams:
-0.2\t<s> a\t-0.15
-0.3\ta b\t-0.25
-0.4\tb c\t-0.35
-0.8\tb a\t0
-0.1\tc </s>\t0

\\3-grams:
-0.05\t<s> a b
-2.5\ta b a
-0.02\tb c </s>

\\end\\
"""


@pytest.fixture(scope="module")
def arpa(tmp_path_factory):
    path = tmp_path_factory.mktemp("rescoring") / "abc.arpa"
    path.write_text(ARPA)
    return path


def random_lattice(seed, words=("a", "b", "c")):
    chance = np.random.default_rng(seed)
    source = np.sort(np.append(np.arange(6), chance.integers(0, 6, 9))).astype(np.int32)
    jump = np.where(np.diff(source, prepend=-1), 1, chance.integers(1, 3, len(source)))
    return Lattice(
        words=words,
        time=np.arange(7) / 10,
        source=source,
        target=np.minimum(source + jump, 6).astype(np.int32),
        word=chance.integers(NO_WORD, len(words), len(source), np.int32),
        acoustic=-9 * chance.random(len(source)),
        language=-chance.random(len(source)),
        lm_weight=3.0,
        word_penalty=0.5,
    )


def every_path(lattice, node=0):
    """(timed words, acoustic score, language score), by plain recursion."""
    if node == len(lattice.time) - 1:
        yield (), 0.0, 0.0
    for arc in np.flatnonzero(lattice.source == node):
        word = lattice.word[arc]
        said = () if word == NO_WORD else ((lattice.words[word], lattice.time[node]),)
        for words, acoustic, language in every_path(lattice, lattice.target[arc]):
            yield said + words, acoustic + lattice.acoustic[arc], language + lattice.language[arc]


@pytest.mark.parametrize("seed", range(12))
def test_every_path_stays_and_carries_kenlms_score(arpa, seed):
    kenlm = pytest.importorskip("kenlm")
    scorer = TableScorer(load_ngram(arpa)) if seed % 2 else KenlmScorer(arpa)
    oracle, lattice = kenlm.Model(str(arpa)), random_lattice(seed)
    after = sorted(every_path(rescore(lattice, scorer)))
    assert [path[:2] for path in after] == sorted(path[:2] for path in every_path(lattice))
    for words, _, language in after:
        expected = oracle.score(" ".join(word for word, _ in words))
        assert language / math.log(10) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_limit_on_histories_leaves_true_scores_and_no_dead_end(arpa, seed):
    scorer, lattice = open_scorer(arpa), random_lattice(seed)
    whole, limited = rescore(lattice, scorer), rescore(lattice, scorer, max_histories=1)
    assert set(every_path(limited)) < set(every_path(whole))
    assert set(limited.source) == set(range(len(limited.time) - 1))


def test_each_sentence_of_a_chain_starts_afresh(arpa):
    scorer, pieces = open_scorer(arpa), [(0.0, random_lattice(1)), (5.0, random_lattice(2))]
    chain = rescore(concatenate(pieces), scorer)
    apart = [best_sentences(rescore(lattice, scorer), 1)[0][1:] for _, lattice in pieces]
    assert best_sentences(chain, 1)[0][1:] == pytest.approx(np.sum(apart, axis=0))
    assert chain.time[-1] == 5.6


def test_case_is_ignored_and_an_unknown_word_is_a_rare_one(arpa):
    lattice, scorer = random_lattice(3), open_scorer(arpa)
    upper = rescore(replace(lattice, words=("A", "B", "C")), scorer)
    np.testing.assert_array_equal(upper.language, rescore(lattice, scorer).language)
    strange = rescore(replace(lattice, words=("a", "b", "zebra")), scorer)
    assert strange.language[strange.word == 2].max() == pytest.approx(math.log(1e-7))


def test_a_model_steers_another_tools_lattice(corpora, tmp_path):
    lattice = read_slf(corpora / "formats/slf/lattice.slf")
    words = ["<s>", "</s>", "but", "it", "didn't", "elaborate"]
    unigrams = "".join(f"-1 {word}\n" for word in words)
    text = f"\\data\\\nngram 1=6\nngram 2=1\n\\1-grams:\n{unigrams}\\2-grams:\n0 but it\n\\end\\\n"
    (tmp_path / "but.arpa").write_text(text.replace("-1 it", "-9 it"))
    rescored = rescore(lattice, open_scorer(tmp_path / "but.arpa"))
    assert [rescored.words[word] for word in best_sentences(rescored, 1)[0][0]] == words[2:]
