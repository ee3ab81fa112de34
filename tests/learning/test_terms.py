"""Which corrections become terms and spellings, and which must not."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.learning.corrections import Correction, Token, make_tokens
from lvcsr.learning.terms import document_spellings, find_terms
from lvcsr.lm.formats.load import load_ngram
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import BIGRAM, open_model
from lvcsr.words import Word

ENGLISH = orthography("en")


@pytest.fixture(scope="module")
def frequency():
    bigram = load_ngram(open_model("en").file(BIGRAM))
    return lambda word: bigram.score([], word) if word in bigram.ids else -float("inf")


def tokens(text):
    return [Token(each, ENGLISH.said(each), n, n + 1) for n, each in enumerate(text.split())]


def corrected(recognized, revised, has_capitals=True):
    return Correction(
        id="a", recognized=tokens(recognized), revised=tokens(revised), has_capitals=has_capitals
    )


def learnt(frequency, recognized, revised, has_capitals=True):
    correction = corrected(recognized, revised, has_capitals)
    terms, spellings, _ = find_terms([correction], ENGLISH, frequency)
    return set(terms.values()), {" ".join(words): text for words, text in spellings.items()}


@pytest.mark.parametrize(
    ("recognized", "revised", "terms"),
    [
        ("Thanks, Inga. In a me, a.", "Thanks, Inge. In EMEA.", {"Inge", "EMEA"}),
        (2 * "We sold. The vestiges rose. ", 2 * "We sold. Divestitures rose. ", {"divestitures"}),
        ("It is frothy spewed on.", "It is frothy sputum.", {"sputum"}),
        ("We sold. Fill treat rose.", "We sold. Zylquist rose.", {"Zylquist"}),
        ("We bought spot safety.", "We bought Scott Safety.", {"Scott Safety"}),
        ("It is the effects rate.", "It is the FX rate.", {"FX"}),
        ("Prices of 5% in there shops.", "Prices up 15% in their shops.", set()),
        ("My family dog has a fever.", "My family doc has fevers.", set()),
        ("See industrial margin.", "See Industrial's margin.", set()),
        ("It is in Electronic now.", "It is in Electronics now.", set()),
        ("Ask Inge about it", "Ask Inge, about it.", set()),
    ],
)
def test_misheard_rare_words_and_names_become_terms(frequency, recognized, revised, terms):
    assert learnt(frequency, recognized, revised)[0] == terms


def test_a_spelling_is_learnt_where_the_user_keeps_to_it(frequency):
    recognized = "Our healthcare and their healthcare. Healthcare grew in Safety and Graphics. "
    revised = "Our health care and their health care. Health care grew in Safety & Graphics. "
    terms, spellings = learnt(frequency, 2 * recognized, 2 * revised)
    assert not terms and spellings == {
        "healthcare": "health care",
        "health care": "health care",
        "safety and graphics": "Safety & Graphics",
    }
    assert learnt(frequency, 2 * recognized, revised + recognized) == (set(), {})


@pytest.mark.parametrize(
    ("recognized", "revised"),
    [
        ("Ask will and will.", "Ask Will and Will."),
        ("In the us and the us.", "In the U.S. and the U.S."),
        ("For 1.3 billion or 1.3 billion.", "For $1.3 billion or $1.3 billion."),
        ("The first Quarter rose. " * 2, "The first quarter rose. " * 2),
        ("It rained. we left, Then came.", "It rained. We left. Then came."),
    ],
)
def test_common_words_numbers_and_sentence_capitals_are_not_respelled(
    frequency, recognized, revised
):
    assert learnt(frequency, recognized, revised)[1] == {}


def test_no_spelling_ends_in_a_sign_that_it_would_lose(frequency):
    texts = "In power and safety and more. " * 2, "In power and Safety & more. " * 2
    assert learnt(frequency, *texts)[1] == {"safety and more": "Safety & more"}


@pytest.mark.parametrize(
    ("recognized", "revised", "mistakes"),
    [
        ("Ask Shivon about the gap.", "Ask Siobhán about the GAAP.", {"shivon": ("siobhan",)}),
        ("Ask Inga and Inga.", "Ask Inge and Inga.", {}),
    ],
)
def test_a_rare_word_is_a_mistake_for_a_term_unless_the_user_also_writes_it(
    frequency, recognized, revised, mistakes
):
    found = find_terms([corrected(recognized, revised)], ENGLISH, frequency)
    assert found.terms and found.mistakes == mistakes and not found.spellings


def test_a_word_is_never_replaced_for_good_because_it_was_misheard_once(frequency):
    recognized = "It is hypertension. " + 9 * "It is hypotension. "
    assert learnt(frequency, recognized, 10 * "It is hypotension. ")[1] == {}
    assert learnt(frequency, "At the diner, a dinner.", "At the dinner, a dinner.")[1] == {}


def test_a_rewording_is_learnt_if_it_is_frequent_and_the_old_words_hardly_ever_stay(frequency):
    loose, tidy = "We're gonna see. ", "We're going to see. "
    assert learnt(frequency, 5 * loose, 5 * tidy)[1] == {"gonna": "going to"}
    assert learnt(frequency, 4 * loose, 4 * tidy)[1] == {}
    assert learnt(frequency, 7 * loose + 40 * tidy, 45 * tidy + 2 * loose)[1] == {}
    found = learnt(frequency, 2 * "Fine, all right. ", 2 * "Fine, alright. ")
    assert found[1]["all right"] == "alright"


def test_a_model_without_written_text_learns_terms_but_no_spellings(frequency):
    found = learnt(frequency, "so inga saw okonkwo", "So Inge saw Okonkwo.", has_capitals=False)
    assert found == ({"Inge"}, {})


def test_documents_give_the_capitals_of_rare_words(frequency):
    paragraphs = [
        "We run PostgreSQL, and Kubernetes in London. Abrasives are sold.",
        "Notes On Divestitures",
        "Take Ibuprofen now, and ibuprofen later.",
    ]
    found = document_spellings(paragraphs, ENGLISH, frequency)
    assert found["postgresql",] == "PostgreSQL"
    assert set(found.values()) <= {"PostgreSQL", "Kubernetes"}


def test_tokens_get_the_words_of_their_own_channel():
    def words(*rows):
        return [Word(text, start, end, 1.0, channel=side) for text, start, end, side in rows]

    written = words(("$5,", 0, 2, 1), ("No.", 0.5, 1.5, 2), ("-", 2, 2, 1), ("OK", 3, 4, 1))
    spoken = words(("five", 0, 1, 1), ("no", 0.5, 1.5, 2), ("dollars", 1, 2, 1), ("okay", 3, 4, 1))
    found = make_tokens(written, spoken, untimed=[(3, 4)])
    assert [each.words for each in found] == [("five", "dollars"), ("no",), (), ("okay",)]
    assert [each.is_timed for each in found] == [True, True, True, False]


def test_new_tokens_that_borrow_time_from_their_neighbours_keep_their_own_words():
    rows = ("like", 1.0, 1.2), ("this", 1.0, 1.3), ("I", 1.0, 3.0)
    written = [Word(text, start, end, 1.0) for text, start, end in rows]
    assert [each.words for each in make_tokens(written, written)] == [("like",), ("this",), ("I",)]


WORDS = st.lists(st.sampled_from("Inge inge the The U.S. us & and C# 3M $5 -- OK. Zylq, é".split()))  # noqa: SIM905


@given(WORDS, WORDS)
def test_only_what_the_user_wrote_is_learnt(frequency, recognized, revised):
    terms, spellings = learnt(frequency, " ".join(recognized), " ".join(revised))
    assert all(text.lower() in " ".join(revised).lower() for text in {*terms, *spellings.values()})
    assert learnt(frequency, " ".join(revised), " ".join(revised)) == (set(), {})
