import numpy as np
import pytest

from lvcsr import ModelError
from lvcsr.acoustic.ctc.alphabet import Alphabet, alphabet_of
from tests.acoustic.ctc.scripted import LETTERS


@pytest.mark.parametrize(
    ("word", "units"),
    [
        ("it's", "it's"),
        ("café", "cafe"),
        ("straße", "strasse"),
        ("well-known", "well|known"),
        ("u.s.", "u|s"),
        ("r2d2", ""),
        ("да", ""),
        ("a" * 100, ""),
    ],
)
def test_spelling(word, units):
    assert LETTERS.spell(word) == tuple(units)


def test_accents_stay_where_the_model_has_them():
    assert Alphabet(["_", " ", *"eét"], {0}, " ").spell("été") == tuple("été")


def test_case_and_punctuation_are_pooled():
    alphabet = Alphabet(["a", "A", ",", "-", "|", "[UNK]", "[PAD]"], {5, 6}, "|")
    pooled = np.exp(alphabet.pooled(np.array([[1, 2, 4, 8, 16, 32, 64]]) / 127))
    assert alphabet.units == ("SIL", "a", "|")
    assert pooled[0] * 127 == pytest.approx([4 + 32 + 64, 1 + 2, 8 + 16])


@pytest.mark.parametrize(
    ("pieces", "tokenized", "units"),
    [
        (["▁c", "at"], {"cat": ["▁c", "at"]}, ("▁c", "at")),
        (
            ["▁c", "c", "at"],
            {"cat": ["c", "at"], " cat": ["|"], "▁cat": ["▁c", "at"]},
            ("▁c", "at"),
        ),
        (["Ġc", "c", "at"], {"cat": ["c", "at"], " cat": ["Ġc", "at"]}, ("▁c", "at")),
        (["c", "##at"], {"cat": ["c", "##at"]}, ("▁c", "at")),
        (["c", "a", "t", "at"], {"cat": ["c", "at"]}, ("c", "at")),
        (["c", "a", "t"], {}, ("c", "a", "t")),
    ],
    ids=["sentencepiece", "unmarked", "byte-level", "wordpiece", "delimited", "letters"],
)
def test_a_bar_is_the_delimiter_only_where_pieces_mark_no_words(pieces, tokenized, units):
    alphabet = alphabet_of(["<pad>", "|", *pieces], {0}, "|", tokenized.__getitem__, "m")
    assert alphabet.spell("cat") == units
    assert (alphabet.delimiter is None) == units[0].startswith("▁")


def test_pieces_that_mark_the_ends_of_words_are_refused():
    with pytest.raises(ModelError, match="m has word pieces that mark the ends"):
        alphabet_of(["<pad>", "|", "c", "at</w>"], {0}, "None", list, "m")
