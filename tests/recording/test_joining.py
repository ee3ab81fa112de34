from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr import Alternative, Options, Transcript, Word
from lvcsr.recording.joining import join_transcripts


def said(text, confidence=1.0, **fields):
    words = tuple(Word(word, n, n + 0.5, confidence) for n, word in enumerate(text.split()))
    return Transcript(text=text, words=words, confidence=confidence, **fields)


def test_times_count_from_the_start_of_the_recording():
    joined = join_transcripts(
        [
            (0.0, said("one", 0.2, gender="male", statistics={"search.frames": 3})),
            (20.0, said("", 0.0, gender="male")),
            (36000.02, said("two three four", gender="female", statistics={"search.frames": 4})),
        ],
        Options(),
    )
    assert joined.text == "one two three four"
    assert [word.start for word in joined.words] == [0, 36000.02, 36001.02, 36002.02]
    assert (joined.gender, joined.statistics) == ("female", {"search.frames": 7})
    assert joined.confidence == pytest.approx(0.8)


def test_no_pieces():
    assert join_transcripts([], Options()) == Transcript(text="")


def test_rejected_only_if_all_speech_was():
    refused = (0.0, said("no", rejected=True))
    assert join_transcripts([refused, (5.0, said(""))], Options()).rejected
    assert not join_transcripts([refused, (5.0, said("yes"))], Options()).rejected


@given(st.lists(st.lists(st.integers(-50, 0), min_size=1, max_size=4), min_size=1, max_size=4))
def test_the_n_best_are_those_of_all_combinations(scores):
    pieces = []
    for piece, row in enumerate(scores):
        ranked = enumerate(sorted(row, reverse=True))
        entries = tuple(Alternative(f"w{rank}", 3 * score, -score, score) for rank, score in ranked)
        pieces.append((piece, said("w0", alternatives=entries)))
    joined = join_transcripts(pieces, Options(nbest=6)).alternatives
    every = sorted(map(sum, product(*scores)), reverse=True)
    assert [entry.score for entry in joined] == every[:6]
    assert [entry.acoustic + 2 * entry.language for entry in joined] == every[:6]


def test_the_language_is_the_one_spoken_longest_and_a_warning_says_where_another_is():
    warning = "the speech is French, but it was written as English."
    english, french = {"language": "en", "language_probability": 0.9}, {"warnings": (warning,)}
    pieces = [
        (0.0, said("a", language="de", language_probability=0.5)),
        (30.0, said("b c", **english)),
        (70.0, said("d", **english, **french)),
    ]
    whole = join_transcripts(pieces, Options())
    assert (whole.language, whole.language_probability) == ("en", 0.9)
    assert whole.warnings == (f"from 1:10 to 1:11, {warning}",)
    assert join_transcripts(pieces[2:], Options()).warnings == (warning,)
