import pytest

from lvcsr import ModelError
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.languages import NAMES, known_language, read_choices


def test_the_languages_are_whispers(encoder):
    tokens = {each.content for each in encoder.tokenizer().get_added_tokens_decoder().values()}
    theirs = {token[2:-2] for token in tokens if len(token) <= len("<|haw|>")}
    assert len(theirs) == 99 and set(NAMES) == theirs | {"yue"}  # which large-v3 added


@pytest.mark.parametrize(
    ("given", "code"),
    [
        *[("nb", "no"), ("jv", "jw"), ("fil", "tl"), ("German", "de"), ("pt_BR", "pt")],
        *[(" haitian creole", "ht"), ("zh-CN", "zh"), ("zh-TW", "zh-Hant"), ("zh-Hans-HK", "zh")],
    ],
)
def test_codes_and_names(given, code):
    assert known_language(given) == code


def test_a_list_has_english_first_and_a_slip_gets_advice():
    assert read_choices("de, English,de,") == ("en", "de")
    with pytest.raises(ModelError, match="Did you mean German"):
        read_choices("en,Germen")


def test_every_language_can_say_a_number():
    for code in NAMES:
        assert all(orthography(code).said(number) for number in ("0", "2024", "999999999999"))
