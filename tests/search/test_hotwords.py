from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr import InputError, Options, Recognizer
from lvcsr.grammar.terms import MAX_TERMS, read_hotwords
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.search.language_models.hotwords import favoured, with_phrases
from lvcsr.search.language_models.ngrams import with_words
from tests.acoustic.ctc.scripted import SENTENCES, Scripted, written
from tests.lm.reference import chatter, listed, models
from tests.search.test_new_names import NAMES, SPOKEN

TERMS = [("covid", "nineteen"), ("new", "york"), ("nvidia",), ("zoë",)]


@pytest.mark.parametrize(
    "content",
    [
        "NVIDIA\nNew York\nCOVID-19\nZoë\n".encode(),
        "# names\r\n\r\n nvidia \r\nNEW  YORK # the city\r\ncovid 19\r\nZOË".encode("utf-16"),
        '"Nvidia", "New York";Covid-19\tZoë,,\nnvidia'.encode("cp1252"),
    ],
)
def test_terms_are_read_as_they_are_said(tmp_path, content):
    (tmp_path / "terms").write_bytes(content)
    assert read_hotwords(tmp_path / "terms", "en") == dict.fromkeys(TERMS, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# none\n\n", "holds no terms"),
        ("fine\n" + "word " * 50, "line 2: a term has over"),
        ("\n".join(map(str, range(MAX_TERMS + 1))), "has over 10,000 terms"),
    ],
    ids=["empty", "prose", "too many"],
)
def test_what_is_no_list_of_terms_is_refused(tmp_path, content, message):
    (tmp_path / "terms").write_text(content)
    with pytest.raises(InputError, match=message):
        read_hotwords(tmp_path / "terms", "en")


def test_rarer_words_get_more():
    model = with_words(estimate(["the"] * 2000 + ["rare", "other"] * 2, 1), ["new"])
    lexicon = {word: [Pronunciation(("x",))] for word in ("the", "rare", "new", "other")}
    lifted = favoured(lexicon, model, {("the",): 1, ("rare",): 1, ("new",): 1})
    the, rare, new, other = (lifted[word][0].probability for word in lexicon)
    assert 1 == other == the < rare < new


@given(models(largest_order=4), st.data())
def test_phrases_only_add_to_a_model(model, data):
    model = with_words(model, ["x", "y"])
    word = st.sampled_from([word for word in model.words if "<" not in word])
    pairs = data.draw(st.lists(st.tuples(word, word), min_size=1, max_size=5))
    lifted = with_phrases(model, dict.fromkeys(pairs, 1))
    assert set(listed(lifted)) == set(listed(model)) | set(pairs if model.order > 1 else ())
    for ngram in listed(lifted):
        before, after = (each.score(ngram[:-1], ngram[-1]) for each in (model, lifted))
        assert after >= before - 1e-5 if ngram in pairs else after == before


def test_a_phrase_is_likely_after_its_rare_first_word_only():
    model = with_words(estimate(chatter(200), 3), ["palo", "alto"])
    common = model.words[model.levels[0].logprob.argmax()]
    lifted = with_phrases(model, {("palo", "alto"): 1, (common, "alto"): 1})
    assert lifted.score([common, "palo"], "alto") > -1 > -2 > lifted.score([common], "alto")


def test_a_ctc_model_favours_words_and_phrases(tmp_path, monkeypatch):
    (tmp_path / "terms").write_text("Kubrik\nred hatt\n")
    name = [*written("we met kubri"), {"c": 0.99, "k": 0.01}, "|"]
    ending = [*written(" hat"), {"_": 0.5, "t": 0.5}, "|"]
    sentences = [*SENTENCES, "red", "hat"]
    plain = Scripted(tmp_path, monkeypatch, sentences=sentences)
    assert plain.hear(name).text == "we met kubric"
    assert plain.hear([*written("red"), *ending]).text == "red hat"
    model = Scripted(tmp_path, monkeypatch, sentences=sentences, hotwords=tmp_path / "terms")
    assert model.hear(name).text == "we met kubrik"
    assert model.hear(written("the cat sat ")).text == "the cat sat"
    assert model.hear([*written("red"), *ending]).text == "red hatt"
    assert model.hear([*written("the"), *ending]).text == "the hat"


def test_a_weight_multiplies_the_bonus_up_to_a_limit():
    model = with_words(estimate(["the"] * 2000, 2), ["a", "b", "c", "d"])
    lexicon = {word: [Pronunciation(("x",))] for word in "abcd"}
    lifted = favoured(lexicon, model, {("a",): 1, ("b",): 5, ("c",): 0.5, ("d",): 1e9})
    a, b, c, d = (lifted[word][0].probability for word in lexicon)
    assert (b / a, c / a, d * 10 ** model.score([], "d")) == pytest.approx((5, 0.5, 0.1), 1e-4)
    light, heavy = (with_phrases(model, {("the", "a"): w}).score(["the"], "a") for w in (1, 10))
    assert heavy - light == pytest.approx(1, abs=1e-4)


def test_a_weight_decides_between_two_terms(tmp_path, monkeypatch):
    name = [*written("we met kubri"), {"c": 0.5, "k": 0.5}, "|"]
    for heavy, light in ("kubrik", "kubric"), ("kubric", "kubrik"):
        (tmp_path / "terms").write_text(f"term,boost\n{heavy},20\n{light},1\n")
        model = Scripted(tmp_path, monkeypatch, hotwords=tmp_path / "terms")
        assert model.hear(name).text == f"we met {heavy}"


def test_the_gaussian_model_hears_names_that_no_dictionary_has(tmp_path):
    Path(tmp_path, "terms").write_text("\n".join(NAMES).title())
    recognizer = Recognizer.load(hotwords=tmp_path / "terms")
    for name, utterance in zip(NAMES, read_corpus(SPOKEN), strict=True):
        assert set(recognizer.transcribe(utterance.audio).text.split()) & set(NAMES) == {name}


def test_phones_have_no_hotwords():
    with pytest.raises(InputError, match="--hotwords and --phones cannot"):
        Recognizer.load(hotwords="terms", options=Options(phones=True))
