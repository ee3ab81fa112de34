"""Conventions and verbatim text: what they change, and which corrections teach them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.learning.corrections import Correction, Token
from lvcsr.learning.style import count_restored_repeats, find_conventions
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import open_model
from lvcsr.pretrained.interface import WrittenWord
from lvcsr.style.conventions import CONVENTIONS
from lvcsr.style.verbatim import CLEAR_GAIN, VERBATIM_BONUS, find_repeats, verbatim_evidence
from lvcsr.words import Word
from lvcsr.writing.arbitration import Comparison, choose
from lvcsr.writing.disputes import Candidate, Dispute
from lvcsr.writing.terms import Terms, restyled
from lvcsr.writing.tokens import split_tokens, words_of

ENGLISH = orthography("en")


def decoded(text):
    return split_tokens(list(map(WrittenWord, text.split())), ENGLISH)


def rewritten(text, *names):
    return " ".join(token.text for token in restyled(decoded(text), names))


def corrected(*sentences):
    """Each sentence is a pair, as recognized and as revised, and takes ten seconds."""

    def tokens(side):
        return [
            Token(text, ENGLISH.said(text), 10 * n + at / 2, 10 * n + (at + 1) / 2)
            for n, pair in enumerate(sentences)
            for at, text in enumerate(pair[side].split())
        ]

    return [Correction(id="a", recognized=tokens(0), revised=tokens(1), has_capitals=True)]


@pytest.mark.parametrize(
    ("name", "text", "wanted"),
    [
        ("percent-sign", "Up 5 percent, or 2.5 per cent.", "Up 5%, or 2.5%."),
        ("percent-word", "Up 5%, (or 2.5%).", "Up 5 percent, (or 2.5 percent)."),
        ("cents-in-dollars", "It is 5 to 10 cents, or 1 cent.", "It is $0.05 to $0.10, or $0.01."),
        ("cents-in-dollars", "In a 5 to 10 cent range.", "In a $0.05 to $0.10 range."),
        ("units-in-ranges", "Between 2 and 5.5%.", "Between 2% and 5.5%."),
        ("units-in-ranges", "Of $300 to $500 million.", "Of $300 million to $500 million."),
        ("units-in-ranges", "Of 1.3 to $1.5 billion.", "Of $1.3 billion to $1.5 billion."),
        ("small-numbers-in-words", "It took 2 or 3 days.", "It took two or three days."),
        ("small-numbers-in-digits", "For two or three days.", "For 2 or 3 days."),
        ("no-stutters", "I, I, I was at the the door.", "I was at the door."),
        ("no-stutters", "The the end.", "The end."),
    ],
)
def test_a_convention_rewrites(name, text, wanted):
    assert rewritten(text, name) == wanted


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("percent-sign", "Up 5 percentage points in the 90 percentile."),
        ("cents-in-dollars", "It was 2.5 cents, 150 cents, or for 2 centuries."),
        ("cents-in-dollars", "It was $3 and 50 cents, or 3 dollars and 50 cents."),
        ("units-in-ranges", "From $500 to $2 million, in 2016 and 5%, in Q1 to 4%."),
        ("units-in-ranges", "It rose 3.7% to $4.3 billion, or by $2 to 5%."),
        ("small-numbers-in-words", "In Phase 2 we sold 3 million at 4 pm to 12 men, 2.5 each."),
        ("small-numbers-in-words", "From 5 to 15 days, or 2 to 5%."),
        ("small-numbers-in-digits", "No one saw twenty two men, two hundred or five five one."),
        ("no-stutters", "He had had it. I said that I. I I'm sure, and Andy is a A-list name."),
    ],
)
def test_a_convention_leaves_alone(name, text):
    assert rewritten(text, name) == text


PIECES = "I I, the 2 5 40 $3 $7 5% two to and cents million percent days. 1,000 3.5"


@given(st.lists(st.sampled_from(PIECES.split())), st.sampled_from(list(CONVENTIONS)))
def test_conventions_keep_the_spoken_words(pieces, name):
    tokens = decoded(" ".join(pieces))
    changed = restyled(tokens, [name])
    assert words_of(changed) == words_of(tokens)
    assert all(token.text == token.text.strip() != "" for token in changed)


def test_a_convention_is_learnt_from_two_corrections_unless_the_user_often_does_otherwise():
    first = "We expect 2 to 5% this year.", "We expect 2% to 5% this year."
    second = "It costs $3 to $5 million now.", "It costs $3 million to $5 million now."
    left = ("It grew 1 to 3% last year.",) * 2
    assert find_conventions(corrected(first, second)) == {"units-in-ranges": 2}
    assert find_conventions(corrected(first)) == {}
    assert find_conventions(corrected(first, second, left)) == {}
    misheard = "We expect 2 to 5% this year.", "We expect to see 5% this year."
    assert find_conventions(corrected(misheard, misheard)) == {}


def test_a_user_writes_verbatim_who_puts_back_clearly_more_repeats_than_they_take_out():
    restored = "So have you been there?", "So have you, have you been there?"
    other = "So have you been there?", "So have you really been there?"
    assert count_restored_repeats(corrected(*[restored] * 5, other)) == 5
    assert count_restored_repeats(corrected(*[restored] * 4, other)) == 0
    assert count_restored_repeats(corrected(*[restored] * 8, *[restored[::-1]] * 4)) == 0


def test_repeats_of_several_words_are_found():
    words = "i i was i was there no no no".split()  # noqa: SIM905
    assert [" ".join(words[x.start : x.stop]) for x in find_repeats(words)] == [
        "i",
        "i was",
        "no",
        "no",
    ]


def test_only_the_audio_makes_a_repeat_or_a_left_out_word_welcome():
    candidates = [(), ("have", "you"), ("have", "you"), ("like",), ("like",), ("have", "you")]
    gains = CLEAR_GAIN * np.array([0, 1, -1, 1, 2, np.nan])
    found = verbatim_evidence(("so", "have", "you"), candidates, ("been",), gains)
    assert found[1] == 1 and 0 < found[4] < 1 and not found[[0, 2, 3, 5]].any()


def test_a_repeat_that_pass_2_heard_wins_its_dispute_only_for_a_verbatim_user():
    said = "have you have you had a cough".split()  # noqa: SIM905
    heard = [Word(word, at, at + 1, 0.9) for at, word in enumerate(said)]
    own = Candidate([], rank=0, decoder=-0.1, acoustic=0.0)
    repeat = Candidate(decoded("have you"), rank=1, decoder=-4.0, acoustic=400.0, language=-5.0)
    dispute = Dispute(range(2, 2), range(2, 4), [own, repeat], confidence=0.9)
    comparison = Comparison(heard, decoded("Have you had a cough?"), [dispute])
    usual = open_model("en-base").presets["balanced"]
    verbatim = replace(usual, verbatim_bonus=VERBATIM_BONUS)
    assert choose(comparison, dispute, usual, ENGLISH).candidate is own
    assert choose(comparison, dispute, verbatim, ENGLISH).candidate is repeat


def test_the_decoder_scores_a_term_as_the_known_mistake_that_it_wrote():
    terms = Terms({("inge",): "Inge"}, ENGLISH, lambda word: False, {"inga": ("inge",)})
    assert terms.for_decoder(decoded("to Inge,"), decoded("two Inga.")) == ["to", "Inga,"]
    assert terms.for_decoder(decoded("to Inge,"), decoded("two India.")) == ["to", "Inge,"]


def test_a_learnt_spelling_does_not_swallow_a_comma():
    spellings = Terms({("all", "right"): "alright"}, ENGLISH, lambda word: False)
    tokens = spellings.respelled(decoded("All right. None at all, right?"), across_commas=False)
    assert " ".join(token.text for token in tokens) == "Alright. None at all, right?"
