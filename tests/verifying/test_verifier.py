import importlib.util
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lvcsr import ModelError, Recognizer
from lvcsr.acoustic.scorer import score_all
from lvcsr.audio import read_audio
from lvcsr.model.folder import VERIFIER, open_model
from lvcsr.verifying.evidence import Evidence
from lvcsr.verifying.network import load_network, log_odds

ROOT = Path(__file__).parents[2]
SAID = "prices rose more slowly last month than most people had expected"
OTHERS = "prizes goes door seven least mouth then must purple hid inspected"


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    (path := tmp_path_factory.mktemp("verifier") / "g.txt").write_text(f"{SAID}\n{OTHERS}")
    return Recognizer.load(grammar=path)._passes


@pytest.fixture(scope="module")
def heard(passes):
    return passes.acoustics.encode([read_audio(ROOT / "examples/female-3.flac")], "auto")[0]


def test_true_words_get_better_verdicts_than_confusable_ones(passes, heard):
    decoder, rivals = passes.language_model.decoder, passes.verifier.rivals(heard.scorer())
    true, wrong = (np.array([decoder.words.index(w) for w in t.split()]) for t in (SAID, OTHERS))
    good, bad = (passes.verifier.of_words(decoder, rivals, words) for words in (true, wrong))
    assert good.mean() > 1 > -1 > bad.mean() and (good > bad).sum() >= 10
    assert passes.verifier.of_words(decoder, rivals.at(slice(5)), true).max() < -10


def test_either_pass_gives_the_networks_own_scores(passes, heard):
    scorer = heard.scorer()
    first, second = map(passes.verifier.rivals, (scorer, heard.scorer(second_pass=True)))
    assert first.free == pytest.approx(second.free, abs=1e-3)
    scores = score_all(scorer) / passes.acoustics.network_weight(scorer)
    assert first.best == pytest.approx(scores.max(axis=1), abs=1e-3)
    assert first.of_states(scores.argmax(axis=1)) == pytest.approx(0, abs=1e-3)


def test_it_changes_confidences_but_no_word_or_time():
    verified = Recognizer.load()
    plain = Recognizer(replace(verified._passes, verifier=None))
    now, then = (each.transcribe(ROOT / "examples/male-1.flac").words for each in (verified, plain))
    assert [replace(w, confidence=0) for w in now] == [replace(w, confidence=0) for w in then]
    assert now != then


def test_a_one_word_grammar_takes_its_word_only(passes, tmp_path):
    whole = read_audio(ROOT / "examples/female-3.flac")
    slowly = Recognizer(passes).transcribe(whole).words[3]
    clip = np.pad(whole[int(slowly.start * 16000) : int(slowly.end * 16000)], 3000)
    for word, text in ("slowly", "slowly"), ("seven", ""):
        (tmp_path / "one.txt").write_text(word)
        assert Recognizer.load(grammar=tmp_path / "one.txt").transcribe(clip).text == text


def test_a_damaged_verifier_is_refused(tmp_path):
    whole = open_model("en").file(VERIFIER).read_bytes()
    (tmp_path / VERIFIER).write_bytes(whole[:5000])
    with pytest.raises(ModelError, match="damaged"):
        load_network(tmp_path / VERIFIER)


def test_the_recipes_gradients_are_those_of_the_loss():
    spec = importlib.util.spec_from_file_location("fitting", ROOT / "recipes/verifier_fitting.py")
    spec.loader.exec_module(fitting := importlib.util.module_from_spec(spec))
    rng, right = np.random.default_rng(0), np.array([True, False, True])
    evidence = Evidence(rng.normal(size=(9, 5)), np.array([0, 1, 5, 9]))
    layers = [rng.normal(size=shape) / 2 for shape in ((6, 7), (8, 4), (9, 6), (7, 1))]
    steps = [1e-6 * rng.normal(size=layer.shape) for layer in layers]

    def loss(layers):
        return np.logaddexp(0, np.where(right, -1, 1) * log_odds(layers, evidence)).sum()

    slopes = fitting.gradients(layers, evidence, right, np.ones(3))
    change = loss(list(map(np.add, layers, steps))) - loss(layers)
    assert change == pytest.approx(sum(map(np.vdot, slopes, steps)), rel=1e-3)
