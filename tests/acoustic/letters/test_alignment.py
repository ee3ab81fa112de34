import numpy as np
import pytest

from lvcsr.acoustic.letters.alignment import Spelling, align_letters
from lvcsr.acoustic.letters.emissions import BLANK, column_of, heard_letters

PAUSE = "." * 30


def heard(frames):
    """The head's output for a sign a frame, in which a dot is the blank."""
    chances = np.full((len(frames), 27), 1e-6)
    chances[range(len(frames)), [BLANK if x == "." else column_of(x) for x in frames]] = 1
    return np.log(chances / chances.sum(axis=1, keepdims=True))


def starts(frames, text, **keywords):
    words = align_letters(heard(frames), [Spelling(w, **keywords) for w in text.split()]).words
    return [place and place.first for place in words]


@pytest.mark.parametrize("seed", range(10))
def test_words_are_found_where_their_letters_were_put(seed):
    random, frames, words, firsts = np.random.default_rng(seed), "...", [], []
    for _ in range(6):
        words.append("".join(random.permutation(list("abcdefghij"))[: random.integers(2, 7)]))
        firsts.append(len(frames))
        frames += "".join(letter + "." * random.integers(1, 4) for letter in words[-1])
        frames += PAUSE * (random.random() < 0.4)
    assert starts(frames, " ".join(words)) == firsts
    assert len(heard_letters(heard(frames))) == len("".join(words))


def test_wrong_letters_keep_their_place_but_fit_worse():
    frames = f"..g.u.t.e.n..t.a.k{PAUSE}"
    right, wrong = align_letters(heard(frames), [Spelling("guten"), Spelling("dag")]).words
    assert (right.first, wrong.first) == (2, 13) and wrong.fit < right.fit - 1
    assert wrong.stop < len(frames) - 15


def test_words_with_no_speech_are_left_out():
    found = starts(f"..g.u.t.e.n..t.a.g{PAUSE}", "guten tag untertitel der gemeinschaft")
    assert found == [2, 13, None, None, None]


def test_digits_and_unwritten_vowels_take_up_their_speech():
    assert starts("..u.m..d.r.e.i..u.h.r..", "um * uhr") == [2, 7, 16]
    frames = "..k.a.t.a.b.a..d.a.r.s.."
    with_vowels, without = (
        align_letters(heard(frames), [Spelling("ktb", omits), Spelling("drs", omits)]).score
        for omits in (True, False)
    )
    assert with_vowels > without + 10
