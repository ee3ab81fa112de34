import gzip
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError, ModelError
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.formats import store
from lvcsr.lm.formats.load import is_kenlm_binary, load_ngram, save_ngram
from lvcsr.lm.formats.packing import pack, unpack
from lvcsr.lm.perplexity import measure_perplexity
from lvcsr.lm.query import KenlmScorer, TableScorer, open_scorer
from tests.lm.reference import SMOOTHINGS, chatter, listed, models, worst_sum

# KenLM's build_binary made this of ARPA below, with the words in upper case.
BINARY = Path(__file__).parents[1] / "data" / "upper_case.binary"
ARPA = """\\data\\
ngram 1=5
ngram 2=3
ngram 3=1

\\1-grams:
-1.2\t<unk>
-99\t<s>\t-0.3
-0.6\t</s>
-0.4\tcall\t-0.2
-0.5\tzoé\t-0.1

\\2-grams:
-0.2\t<s> call\t-0.15
-0.3\tcall zoé
-0.25\tzoé </s>

\\3-grams:
-0.1\t<s> call zoé

\\end\\
"""
SENTENCES = {"call zoé": -0.2 - 0.1 - 0.25, "zoé call": -0.8 - 0.5 - 0.8, "call call": -1.75}


def sentence_score(scorer, sentence):
    state, total = scorer.start(), 0
    for word in [*sentence.split(), "</s>"]:
        logprob, state = scorer.advance(state, word)
        total += logprob
    return total


def upper_case(text):
    return text.replace("call", "CALL").replace("zoé", "ZOÉ")


@pytest.mark.parametrize(
    "data",
    [
        ARPA.encode(),
        gzip.compress(ARPA.encode()),
        upper_case(ARPA).encode(),
        ARPA.upper().encode(),
        ARPA.replace("\t", "  ").encode(),
        ARPA.replace("\n", "\r\n").encode("utf-16"),
        ARPA.encode("cp1252"),
        ARPA.encode("utf-8-sig"),
        ("It starts with\n\\data\\\nngram 1=nr\n\n" + ARPA).encode(),
        ARPA.replace("-1.2\t<unk>\n", "").replace("1=5", "1=4").encode(),
        ARPA.replace("-0.25", "-2.5E-01").replace("-99", "-inf").encode(),
        ARPA.replace("\\end\\\n", "").encode(),
    ],
    ids=lambda _: "",
)
def test_every_way_of_writing_arpa_gives_the_same_scores(data, tmp_path):
    path = tmp_path / "model"
    path.write_bytes(data)
    for scorer in TableScorer(load_ngram(path)), open_scorer(path):
        assert {each: sentence_score(scorer, each) for each in SENTENCES} == pytest.approx(
            SENTENCES
        )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2=3", "2=4", "line 3: 4 2-grams are declared, but 3"),
        ("2=3", "2=2", "line 3: 2 2-grams are declared, but 3"),
        ("-0.3\tcall", "-0,3\tcall", "line 15: the line does not start with a log"),
        ("-0.3\tcall", "0.3\tcall", "line 15: the line does not start with a log"),
        ("-0.3\tcall zoé", "-0.3\tcall", "line 15: expected a log probability, 2 word"),
        ("zoé </s>", "zoé now", "line 16: a word is not among"),
        ("\\3-grams:", "\\4-grams:", "line 18: expected \\3-grams:"),
        ("\\data\\", "", "not an ARPA model"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message, tmp_path):
    (tmp_path / "bad.arpa").write_text(ARPA.replace(old, new))
    for read in load_ngram, open_scorer:
        with pytest.raises(InputError, match=re.escape(message)):
            read(tmp_path / "bad.arpa")


def test_a_missing_context_is_put_back_without_changing_scores(tmp_path):
    path = tmp_path / "pruned.arpa"
    path.write_text(ARPA.replace("-0.2\t<s> call\t-0.15\n", "").replace("2=3", "2=2"))
    assert sentence_score(TableScorer(load_ngram(path)), "call zoé") == pytest.approx(-1.05)


@pytest.mark.parametrize("name", ["model.arpa", "model.npz"])
def test_words_that_differ_in_case_are_merged(name, tmp_path):
    cased = estimate(["The cat sat", "the CAT ran", "a cat sat"])
    save_ngram(cased, tmp_path / name)
    model = load_ngram(tmp_path / name)
    expected = 10 ** cased.score([], "The") + 10 ** cased.score([], "the")
    assert 10 ** model.score([], "the") == pytest.approx(expected, rel=0.01)
    assert worst_sum(model) < 1e-4


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize("order", [2, 3, 5])
def test_kenlm_loads_our_arpa_and_scores_as_our_tables_do(order, smoothing, tmp_path):
    kenlm = pytest.importorskip("kenlm")
    model = estimate(chatter(800), order, smoothing=smoothing, cutoffs=[0, 0, 1])
    save_ngram(model, path := tmp_path / "model.arpa.gz")
    lines, theirs = chatter(40, seed=1), kenlm.Model(str(path))
    for line in lines:
        assert sentence_score(TableScorer(model), line) == pytest.approx(theirs.score(line), 1e-5)
    known = [score for line in lines for score, _, oov in theirs.full_scores(line) if not oov]
    for scorer in TableScorer(model), KenlmScorer(path):
        result = measure_perplexity(scorer, lines)
        assert result.perplexity == pytest.approx(10 ** -np.mean(known), rel=1e-5)
        assert result.oov_words == sum(word not in theirs for word in " ".join(lines).split()) > 0


