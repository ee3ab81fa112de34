import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lvcsr.lm.normalize import normalize, normalize_paragraphs, spoken_words
from tests.lm.normalize.cases import accuracy, readings

NUMBERS = "0 1 2 7 12 30 000 1999 12345678901234567890123 ٣ ½ ² Ⅷ"
LETTERS = "st th e er h s m km p.m. May mai Jan. No. St. I V XIV US l' n't é www. .com"
FRAGMENTS = [*NUMBERS.split(), *LETTERS.split(), *"$€%°#@.,:/-'\"()[]\n\t\x01\x03\x06", *" " * 12]
TEXTS = st.lists(st.sampled_from(FRAGMENTS), max_size=14).map("".join) | st.text(max_size=30)


@pytest.mark.parametrize("language", ["en", "fr", "de"])
@settings(max_examples=400)
@given(text=TEXTS)
def test_any_text_gives_only_words(language, text):
    for sentence in normalize(text, language):
        assert sentence.split() == sentence.split(" ")
        assert not re.search(r"[\d\x00-\x1f!-&(-@A-Z]", sentence)


@pytest.mark.parametrize("language", ["en", "fr"])
@pytest.mark.parametrize("unit", ["9", "9,", "9 ", "1-", "é.", "é'", "[", "é9", "'s", "."])
def test_long_runs_are_survived(language, unit):
    assert not re.search(r"\d", " ".join(spoken_words(unit * 6000, language)))


def test_paragraphs_are_read_alike_however_many_come_together():
    paragraphs = [f"On May {n % 28 + 1}, the U.S. paid ${n}. Mr. V. Day left." for n in range(1500)]
    one_by_one = "".join(map(normalize_paragraphs, paragraphs))
    assert normalize_paragraphs("\n".join(paragraphs)) == one_by_one


@pytest.mark.parametrize(
    ("language", "text", "sentences"),
    [
        ("de", "J. Müller hat 23 Äpfel. Gut!", ["j müller hat dreiundzwanzig äpfel", "gut"]),
        ("tr", "İki ILIK gün", ["iki ılık gün"]),
        ("hi", "नमस्ते दुनिया। ठीक है", ["नमस्ते दुनिया", "ठीक है"]),
        ("letters", "Ng'ombe 3, Mr. Ali", ["ng'ombe 3 mr", "ali"]),
        ("en-GB", "3 cats", ["three cats"]),
    ],
)
def test_other_codes(language, text, sentences):
    assert normalize(text, language) == sentences


@pytest.mark.parametrize("name", ["en", "ljspeech", "fr"])
def test_nine_in_ten_public_cases_are_right(corpora, name):
    assert accuracy(readings(corpora / "normalization", name), join_letters=True) >= 90
