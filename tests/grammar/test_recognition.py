import json
from pathlib import Path

import numpy as np
import pytest

from lvcsr import Options, Recognizer
from lvcsr.audio import read_audio
from lvcsr.errors import InputError
from lvcsr.grammar import language_model as language
from lvcsr.grammar import unfolding
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.verifying.verifier import Verifier

EXAMPLES = Path(__file__).parents[2] / "examples"
ORDERS, REQUEST = EXAMPLES / "orders.gram", EXAMPLES / "female-4.flac"
SENTENCE = "please send the letter to my office before the end of the week"


@pytest.fixture(scope="module")
def orders():
    return Recognizer.load(grammar=ORDERS, options=Options(nbest=10, lattices=True))


def with_grammar(folder, text, **options):
    (folder / "grammar.txt").write_text(text, encoding="utf-8")
    return Recognizer.load(grammar=folder / "grammar.txt", options=Options(**options))


def test_the_example_returns_tags_and_rejects_the_rest(tmp_path):
    corpus = EXAMPLES / "examples.tsv"
    assert main(["transcribe", str(corpus), "--grammar", str(ORDERS), "-o", str(tmp_path)]) == 0
    lines = (tmp_path / "results.jsonl").read_text().splitlines()
    results = {record["id"]: record for record in map(json.loads, lines)}
    request, warning = results.pop("female-4"), results.pop("male-3")
    assert (request["text"], request["rejected"]) == (SENTENCE, False)
    assert request["tags"] == ["send", "letter", "office", "week"]
    assert warning["tags"] == ["snow", "north"]
    assert [(r["rejected"], r["text"], r["words"]) for r in results.values()] == [
        (True, "", [])
    ] * 10


def test_noise_silence_and_half_a_sentence_are_rejected(orders):
    hiss = np.random.default_rng(0).normal(0, 0.1, 32000)
    cough = hiss * (0.01 + np.exp(-(((np.arange(32000) - 12000) / 1500) ** 2)))
    for samples in hiss, cough, np.zeros(16000), read_audio(REQUEST)[:16000]:
        result = orders.transcribe(samples)
        assert (result.rejected, result.text, result.tags) == (True, "", ())
        assert not result.lattice or not result.lattice.words


def test_a_few_wrong_words_are_rejected_unless_the_threshold_is_high(tmp_path):
    near = "please bring the bundle to my house before the end of the month"
    assert with_grammar(tmp_path, near).transcribe(REQUEST).rejected
    assert with_grammar(tmp_path, near, rejection_threshold=1000).transcribe(REQUEST).text == near


@pytest.mark.parametrize("passes", [1, 2])
def test_no_alternative_mixes_two_phrases(tmp_path, passes):
    phrases = {
        SENTENCE.replace("send", verb).replace("week", end)
        for verb, end in [("send", "weak"), ("sent", "week"), ("sand", "wick")]
    }
    wide = {"lattice_beam": 400, "beam": 400}
    recognizer = with_grammar(tmp_path, "\n".join(phrases), nbest=10, passes=passes, **wide)
    found = {entry.text for entry in recognizer.transcribe(REQUEST).alternatives}
    assert len(found) > 1 and found <= phrases


def test_weights_decide_between_words_that_sound_alike(tmp_path):
    start = SENTENCE.removesuffix("week")
    for likely, rare in ("week", "weak"), ("weak", "week"):
        rule = f"public <a> = {start} (/1/ {rare} | /9/ {likely});"
        assert with_grammar(tmp_path, rule).transcribe(REQUEST).text == start + likely


def test_unfolding_word_by_word_changes_nothing(orders, monkeypatch):
    whole = orders.transcribe(REQUEST)
    monkeypatch.setattr(language, "WORK_AHEAD", 0)
    lazy = Recognizer.load(grammar=ORDERS, options=Options(nbest=10))
    assert len(lazy._passes.language_model._unfolding.arcs) == 1
    assert lazy.transcribe(REQUEST) == whole
    lazy.transcribe(EXAMPLES / "male-3.flac")
    assert lazy.transcribe(REQUEST) == whole


