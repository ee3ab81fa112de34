from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr import Transcript, Word
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import open_model
from lvcsr.pretrained.interface import WrittenWord
from lvcsr.writing.arbitration import Comparison, choose
from lvcsr.writing.assembly import assemble
from lvcsr.writing.candidates import rivals, writings
from lvcsr.writing.disputes import Candidate, Dispute, find_disputes
from lvcsr.writing.fillers import with_fillers
from lvcsr.writing.punctuation import punctuations
from lvcsr.writing.terms import Terms
from lvcsr.writing.tokens import Token, split_tokens

ENGLISH = orthography("en")
TUNING = open_model("en-base").presets["balanced"]
SENTENCES = st.lists(st.sampled_from(["a", "b", "c", "d"]), max_size=12)


def tokens(text):
    return [Token(each, ENGLISH.said(each)) for each in text.split()]


def timed(words):
    return [Word(word, at, at + 1, 0.9) for at, word in enumerate(words)]


def settled(text, heard, decoder_fits=True):
    """With evidence that favours the decoder wherever its words fit the audio."""
    own, words = tokens(text), timed(heard.split())
    disputes = find_disputes(own, words)
    for dispute in disputes:
        span, rival = dispute.words, tuple(words[at].word for at in dispute.words)
        other = writings(rival, own, dispute, ENGLISH)[0]
        dispute.candidates = [
            Candidate([own[at] for at in dispute.tokens], 0),
            Candidate(other, 1, -60.0),
        ]
        first, stop = max(0, span.start - 1), min(len(words), span.stop + 1)
        for each in dispute.candidates[not decoder_fits :]:
            count = len(each.words) + (stop - first - len(span))
            edges = [first + (stop - first) * at / max(count, 1) for at in range(count + 1)]
            each.acoustic, each.times = (
                -100.0 * each.rank,
                list(zip(edges, edges[1:], strict=False)),
            )
    comparison = Comparison(words, own, disputes)
    choices = [choose(comparison, each, TUNING, ENGLISH) for each in disputes]
    marks = [
        punctuations(comparison, *each, ENGLISH)[0] for each in zip(disputes, choices, strict=True)
    ]
    text = assemble(comparison, choices, marks, TUNING.written_calibration)
    return [word for each in text for word in each.words], " ".join(
        each.token.text for each in text
    )


@given(SENTENCES, SENTENCES.filter(len))
def test_if_the_decoder_never_fits_pass_twos_words_stand_at_their_times(text, heard):
    spoken, _ = settled(" ".join(text), " ".join(heard), decoder_fits=False)
    assert [replace(word, confidence=0.9) for word in spoken] == timed(heard)


@pytest.mark.parametrize(
    ("text", "heard", "written"),
    [
        ("It costs $5, Tom.", "it cost five dollars tom", "It costs $5, Tom."),
        ("Go on. " + "Thank you. " * 5, "go on", "Go on."),
        ("We met.", "we met and i said so to them then", "We met and I said so to them then."),
    ],
    ids=["better word", "runs on", "skips"],
)
def test_the_decoder_wins_a_word_but_not_a_stretch(text, heard, written):
    assert settled(text, heard)[1] == written


@pytest.mark.parametrize(("acoustic", "rank"), [(-300.0, 0), (-4400.0, 1)])
def test_a_fluent_loop_loses_where_it_does_not_fit_the_audio(acoustic, rank):
    heard = "doubt mister tingling okay any muscle weakness at all"
    loop = Candidate(tokens("no, " * 9), 0, decoder=-2.4, acoustic=acoustic, language=-31.6)
    other = Candidate(tokens(heard), 1, decoder=-30.1, acoustic=0.0, language=-83.8)
    dispute = Dispute(range(9), range(9), [loop, other])
    comparison = Comparison(timed(heard.split()), loop.tokens, [dispute])
    assert choose(comparison, dispute, TUNING, ENGLISH).candidate.rank == rank


@pytest.mark.parametrize(("heard", "rank"), [("55", 1), ("fairly", 0)])
def test_a_number_that_was_clearly_said_is_not_left_out(heard, rank):
    nothing = Candidate([], 0, decoder=-1.2, acoustic=-1300.0, language=-9.5)
    other = Candidate(tokens(heard), 1, decoder=-8.3, acoustic=0.0, language=-18.9)
    dispute = Dispute(range(1, 1), range(1, 1 + len(other.words)), [nothing, other], 0.9)
    comparison = Comparison(timed(["of", *other.words, "cents"]), tokens("of cents"), [dispute])
    assert choose(comparison, dispute, TUNING, ENGLISH).candidate.rank == rank


def test_a_sentence_that_loses_its_first_word_keeps_a_capital():
    assert settled("It's sharp. So go.", "sharp go", decoder_fits=False)[1] == "Sharp. Go."


@pytest.mark.parametrize(("confidence", "spans"), [(0.95, [(1, 2), (3, 4)]), (0.5, [(1, 4)])])
def test_only_a_sure_word_keeps_two_disputes_apart(confidence, spans):
    words = [replace(word, confidence=confidence) for word in timed("abcde")]
    found = find_disputes(tokens("a x c y e"), words)
    assert [(each.words.start, each.words.stop) for each in found] == spans
    assert [each.tokens for each in found] == [each.words for each in found]


def test_rivals_come_from_sentences_that_agree_on_both_sides():
    sentences = [("a", "x", "y", "c"), ("z", "q", "c"), ("a", "c")]
    draft = SimpleNamespace(words=timed("abc"), sentences=lambda *_: sentences)
    assert rivals(draft, range(1, 2), 3) == [("b",), ("x", "y"), ()]


def test_a_term_is_respelled_with_its_marks_but_not_across_sentences():
    spellings = {("new", "york"): "NewYork", ("iphone",): "iPhone"}
    result = Terms(spellings, ENGLISH, lambda _: False).respelled(
        tokens("Iphone in new York, is new. York")
    )
    assert " ".join(token.text for token in result) == "iPhone in NewYork, is new. York"


def split(text):
    return split_tokens([WrittenWord(each, -1.0) for each in text.split()], ENGLISH)


def test_tokens_that_are_said_as_one_stay_together():
    found = split("Up $3.5 million - or 4%.")
    assert [token.text for token in found] == ["Up", "$3.5 million", "- or", "4%."]
    assert found[1].words == ("three", "point", "five", "million", "dollars")
    assert [token.parts for token in found] == [1, 2, 2, 1]


def test_a_dash_that_opens_a_turn_is_not_written():
    found = split("- Cold? - Yes, -5.")
    assert [token.text for token in found] == ["Cold?", "Yes,", "-5."]
    assert [token.parts for token in found] == [2, 2, 1]


def test_a_filler_goes_back_only_into_a_pause():
    words = Word("so", 0, 1, 1), Word("yes", 2, 3, 1)
    transcript = Transcript(text="so yes", words=words, written="so yes", written_words=words)
    result = with_fillers(transcript, [Word("um", 0.9, 1.8, 1), Word("uh", 2.1, 2.5, 1)])
    assert (result.text, result.written, result.words[1].start) == ("so um yes", "so um, yes", 1)
