"""Pass 3's steps that need no audio."""

import json

import pytest

from lvcsr import ModelError, Word
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import find_model, open_model
from lvcsr.model.weights import Arbitration
from lvcsr.writing.candidates import own_versions, writings
from lvcsr.writing.disputes import Dispute, as_heard
from lvcsr.writing.punctuation import with_paired_quotes
from lvcsr.writing.terms import Terms
from lvcsr.writing.tokens import Token, words_of

ENGLISH = orthography("en")


def tokens(text):
    return [Token(each, ENGLISH.said(each)) for each in text.split()]


def text_of(own):
    return " ".join(token.text for token in own)


@pytest.mark.parametrize(
    ("text", "said", "written"),
    [
        ("at 8.20.", "at eight twenty", "at 8.20."),
        ("room 627 then", "room six two seven then", "room 627 then"),
        ("about 1,500 men", "about fifteen hundred men", "about 1,500 men"),
        ("the html page", "the h t m l page", "the HTML page"),
    ],
)
def test_a_token_takes_the_reading_that_was_heard(text, said, written):
    heard = [Word(word, at, at + 1, 0.9) for at, word in enumerate(said.split())]
    found = as_heard(tokens(text), heard, "en")
    assert (" ".join(words_of(found)), text_of(found)) == (said, written)


@pytest.mark.parametrize(
    ("text", "said", "version"),
    [
        ("go " * 15, "ho " * 12, "go " * 12),
        ("555-22222", "five five five two two two two", "555-2222"),
        ("sales.example.org", "sales at example dot org", "sales@example.org"),
    ],
)
def test_the_sound_may_correct_a_count_or_an_address(text, said, version):
    assert version.strip() in map(text_of, own_versions(tokens(text), tuple(said.split()), ENGLISH))


def test_a_number_of_pass_two_may_be_written_in_digits():
    found = writings(
        ("ten", "thirty"), tokens("at then there"), Dispute(range(1, 3), range(1, 3)), ENGLISH
    )
    assert text_of(found[0]) == "10:30"


@pytest.mark.parametrize(
    ("text", "paired"),
    [
        ("sir, I exist'", "sir, I exist"),
        ('He said, "Go. Now', "He said, Go. Now"),
        ("get 'em, the boys' hats", "get 'em, the boys' hats"),
        ('a "good" one', 'a "good" one'),
    ],
)
def test_quotation_marks_stand_in_pairs(text, paired):
    assert text_of(with_paired_quotes(tokens(text))) == paired


def test_terms_keep_their_accents_and_signs():
    spellings = {("zurich",): "Zürich", ("sao", "paulo"): "São Paulo", ("c", "sharp"): "C#"}
    terms = Terms(spellings, ENGLISH, lambda word: False)
    assert text_of(terms.respelled(tokens("Zurich, Sao Paulo, C#."))) == "Zürich, São Paulo, C#."


def model_with(tmp_path, arbitration):
    source = find_model("en-base")
    description = json.loads((source / "model.json").read_text())
    description["tuning"]["arbitration"] = arbitration
    (tmp_path / "model.json").write_text(json.dumps(description))
    (tmp_path / "head.npz").write_bytes(b"")
    return open_model(tmp_path).presets["balanced"].arbitration


def test_a_released_list_of_weights_keeps_its_order(tmp_path):
    weights = model_with(tmp_path, list(range(14)))
    assert (weights.rival, weights.acoustic, weights.replaces_digits) == (0, 5, 13)
    assert model_with(tmp_path, {"acoustic": 2}) == Arbitration(acoustic=2)


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ([1] * 13, "has 13 weights"),
        ({"accoustic": 1}, "not a weight"),
        ({"rival": "x"}, "not a number"),
    ],
)
def test_wrong_weights_are_refused(tmp_path, stored, message):
    with pytest.raises(ModelError, match=message):
        model_with(tmp_path, stored)
