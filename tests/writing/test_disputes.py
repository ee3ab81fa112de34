from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr import Transcript, Word
from lvcsr.model.folder import open_model
from lvcsr.writing.assembly import assemble
from lvcsr.writing.disputes import Candidate, find_disputes, respelled, rivals, writings
from lvcsr.writing.fillers import with_fillers
from lvcsr.writing.tokens import Token, said, split_tokens, typeset
from lvcsr.writing.vocabulary import Vocabulary

TUNING = open_model("en-base").presets["balanced"]
SENTENCES = st.lists(st.sampled_from(["a", "b", "c", "d"]), max_size=12)


def tokens(text):
    return [Token(each, said(each, "en")) for each in text.split()]


def timed(words):
    return [Word(word, at, at + 1, 0.9) for at, word in enumerate(words)]


def settled(text, heard, decoder_fits=True):
    """With evidence that favours the decoder wherever its words fit the audio."""
    own, words = tokens(text), timed(heard.split())
    disputes = find_disputes(own, words)
    for dispute in disputes:
        span, rival = dispute.words, tuple(words[at].word for at in dispute.words)
        other = next(writings(rival, own, dispute.tokens, {}, "en"))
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
    spoken, written = assemble(words, own, disputes, TUNING, {}, "en")
    return spoken, " ".join(token.word for token in written)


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


def test_rivals_come_from_sentences_that_agree_on_both_sides():
    sentences = [("a", "x", "y", "c"), ("z", "q", "c"), ("a", "c")]
    assert rivals(timed("abc"), sentences, range(1, 2)) == [("b",), ("x", "y"), ()]


def test_a_term_is_respelled_with_its_marks_but_not_across_sentences():
    spellings = {("new", "york"): "NewYork", ("iphone",): "iPhone"}
    result = respelled(tokens("Iphone in new York, is new. York"), spellings)
    assert " ".join(token.text for token in result) == "iPhone in NewYork, is new. York"


def test_tokens_that_are_said_as_one_stay_together(encoder):
    vocabulary = Vocabulary(encoder, open_model("en-base"))
    ids = vocabulary.encode(" Up $3.5 million - or 4%.")
    found = split_tokens(ids, [-1.0] * len(ids), vocabulary, "en")
    assert [token.text for token in found] == ["Up", "$3.5 million", "- or", "4%."]
    assert found[1].words == ("three", "point", "five", "million", "dollars")
    assert sum((token.ids for token in found), ()) == ids


def test_french_marks_are_set_off_by_spaces_that_do_not_break():
    assert (
        typeset("« Quoi?», à 10:30 ; 5%", "fr")
        == "«\u00a0Quoi\u202f?\u00a0», à 10:30\u202f; 5\u00a0%"
    )
    assert typeset("What?", "en") == "What?"


def test_a_filler_goes_back_only_into_a_pause():
    words = Word("so", 0, 1, 1), Word("yes", 2, 3, 1)
    transcript = Transcript(text="so yes", words=words, written="so yes", written_words=words)
    result = with_fillers(transcript, [Word("um", 0.9, 1.8, 1), Word("uh", 2.1, 2.5, 1)])
    assert (result.text, result.written, result.words[1].start) == ("so um yes", "so um, yes", 1)
