import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.lexicon.build import pronounce
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lexicon.languages import guess, phone_aliases, phone_set
from lvcsr.lexicon.rules import MAX_ADDED, MIN_PROBABILITY, apply_rules


def ways(lexicon, word, following):
    """How a word may be said before a sound."""
    return {
        " ".join(variant.phones)
        for variant in lexicon[word]
        if variant.before is None or following in variant.before
    }


@pytest.mark.parametrize(
    ("word", "listed", "changed", "where", "not_where"),
    [
        ("last", "L AE S T", "L AE S", "N", "AW"),
        ("exactly", "IH G Z AE K T L IY", "IH G Z AE K L IY", "SIL", None),
        ("prince", "P R IH N S", "P R IH N T S", "SIL", None),
        ("see", "S IY", "S IY Y", "IH", "T"),
        ("did", "D IH D", "D IH JH", "Y", "W"),
        ("have", "HH AE V", "HH AE F", "T", "D"),
    ],
)
def test_english_rules(word, listed, changed, where, not_where):
    lexicon = apply_rules({word: [Pronunciation(tuple(listed.split()))]}, "en")
    assert ways(lexicon, word, where) >= {listed, changed}
    assert not_where is None or changed not in ways(lexicon, word, not_where)


@pytest.mark.parametrize(
    ("word", "following", "phones", "allowed"),
    [
        ("les", "amis", "ll ai zz", True),
        ("les", "hommes", "ll ai zz", True),
        ("les", "héros", "ll ai zz", False),
        ("les", "chats", "ll ai zz", False),
        ("un", "ami", "un nn", True),
        ("et", "alors", "ei tt", False),
        ("quatre", "jours", "kk aa tt rr ee", True),
        ("quatre", "amis", "kk aa tt rr ee", False),
        ("une", "hache", "uu nn ee", True),
        ("quatre", "cents", "kk aa tt", True),
        ("samedi", "soir", "ss aa mm dd ii", True),
    ],
)
def test_french_rules(word, following, phones, allowed):
    lexicon = apply_rules(pronounce([word, following], "fr").lexicon, "fr")
    assert (phones in ways(lexicon, word, lexicon[following][0].phones[0])) == allowed


def test_a_shielded_word_starts_with_an_alias_of_its_first_phone():
    plain = guess(["hibou"], "fr")
    shielded = apply_rules(plain, "fr")["hibou"][0].phones[0]
    assert shielded not in phone_set("fr")
    assert phone_aliases("fr")[shielded] == plain["hibou"][0].phones[0]


def test_no_variant_needs_a_phone_that_the_model_lacks():
    lexicon = {"did": [Pronunciation(("D", "IH", "D"))]}
    assert apply_rules(lexicon, "en", phones=["D", "IH", "Y"]) == lexicon


@pytest.mark.parametrize("language", ["en", "letters"])
def test_other_phones_are_left_alone(language):
    lexicon = guess(["last"], "letters")
    assert apply_rules(lexicon, language) == lexicon


@given(st.lists(st.sampled_from(["T", "D", "N", "S", "Z", "L", "IY", "OW"]), min_size=1))
def test_rules_only_add_a_few_less_likely_variants(phones):
    listed = Pronunciation(tuple(phones))
    first, *added = apply_rules({"word": [listed]}, "en")["word"]
    assert first == listed
    assert len({(v.phones, v.before) for v in added}) == len(added) <= MAX_ADDED
    assert all(v.phones and MIN_PROBABILITY <= v.probability < 1 for v in added)
