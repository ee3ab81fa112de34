import pytest

from lvcsr.lm.normalize.orthography import orthography
from lvcsr.multilingual.tokens import split_tokens
from lvcsr.pretrained.interface import WrittenWord


def tokens(language, text, complete=True):
    words = [WrittenWord(each, -1.0) for each in text.split()]
    return split_tokens(words, orthography(language), complete)


@pytest.mark.parametrize(
    ("language", "written", "expected"),
    [
        ("de", "- Ja , [Musik] sagte er – leise. ♪", "Ja,|sagte|er|– leise."),
        ("es", 'Bien. "Vienes hoy?" Juan, ¿y tú?', 'Bien.|"¿Vienes|hoy?"|Juan,|¿y|tú?'),
        ("zh", "我们 有 GPS。", "我|们|有|GPS。"),
        ("zh", "香港 廣告", "香|港|广|告"),
        ("zh-Hant", "廣告", "廣|告"),
        ("ja", "東 京 に 行 き ます。", "東京に|行きます。"),
        ("th", "เรา กิน", "เรา |กิ|น"),
    ],
)
def test_every_token_is_spoken_and_keeps_its_marks(language, written, expected):
    assert "|".join(token.text for token in tokens(language, written)) == expected


def test_doubt_is_shared_out_and_none_is_lost():
    assert [token.logprob for token in tokens("zh", "我们 有")] == [-0.5, -0.5, -1]


def test_a_text_that_was_stopped_loses_its_loop_and_one_that_ended_keeps_its_repeats():
    text = "Nein nein nein, er kam nicht kam nicht kam nicht kam nicht ka"
    assert (
        " ".join(each.text for each in tokens("de", text, False)) == "Nein nein nein, er kam nicht"
    )
    assert " ".join(each.text for each in tokens("de", text)) == text
