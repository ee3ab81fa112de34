import random

import pytest

from lvcsr.lm.normalize import normalize
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.lm.normalize.unspaced import split_unspaced


@pytest.mark.parametrize(
    ("language", "tokens"),
    [
        ("zh", "他|说：|“好，|GPS。”|共|有|3.5|万|人。"),
        ("ja", "こんにちは、|東京|タワーに|行きましょう。|きっと"),
        ("th", "เรา|กิ|น|น้ำ"),
        ("km", "ភា|សា|ខ្មែ|រ"),
        ("my", "မြန်|မာ"),
        ("ko", "안녕하세요"),
        ("zh", "U.S.-made"),
    ],
)
def test_text_is_cut_into_tokens_that_keep_their_marks(language, tokens):
    text = tokens.replace("|", "")
    assert split_unspaced(text, language) == tokens.split("|")
    assert orthography(language).joined(tokens.split("|")) == text


def test_no_character_is_lost_or_moved():
    chance = random.Random(0)
    for _ in range(300):
        text = "".join(chance.choices("好東のきゃタเกิ่า។ខ្a1.，。“”(", k=chance.randint(1, 12)))
        tokens = split_unspaced(text, chance.choice(["zh", "ja", "th"]))
        assert "".join(tokens) == text and all(tokens)


@pytest.mark.parametrize("language", ["ru", "zh"])
def test_each_stretch_of_a_mixed_recording_keeps_its_own_spacing(language):
    tokens = ["Добрый", "день.", "你", "好。", "Wie", "geht's?"]
    assert orthography(language).joined(tokens) == "Добрый день.你好。Wie geht's?"


@pytest.mark.parametrize(
    ("language", "line", "words"),
    [
        ("zh", "我们有GPS。你好", ["我 们 有 gps", "你 好"]),
        ("zh", "我们 有 地图。", ["我们 有 地图"]),
        ("th", "เรา กิน ข้าว", ["เรา กิน ข้าว"]),
        ("de", "Wir haben GPS.", ["wir haben gps"]),
    ],
)
def test_a_language_models_text_is_cut_unless_its_words_are_apart(language, line, words):
    assert normalize(line, language) == words


@pytest.mark.parametrize(
    ("language", "given", "expected"),
    [("zh", "好,", "好，"), ("zh", "3.5", "3.5"), ("ar", "لماذا?", "لماذا؟"), ("hi", "है.", "है।")],
)
def test_a_script_gets_its_own_marks(language, given, expected):
    assert orthography(language).typeset(given) == expected
