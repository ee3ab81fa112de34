"""CTC output through the two passes."""

from functools import partial
from itertools import groupby, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr import InputError, Options
from lvcsr.acoustic.ctc.acoustics import CtcAcoustics, CtcDecodable
from lvcsr.acoustic.ctc.alphabet import Alphabet
from lvcsr.lattice.confidence import transcript_of
from lvcsr.lattice.rescoring import rescore
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.query import TableScorer
from lvcsr.model.tuning import Tuning
from lvcsr.search.decoder import Decoder
from lvcsr.search.network import sentence_network
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree
from tests.acoustic.ctc.scripted import SENTENCES, Scripted, written


@pytest.fixture
def load(tmp_path, monkeypatch):
    return partial(Scripted, tmp_path, monkeypatch)


class TwoLetters:
    alphabet, frame_samples = Alphabet(["_", "a", "b", "|"], {0}, "|"), 320


@given(st.lists(st.text("ab", min_size=1, max_size=3), min_size=1, max_size=2), st.integers(0, 99))
def test_the_search_finds_the_best_of_all_ctc_paths(sentence, seed):
    """By brute force over every path of 6 frames. Between words, blank and delimiter are one."""
    acoustics = CtcAcoustics(TwoLetters(), Tuning())
    table = np.log(np.random.default_rng(seed).dirichlet(np.ones(4), 6)).astype(np.float32)
    scores = np.column_stack([table, np.logaddexp(table[:, 0], table[:, 3])])
    best = -np.inf
    for path in product("_ab|.", repeat=6):
        runs = "".join(symbol for symbol, _ in groupby(path))
        letters = runs.replace("|.", "|").removeprefix(".")
        if letters.replace("_", "") == "|".join(sentence) + "|" and "|_" not in f"|{letters}":
            best = max(best, scores[range(6), ["_ab|.".index(symbol) for symbol in path]].sum())

    words = sorted(set(sentence))
    tree = build_tree(words, acoustics.pronounce(words, {}).lexicon, acoustics.topology)
    decoder = Decoder(words, tree, acoustics.topology, acoustics.transitions, 0.02)
    network = sentence_network([words.index(word) for word in sentence]).pronounced(tree)
    result = decoder.search(CtcDecodable(acoustics, table).scorer(), network, SearchSettings())
    assert (result.score if result.complete else -np.inf) == pytest.approx(best, abs=1e-4)


def test_a_doubled_letter_needs_a_blank(load):
    model = load()
    assert model.hear([*written("see the ba"), *"l_l|"]).text == "see the ball"
    assert model.hear([*written("see the ba"), *"lll|"]).text == "see the bal"


def test_the_language_model_decides_what_the_network_cannot(load):
    frames = [*written("the ca"), {"p": 0.7, "t": 0.3}, *written(" sat on the mat ")]
    assert load().hear(frames).text == "the cat sat on the mat"
    assert load(options=Options(lm_weight=0.01)).hear(frames).text == "the cap sat on the mat"


def test_times_leave_out_pauses_and_nothing_is_adapted(load):
    heard = load(options=Options(gender="male")).hear([*"_____we|____|___met|_____"])
    assert [(w.word, w.start, w.end) for w in heard.words] == [
        ("we", 0.1, 0.16),
        ("met", 0.32, 0.4),
    ]
    assert (heard.gender, heard.adapted) == (None, False)
    assert heard.statistics["pass2.frames"] == 25 and "seconds.network" in heard.statistics


@pytest.mark.parametrize("ending", ["t|__", "t___", "t"])
def test_the_last_word_needs_no_delimiter(load, ending):
    frames = [*"______we|me", *ending]
    heard = load().hear(frames)
    assert heard.text == "we met" and heard.words[-1].end <= len(frames) * 0.02


@pytest.mark.parametrize("passes", [1, 2])
def test_unknown_words_are_spelled_out(load, passes):
    text = "the cat sat on quillfeather zo at night"
    heard = load(options=Options(passes=passes, lattices=True, nbest=3)).hear(written(text + " "))
    assert heard.text == heard.alternatives[0].text == text
    assert "<unk>" not in heard.lattice.words
    # What spelling cost is all in the language score: the frames themselves were certain.
    assert heard.alternatives[0].acoustic == pytest.approx(0, abs=1e-3)


def test_a_known_word_beats_a_doubtful_spelling(load):
    frames = [*written("the "), {"k": 0.9, "c": 0.1}, *written("at sat ")]
    assert load().hear(frames).text == "the cat sat"


def test_rescoring_can_choose_a_word_that_was_spelled_out(load):
    frames = [*written("the "), {"k": 0.9, "c": 0.1}, *written("at sat ")]
    heard = load(options=Options(lattices=True, lattice_beam=20)).hear(frames)
    other = TableScorer(estimate([*SENTENCES, *["the kat sat"] * 5], 3))
    assert heard.text == "the cat sat"
    assert transcript_of(rescore(heard.lattice, other), (0,)).text == "the kat sat"


@pytest.mark.parametrize("seconds", [0.001, 2])
def test_silence_and_hiss_never_reach_the_network(load, seconds):
    recognizer = load().recognizer  # whose network has no script, and would fail
    hiss = np.random.default_rng(0).normal(0, 1e-3, round(16000 * seconds)).astype(np.float32)
    assert recognizer.transcribe(hiss).text == recognizer.transcribe(0 * hiss).text == ""


def test_word_pieces(load):
    pieces = ["<blank>", "▁THE", "▁C", "▁S", "AT", "▁", "Z", "."]
    known = {"THE": ["▁THE"], "CAT": ["▁C", "AT"], "SAT": ["▁S", "AT"]}
    model = load(Alphabet(pieces, {0}, None, known.__getitem__), ["the cat sat"] * 3)
    frames = ["_", "▁the", "▁c", "_", "at", "▁", "z", "_", "z", "at", "_", "▁s", "at", "_"]
    assert model.hear(frames).text == "the cat zzat sat"


def test_a_dictionary_in_letters_gives_spellings_and_one_in_phones_gives_words(load, tmp_path):
    (tmp_path / "letters").write_text("c3po S E E | T H R E E\n")
    assert load(lexicon=tmp_path / "letters").hear(written("the see three ")).text == "the c3po"
    (tmp_path / "phones").write_text("zanzog Z AE N Z AA G\n")
    frames = [*written("the zanzo"), {"k": 0.7, "g": 0.3}, "|"]
    assert load().hear(frames).text == "the zanzok"
    assert load(lexicon=tmp_path / "phones").hear(frames).text == "the zanzog"


def test_a_grammar_accepts_its_sentences_and_rejects_others(load, tmp_path):
    (tmp_path / "phrases.txt").write_text("lights on\nlights off\n")
    model = load(grammar=tmp_path / "phrases.txt")
    assert model.hear([*written("lights of"), {"f": 0.1, "_": 0.9}, "|"]).text == "lights off"
    assert model.hear(written("what a day ")).rejected


def test_a_profile_and_a_language_in_another_script_are_refused(load):
    with pytest.raises(InputError, match="Leave out --profile"):
        load(profile="me.npz")
    with pytest.raises(InputError, match="no word of .* can be pronounced"):
        load(sentences=["да нет"])
