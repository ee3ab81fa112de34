import pytest

from lvcsr.lm.normalize.orthography import orthography


@pytest.mark.parametrize(
    ("language", "token", "following", "ends"),
    [
        ("en", "U.S.", "Embassy", False),
        ("en", "U.S.", "The", True),
        ("en", "U.S.", "", True),
        ("en", "Mr.", "Who", False),
        ("en", "J.", "Smith", False),
        ("en", "No.", "5", False),
        ("en", "No.", "Smith", True),
        ("en", "I.", "Smith", True),
        ("en", 'go!"', "he", False),
        ("en", 'go."', "Smith", True),
        ("en", "etc.,", "Smith", False),
        ("en", "3.5", "Smith", False),
        ("fr", "Mme.", "Curie", False),
        ("fr", "quoi\u202f?\u00a0»", "Il", True),
        ("zh", "了。", "我", True),
        ("hi", "है।", "वह", True),
        ("ar", "هذا؟", "لا", True),
    ],
)
def test_sentence_ends(language, token, following, ends):
    assert orthography(language).ends_sentence(token, following) == ends


@pytest.mark.parametrize(
    ("token", "words"), [("I", "i"), ("I...", "i"), ("US,", "u s"), ("IV", "i v"), ("II", "two")]
)
def test_capitals_are_read_as_in_a_sentence_and_not_as_a_heading(token, words):
    assert " ".join(orthography("en").said(token)) == words


def test_french_marks_are_set_off_by_spaces_that_do_not_break():
    typeset = orthography("fr").typeset("« Quoi?», à 10:30 ; 5%")
    assert typeset == "«\u00a0Quoi\u202f?\u00a0», à 10:30\u202f; 5\u00a0%"
    assert orthography("en").typeset("What?") == "What?"


def test_a_script_without_spaces_keeps_those_between_latin_words():
    assert orthography("zh-CN").joined(["我", "用", "New", "York", "。"]) == "我用New York。"
