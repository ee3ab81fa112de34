import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.languages import (
    base_lexicon,
    en,
    guess,
    phone_map,
    phone_set,
    read_phone_map,
    with_long_shots,
)
from lvcsr.lexicon.languages.from_data import FromData
from lvcsr.lm.normalize import english_capitals, english_dictionary, spoken_words


def first(word, language):
    return " ".join(next(iter(guess([word], language).values()))[0].phones)


@pytest.fixture(scope="module")
def listed():
    return base_lexicon("en")


def test_looking_words_up_gives_what_reading_the_whole_dictionary_gives(listed):
    assert list(listed.items()) == list((en.cmudict() | FromData("en").dictionary()).items())


def test_an_acronym_and_a_new_word_do_not_load_the_whole_dictionary():
    guess(["warmed"], "en"), spoken_words("the UN", "en")
    for cached in english_dictionary._section, english_capitals.is_spelled:
        cached.cache_clear()
    tracemalloc.start()
    assert spoken_words("the FBI and NATO", "en") == ["the", "f", "b", "i", "and", "nato"]
    assert first("blacksmith's", "en") == "B L AE K S M IH TH S"
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3_000_000  # all its words take over 20 MB


ENGLISH = """
    blacksmith's  B L AE K S M IH TH S
    larches       L AA R CH IH Z
    sloped        S L OW P T
    supped        S AH P T
    vilest        V AY L AH S T
    wriggling     R IH G L IH NG
    tolerably     T AA L ER AH B L IY
    worthily      W ER DH AH L IY
    splendour     S P L EH N D ER
    sombre        S AA M B ER
    paralysed     P EH R AH L AY Z D
    fulness       F UH L N AH S
    colourless    K AH L ER L AH S
    ev'ry         EH V R IY
    lov'd         L AH V D
    maketh        M EY K AH TH
    t'other       T AH DH ER
    whate'er      W AH T EH R
    sweepin'      S W IY P IH N
    ruffians      R AH F IY AH N Z
    xiv           F AO R T IY N
    sncf          EH S EH N S IY EH F
    Cæsar         S IY Z ER
    sea-cow       S IY K AW
    blint         B L IH N T
"""
FRENCH = """
    oiseaux       ww aa zz au
    chantent      ch an tt
    lentement     ll an tt ee mm an
    veulent       vv oe ll
    client        kk ll ii yy an
    ville         vv ii ll
    fille         ff ii yy
    nation        nn aa ss yy on
    question      kk ai ss tt yy on
    orgueil       oo rr gg oe yy
    prompt        pp rr on
    femme         ff aa mm
    Œil           oe yy
    l’            ll
    jusqu'        jj uu ss kk
    peut-être     pp eu ai tt rr
    monsieur      mm ee ss yy eu
"""


def cases(table):
    return [line.split(maxsplit=1) for line in table.strip().splitlines()]


@pytest.mark.parametrize(("word", "phones"), cases(ENGLISH))
def test_english_words_that_no_dictionary_lists(listed, word, phones):
    assert word not in listed
    assert first(word, "en") == phones


@pytest.mark.parametrize(("word", "phones"), cases(FRENCH))
def test_french(word, phones):
    assert first(word, "fr") == phones


def test_french_agrees_with_the_yardstick_on_read_sentences(corpora):
    theirs = read_lexicon(corpora / "french" / "fr.dict.gz")
    text = (corpora / "french" / "dev.tsv").read_text("utf-8")
    ours = guess(theirs.keys() & set(text.split()), "fr")
    right = [w for w in ours if {v.phones for v in ours[w]} & {v.phones for v in theirs[w]}]
    assert len(right) > 0.9 * len(ours) > 200


@given(st.text("abeghinorstuxyéœç'-.7ж", max_size=12), st.sampled_from(["en", "fr"]))
def test_any_string_gets_real_phones_or_nothing(word, language):
    variants = guess([word], language).get(word, [])
    for phones, probability, before in variants:
        assert phones and set(phones) <= set(phone_set(language))
        assert 0 < probability <= 1 and before is None
    if "7" in word or "ж" in word:
        assert not variants


def test_long_shots_follow_the_guess_of_a_name_and_leave_other_words_alone():
    guessed = guess(["veltrano", "nfl", "xiv"], "en")
    widened = with_long_shots(guessed, "en")
    assert widened["veltrano"][0] == guessed["veltrano"][0]
    assert len(guessed["veltrano"]) < len(widened["veltrano"]) <= 5
    assert (widened["nfl"], widened["xiv"]) == (guessed["nfl"], guessed["xiv"])
    assert with_long_shots(french := guess(["veltrano"], "fr"), "fr") == french


def test_a_language_without_data_is_spelled_as_letters():
    assert first("Año", "es") == "a ñ o"
    assert guess(["42", "x" * 61], "es") == {}


@pytest.mark.parametrize("name", ["FR", "fr-CA", "fr_FR", "French"])
def test_names_of_a_language(name):
    assert first("eau", name) == "au"


def test_every_french_phone_starts_from_an_english_one():
    mapping = phone_map("fr", "en")
    assert set(mapping) == set(phone_set("fr"))
    assert set(mapping.values()) <= set(phone_set("en"))
    assert phone_map("es", "en")["a"] == "AA"
    with pytest.raises(InputError, match="no phone map"):
        phone_map("en", "fr")


def test_a_phone_map_of_ones_own(tmp_path):
    path = tmp_path / "map.csv"
    path.write_text("phone,source\na,AA\n\nx -> HH  # jota\n")
    assert read_phone_map(path) == {"a": "AA", "x": "HH"}
    path.write_text("a AA\na AE\n")
    with pytest.raises(InputError, match="line 2: a already starts from AA"):
        read_phone_map(path)
