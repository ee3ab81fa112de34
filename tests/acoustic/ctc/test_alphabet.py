import numpy as np
import pytest

from lvcsr.acoustic.ctc.alphabet import Alphabet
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
