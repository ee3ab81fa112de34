"""Paired comparisons on real speech, which hold on any processor and still catch a real loss."""

import pytest

from lvcsr import Options, Recognizer
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score
from lvcsr.training.encoder.arbitrating import comparisons_of

SETS = {"dev.tsv": 4, "real/dev-calls.tsv": 6, "real/dev-clinic.tsv": 3}  # every Nth utterance
ROUNDING = 3  # errors, by which another processor's 8-bit products may tip a set


@pytest.fixture(scope="module")
def errors(encoder, corpora):
    """By set, the errors of pass 2, of the decoder alone and of the two joined."""
    passes = Recognizer.load("en-base", options=Options(passes=3))._passes
    found = {}
    for corpus, every in SETS.items():
        some = {each.id: each for each in read_corpus(corpora / corpus)[::every]}
        texts = {"pass 2": {}, "decoder": {}, "joined": {}}
        for name, utterance in some.items():
            windows, texts["joined"][name] = comparisons_of(passes, utterance.audio)
            texts["pass 2"][name] = " ".join(word.word for own in windows for word in own.heard)
            texts["decoder"][name] = " ".join(each.text for own in windows for each in own.tokens)
        found[corpus] = {
            system: score(some, own, normalize="whisper").errors for system, own in texts.items()
        }
    return found


@pytest.mark.parametrize("corpus", SETS)
def test_on_no_set_is_the_joined_text_worse_than_either_system(errors, corpus):
    own = errors[corpus]
    assert own["joined"] <= min(own["pass 2"], own["decoder"]) + ROUNDING


def test_over_all_sets_the_joined_text_is_clearly_the_best(errors):
    total = {system: sum(own[system] for own in errors.values()) for system in errors["dev.tsv"]}
    assert total["joined"] < 0.95 * total["decoder"]
    assert total["joined"] < 0.8 * total["pass 2"]
    assert total["pass 2"] < 1.8 * total["decoder"]  # so that a loss in pass 2 shows too
