"""Scores and hits, on transcripts made up for the purpose and the dictionary of `en`."""

from dataclasses import replace

import numpy as np
import pytest

from lvcsr import InputError, Transcript, Word
from lvcsr.grammar.terms import Term
from lvcsr.lattice.lattice import Lattice
from lvcsr.model.folder import open_model
from lvcsr.spotting import Spotter, calibration, spotter
from lvcsr.spotting.sounds import Sounds


@pytest.fixture(scope="module")
def sounds():
    return Sounds(open_model("en"))


@pytest.fixture
def find(sounds):
    def find(term, transcript, threshold=0.3):
        terms = [Term(term, tuple(term.lower().split()))]
        return Spotter.of(terms, sounds).search(transcript, threshold=threshold)

    return find


def heard(text, sure=0.98, rival=None):
    """Half a second a word. `rival` is a word and its score, beside the second."""
    words = text.split()
    arcs = [(place, place, 0.0) for place in range(len(words))]
    arcs[2:2] = [(1, len(words), rival[1])] if rival else []
    source, word, acoustic = map(np.array, zip(*arcs, strict=True))
    times, language = np.arange(len(words) + 1) / 2, np.full(len(arcs), -8.0)
    names = [*words, *(rival or ())[:1]]
    return Transcript(
        text=text,
        words=tuple(Word(w, i / 2, i / 2 + 0.5, sure) for i, w in enumerate(words)),
        lattice=Lattice(names, times, source, source + 1, word, acoustic, language),
    )


def test_each_saying_of_a_phrase_is_one_hit_with_its_times(find):
    hits = find("New York", heard("from new york new york to new jersey"))
    assert [(hit.term, hit.start, hit.end) for hit in hits] == [
        ("New York", 0.5, 1.5),
        ("New York", 1.5, 2.5),
    ]


def test_a_word_of_the_lattice_alone_scores_by_its_posterior(find):
    close, far = (heard("the minister spoke", 0.5, ("ambassador", score)) for score in (-0.3, -9))
    (likely,), (unlikely,) = find("ambassador", close), find("ambassador", far, 0)
    assert (likely.start, likely.end) == (0.5, 1.0)
    assert unlikely.score < likely.score
    assert find("ambassador", replace(close, lattice=None), 0) == []


def test_a_word_outside_the_vocabulary_is_found_by_its_sounds(find, sounds):
    assert not sounds.knows("brindlemoor")
    (hit,) = find("Brindlemoor", heard("near brindle more today", 0.5))
    assert (hit.start, hit.end) == (0.5, 1.5)
    assert find("Brindlemoor", heard("near baltimore today")) == []


def test_a_like_word_counts_for_less_the_surer_it_is(find):
    sure, unsure = (find("bridges", heard("the bridge fell", p), 0) for p in (0.99, 0.3))
    assert sure[0].score < min(0.3, unsure[0].score)


def test_an_acronym_is_found_as_its_letters(find):
    assert [(hit.start, hit.end) for hit in find("FBI", heard("the f b i said"))] == [(0.5, 2)]


def test_a_term_without_sounds_is_found_as_spelt(find, caplog):
    assert len(find("東京", heard("in 東京 today"))) == 1
    assert "cannot be pronounced" in caplog.text


def test_the_users_dictionary_comes_first(tmp_path):
    (terms := tmp_path / "terms.txt").write_text("Xqzt\n")
    (lexicon := tmp_path / "own.dict").write_text("xqzt AE M B AE S AH D ER\n")
    (hit,) = Spotter.load(terms, lexicon=lexicon).search(heard("the ambassador spoke", 0.6))
    assert (hit.term, hit.start) == ("Xqzt", 0.5)


def test_hits_depend_neither_on_batches_nor_on_other_terms(sounds, find, monkeypatch):
    texts = {"a": "we went to new", "silent": "", "b": "york is new york", "c": "old work"}
    pairs = [(n, heard(t, 0.7) if t else Transcript(text="")) for n, t in texts.items()]
    both = Spotter.of([Term("york", ("york",)), Term("new york", ("new", "york"))], sounds)
    together = list(both.search_all(pairs, threshold=0))
    assert [(hit.id, hit.start) for hit in together if hit.term != "york" and hit.score > 0.3] == [
        ("b", 1.0)
    ]
    alone = [replace(hit, id=name) for name, each in pairs for hit in find("york", each, 0)]
    assert [hit for hit in together if hit.term == "york"] == alone
    monkeypatch.setattr(spotter, "BATCH_SECONDS", 0)
    monkeypatch.setattr(spotter, "TERMS_AT_ONCE", 1)
    assert list(both.search_all(pairs, threshold=0)) == together


def test_like_phones_are_cheap_to_confuse(sounds):
    cost = sounds.costs.substitution
    m, n, s, z, aa = map(sounds.phones.index, ("M", "N", "S", "Z", "AA"))
    assert max(cost[m, n], cost[s, z]) < min(cost[m, s], cost[s, aa], cost[n, aa]) / 2


def test_every_kind_of_model_has_weights_for_the_same_features():
    stored = calibration.stored_weights()
    kinds = [("gmm", False), ("encoder", False), ("encoder", True)]
    assert len({tuple(stored[calibration.weights_name(*kind)]) for kind in kinds}) == 1


@pytest.mark.parametrize("threshold", [-0.1, 30, float("nan")])
def test_a_threshold_is_a_probability(find, threshold):
    with pytest.raises(InputError, match="from 0 to 1"):
        find("york", heard("york"), threshold)