def test_sharing_long_lists_changes_no_words(orders, monkeypatch):
    monkeypatch.setattr(unfolding, "LONG_LIST", 2)
    options = Options(nbest=1)
    shared = Recognizer.load(grammar=ORDERS, options=options).transcribe(REQUEST).alternatives[0]
    plain = orders.transcribe(REQUEST).alternatives[0]
    assert (shared.text, shared.language) == (SENTENCE, pytest.approx(plain.language, abs=1e-3))


def test_unknown_words_are_pronounced_by_rule_or_reported(tmp_path, caplog):
    invented = SENTENCE.replace("letter", "lettur")
    assert with_grammar(tmp_path, f"{invented}\nгород\n").transcribe(REQUEST).text == invented
    assert "город" in caplog.text


@pytest.mark.parametrize(
    "text, message",
    [("public <a> = x <a>;", "allows no sentence"), ("...", "no words"), ("город", "pronounced")],
)
def test_a_grammar_with_nothing_to_say_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        with_grammar(tmp_path, text)


@pytest.mark.parametrize(
    "other", [{"lm": "a"}, {"hotwords": "a"}, {"options": Options(phones=True)}]
)
def test_a_second_language_is_refused(other):
    with pytest.raises(InputError, match="--grammar"):
        Recognizer.load(grammar=ORDERS, **other)


def test_real_speech_is_recognized_or_rejected(corpora, tmp_path):
    spoken = [each for each in read_corpus(corpora / "an4/train.tsv") if each.speaker == "fash"]
    listed = {each.text for each in spoken if min(map(len, each.text.split())) > 1}
    recognizer = with_grammar(tmp_path, "\n".join(listed))
    results = recognizer.transcribe_group([read_audio(each.audio) for each in spoken])
    wanted = [each.text.lower() if each.text in listed else "" for each in spoken]
    assert sum(result.text != text for result, text in zip(results, wanted, strict=True)) <= 1


@pytest.mark.parametrize("passes", [1, 2])
def test_the_wildcard_takes_the_speech_around_a_phrase(tmp_path, passes):
    place = "(my office {office} | the station {station})"
    assert with_grammar(tmp_path, f"public <a> = to {place};").transcribe(REQUEST).rejected
    rule = f"public <a> = <GARBAGE> to {place} <GARBAGE>;"
    recognizer = with_grammar(tmp_path, rule, passes=passes, nbest=3, lattices=True)
    result = recognizer.transcribe(REQUEST)
    assert (result.text, result.tags, result.rejected) == ("to my office", ("office",), False)
    assert "GARBAGE" not in repr((result.alternatives, result.lattice.words))
    whole = with_grammar(tmp_path, SENTENCE).transcribe(REQUEST).words[4:7]
    assert [w.end for w in result.words] == pytest.approx([w.end for w in whole], abs=0.1)
    assert recognizer.transcribe(EXAMPLES / "male-3.flac").rejected


def test_the_wildcard_may_match_nothing_and_stand_in_a_list(tmp_path):
    assert with_grammar(tmp_path, f"<GARBAGE> {SENTENCE}").transcribe(REQUEST).text == SENTENCE
    middle = with_grammar(tmp_path, "please send <GARBAGE> of the week").transcribe(REQUEST)
    assert middle.text == "please send of the week"
    with pytest.raises(InputError, match="no words"):
        with_grammar(tmp_path, "public <a> = <GARBAGE>;")


def test_a_grammars_own_rule_called_garbage_keeps_its_meaning(written):
    grammar = written("public <a> = take <GARBAGE>; <GARBAGE> = trash | litter;")
    assert grammar.allows("take litter") and not grammar.allows("take")


def test_a_doubtful_word_is_accepted_only_where_the_grammar_allows_many(tmp_path, monkeypatch):
    office = with_grammar(tmp_path, SENTENCE).transcribe(REQUEST).words[6]
    clip = np.pad(read_audio(REQUEST)[int(office.start * 16000) : int(office.end * 16000)], 3000)
    monkeypatch.setattr(Verifier, "verdicts", lambda *_: np.array([-2.5]))
    others = ["kitchen", "garden", "bank", "school", "market", "river", "church", "mill", "farm"]
    for count, text in (0, ""), (1, ""), (9, "office"):
        assert (
            with_grammar(tmp_path, "\n".join(["office", *others[:count]])).transcribe(clip).text
            == text
        )
