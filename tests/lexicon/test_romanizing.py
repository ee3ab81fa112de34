import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.lexicon.romanizing import omits_vowels, romanize


@pytest.mark.parametrize(
    ("language", "word", "letters"),
    [
        ("de", "Straße,", "strase"),
        ("pl", "Łódź", "wodzh"),
        ("tr", "Çocuğu", "choju"),
        ("ru", "Привет!", "privet"),
        ("el", "ουρανός", "uranos"),
        ("hi", "कमल", "kamal"),
        ("hi", "नमस्ते", "namaste"),
        ("th", "เรา", "rea"),
        ("zh", "北京", "beijing"),
        ("ko", "서울", "seoul"),
        ("ja", "東京へ", "**he"),
        ("ja", "しゃしん", "shashin"),
        ("es", "3,5%", "***"),
        ("fr", "«…»", ""),
    ],
)
def test_letters_follow_the_sound(language, word, letters):
    assert romanize(word, language) == letters


@given(st.text(max_size=12), st.sampled_from(["ja", "tr", "hi", ""]))
def test_any_text_gives_only_the_heads_letters(word, language):
    letters = romanize(word, language)
    assert re.fullmatch(r"[a-z*]*", letters) and not re.search(r"([a-z])\1", letters)


def test_which_scripts_omit_vowels():
    assert list(map(omits_vowels, ["كتب", "ספר", "книга"])) == [True, True, False]
