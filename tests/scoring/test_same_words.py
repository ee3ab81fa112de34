import pytest
from hypothesis import given
from hypothesis import strategies as st
from whisper_normalizer.english import EnglishTextNormalizer

from lvcsr.errors import InputError
from lvcsr.jobs.scoring.equivalents import read_equivalents
from lvcsr.lm.normalize import spoken_words
from lvcsr.scoring import score
from lvcsr.scoring.markup import Token
from lvcsr.scoring.normalization import Normalization


@pytest.mark.parametrize(
    "mode, language, text, expected",
    [
        ("none", None, "It's É,", "It's É,"),
        ("case", None, "It's É,", "it's É,"),
        ("case", "fr", "It's É,", "it's é,"),
        ("case", "tr", "Işık İz", "ışık iz"),
        ("basic", None, "“Don’t,” she said—'well-known' dogs'…", "don't she said well known dogs"),
        ("basic", None, "Cafe\u0301 ＡＢ ﬁn STRAßE soft\u00adly", "café ab fin strasse softly"),
        ("basic", None, "हिन्दी। مَرحَبًا، ที่นี่ 你好。", "हिन्दी مَرحَبًا ที่นี่ 你好"),
        ("basic", None, "<s> 3.5, $5 and 1,000. </s>", "3.5 $5 and 1,000"),
        ("basic", None, "l' eau qu' il", "l'eau qu'il"),
        ("basic", "fr", "L’œuf, dit-il, aujourd'hui l' an", "l' oeuf dit il aujourd'hui l' an"),
        ("spoken", None, "Mr. Li paid $5.", "mister li paid five dollars"),
        ("spoken", "fr", "J'ai 21 ans", "j' ai vingt et un ans"),
        ("whisper", None, "Um, Mr. Li won’t pay twenty-five dollars", "mister li will not pay $25"),
        ("whisper", "en-GB", "The colour (laughs) [door slams] of it", "the color of it"),
        ("whisper", "fr", "L’été (rires), vingt ans", "l été vingt ans"),
    ],
)
def test_words(mode, language, text, expected):
    assert Normalization(mode, language).side(text).words == expected.split()


def test_french_is_split_as_the_language_model_splits_it():
    text = "« Qu'est-ce ? » Quelqu'un, jusqu'à la presqu'île, a-t-il peut-être un cœur d'or ?"
    assert Normalization("basic", "fr").words(text) == spoken_words(text, "fr")


@given(st.text("abL1' ", max_size=15))
def test_the_short_cut_for_plain_text_changes_nothing(text):
    normalization = Normalization("basic")
    assert normalization.side(text).words == normalization.words(text)


WHISPER = EnglishTextNormalizer()


@given(st.lists(st.sampled_from([*"[]<>()  .", "a", "'s", "two", "5", "um"]), min_size=20))
def test_whisper_gives_the_words_of_its_package(pieces):
    text = "".join(pieces)
    assert Normalization("whisper").side(text).words == WHISPER(text).split()


def test_times_follow_words_that_are_split_or_joined():
    spoken = ["Well-known", "all", "right", "$5", "million", "?"]
    tokens = [Token(word, False, n, n + 1, 0.5) for n, word in enumerate(spoken)]
    side = Normalization("spoken", None, {"all right": "alright"}).side(tokens)
    assert side.words == ["well", "known", "alright", "five", "million", "dollars"]
    assert [token.start for token in side.network[:4]] == [0, 0, 1, 3]
    assert {token.confidence for token in side.network} == {0.5}


def test_equivalents(tmp_path):
    path = tmp_path / "same.txt"
    path.write_text("# spellings\nOK, okay\no k => okay\ngrey gray\nall right\talright\nuh =>\n")
    report = score(
        {"u": "okay uh grey alright OK"},
        {"u": "O.K. gray all right okay"},
        equivalents=read_equivalents(path),
    )
    assert (report.errors, report.words) == (0, 5)
    assert score({"u": "a b"}, {"u": "b a"}, equivalents={"a": "b", "b": "a"}).errors == 0

    path.write_text("ok, okay\nalone\n")
    with pytest.raises(InputError, match="line 2: only one form"):
        read_equivalents(path)