@given(models(largest_order=5), st.sampled_from(["model.arpa", "model.npz"]))
def test_a_saved_model_reads_back(tmp_path_factory, model, name):
    save_ngram(model, path := tmp_path_factory.getbasetemp() / name)
    loaded = load_ngram(path)
    assert listed(loaded) == listed(model)
    for *context, word in listed(model):
        assert loaded.score(context, word) == pytest.approx(model.score(context, word), abs=2e-3)


def test_the_coarse_grid_is_small_and_costs_little(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_SMALL_LEVEL", 5000)
    model = estimate(chatter(8000))
    save_ngram(model, path := tmp_path / "model.npz")
    exact, rounded = (
        measure_perplexity(TableScorer(each), chatter(1000, seed=1)).perplexity
        for each in (model, load_ngram(path))
    )
    assert rounded == pytest.approx(exact, rel=0.002)
    assert path.stat().st_size < 3 * sum(model.sizes)


@given(st.lists(st.tuples(st.integers(0, 2**31 - 1) | st.integers(0, 200), st.integers(0, 9))))
def test_packing_loses_nothing(pairs):
    values, classes = np.array(pairs, np.int64).reshape(-1, 2).T
    classes = classes.astype(np.uint16)
    assert unpack(pack(values, classes), classes).tolist() == values.tolist()


def test_a_damaged_or_newer_compact_file_is_refused(tmp_path):
    save_ngram(estimate(chatter(50)), path := tmp_path / "model.npz")
    data = path.read_bytes()
    for damaged in data[:-40], data[:900] + bytes(20) + data[920:]:
        path.write_bytes(damaged)
        with pytest.raises(ModelError, match="damaged"):
            load_ngram(path)
    header = json.dumps({"format": store.FORMAT, "version": store.VERSION + 1})
    np.savez(path, header=np.frombuffer(header.encode(), np.uint8))
    with pytest.raises(ModelError, match="this release"):
        load_ngram(path)


def test_only_a_kenlm_binary_needs_kenlm(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "kenlm", None)
    (tmp_path / "model.arpa").write_text(ARPA, "utf-8")
    scorer = open_scorer(tmp_path / "model.arpa")
    assert {each: sentence_score(scorer, each) for each in SENTENCES} == pytest.approx(SENTENCES)
    with pytest.raises(InputError, match="kenlm package is not installed.*Give the ARPA file"):
        open_scorer(BINARY)


def test_a_kenlm_binary_scores_but_cannot_be_listed(tmp_path):
    pytest.importorskip("kenlm")
    assert is_kenlm_binary(BINARY)
    scorer = open_scorer(BINARY)
    assert {each: sentence_score(scorer, each) for each in SENTENCES} == pytest.approx(SENTENCES)
    assert len({scorer.advance(scorer.start(), word)[1] for word in ("call", "call", "zoé")}) == 2
    with pytest.raises(InputError, match="KenLM binary"):
        load_ngram(BINARY)
    (tmp_path / "cut.binary").write_bytes(BINARY.read_bytes()[:150])
    with pytest.raises(InputError, match="damaged"):
        open_scorer(tmp_path / "cut.binary")


@pytest.mark.parametrize(
    "name",
    [
        "100.lm.gz",
        "102.lm.gz",
        "test.arpa",
        "test_nounk.arpa",
        "toy0.arpa",
        "toy1.arpa",
        "turtle.lm",
        "turtle.ug.lm",
        "../../an4/an4.lm",
    ],
)
def test_other_tools_models_give_the_probabilities_that_they_list(name, corpora):
    path = corpora / "formats" / "arpa" / name
    model = load_ngram(path)
    text = (gzip.open if name.endswith(".gz") else open)(path, "rt").read().lower()
    sections = re.split(r"\\\d-grams:", text[text.rindex("\\data\\") : text.rindex("\\end\\")])
    assert model.order == len(sections) - 1
    for order, section in enumerate(sections[1:], 1):
        for logprob, *words in map(str.split, section.strip().splitlines()):
            if words[order - 1] != "<s>":
                found = model.score(words[: order - 1], words[order - 1])
                assert found == pytest.approx(max(float(logprob), -99), abs=1e-5)


@pytest.mark.parametrize("name", ["not-enough-ngrams.arpa", "too-many-ngrams.arpa"])
def test_other_tools_wrong_counts_are_named(name, corpora):
    with pytest.raises(InputError, match=r"line \d+: .*count"):
        load_ngram(corpora / "formats" / "arpa" / name)
