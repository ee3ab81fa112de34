import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.lm.normalize.orthography import orthography
from lvcsr.lm.normalize.readings import MOST_READINGS, readings


@pytest.mark.parametrize(
    ("token", "said", "unsaid"),
    [
        ("10.30,", "ten thirty|ten point three zero|half past ten", "ten three"),
        ("8.20", "eight twenty|eight point two oh", "half past eight"),
        ("9:05", "nine oh five", "ninety five"),
        ("1,500", "fifteen hundred|a thousand five hundred", "one five zero zero"),
        ("627", "six two seven|six twenty seven|six hundred and twenty seven", "sixty two seven"),
        ("2017.", "twenty seventeen|two thousand and seventeen", "twenty hundred seventeen"),
        ("$3.50", "three fifty|three dollars and fifty cents", "three dollars"),
        ("$150", "a hundred and fifty dollars|one fifty dollars", "a hundred and fifty"),
        ("0.4%", "point four percent", "point four"),
        ("555-2222", "five five five two two two two", "five five five two two two"),
        ("NASA", "nasa|n a s a", "n a s"),
    ],
)
def test_what_may_be_said_for_a_token(token, said, unsaid):
    found = {" ".join(words) for words in readings(token, "en")}
    assert set(said.split("|")) <= found and unsaid not in found


@given(st.text("0123456789.,:-$%aB ", max_size=14), st.sampled_from(["en", "fr", "de", "zh"]))
def test_the_usual_reading_is_first_and_none_is_empty_or_repeated(token, language):
    found, usual = readings(token, language), orthography(language).said(token)
    assert found[:1] == ((usual,) if usual else ())
    assert all(found) and len(set(found)) == len(found) <= MOST_READINGS
