"""Aligning a decoder's words with the head's letters, where some of them may not have been said.

The head mistakes many letters of a language that it never heard, but it is sure where speech is.
So a wrong letter costs little, and a letter in a pause costs much. Words are left out only where
there is no speech for them, and speech for which there are no words stays between the words.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.letters.emissions import BLANK, VOWEL_CLASSES, pause_costs, pooled
from lvcsr.lexicon.romanizing import LETTERS, UNREAD
from lvcsr.runtime.compiled import FLOOR, kernel

# Costs in natural-log units. All but the last are for one frame.
WRONG_LETTER = 3.5  # at most, for a letter or a gap where the head hears another letter
EXTRA_LETTER = 4.5  # at most, for a blank within a word there
LETTER_IN_PAUSE = 7.0  # at most
UNREAD_LETTER = 0.7  # for any letter that stands for a digit or a kanji
LEAVING_OUT = 45.0  # a run of words, however long

# The columns of the table of scores that follow the head's own.
_GAP, _ANY_LETTER, _ANYTHING, _BLANK_OR_VOWEL, _A, _I, _U = range(
    1 + len(LETTERS), 8 + len(LETTERS)
)
_COLUMN = {letter: 1 + number for number, letter in enumerate(LETTERS)} | {UNREAD: _ANY_LETTER}
_ABJAD_COLUMN = _COLUMN | {"a": _A, "i": _I, "u": _U}


class Spelling(NamedTuple):
    letters: str  # as `romanize` gives them; at least one
    omits_vowels: bool = False


class Placed(NamedTuple):
    """A word's frames, and how well they fit."""

    first: int
    stop: int
    fit: float  # the mean log-probability that a letter loses against the head's own choice


class LetterAlignment(NamedTuple):
    words: list[Placed | None]  # None for a word that was left out
    score: float  # comparable among texts on the same frames


def align_letters(logprobs: np.ndarray, words: Sequence[Spelling]) -> LetterAlignment:
    """Align words with the head's (frames, 1 + len(LETTERS)) output. There must be a frame."""
    table = _scores(logprobs)
    columns, optional, owners = _states(words)
    path = np.zeros(len(table), np.int32)
    sources = np.zeros((len(table), len(columns)), np.int16)
    scores = np.full((2, len(columns)), FLOOR)
    score = _viterbi(table, columns, optional, scores, sources, path)
    lost = table[np.arange(len(path)), columns[path]] - logprobs.max(axis=1)
    placed: list[Placed | None] = []
    for number, word in enumerate(words):
        frames = np.flatnonzero(owners[path] == number)
        if not len(frames):
            placed.append(None)
            continue
        fit = np.minimum(lost[frames], 0).sum() / len(word.letters)
        placed.append(Placed(int(frames[0]), int(frames[-1]) + 1, float(fit)))
    return LetterAlignment(placed, score)


def _scores(logprobs: np.ndarray) -> np.ndarray:
    """Return the (frames, columns) score of each kind of state."""
    letter = np.logaddexp.reduce(logprobs[:, 1:], axis=1)
    classes = [pooled(logprobs, own, blank=not name) for name, own in VOWEL_CLASSES.items()]
    anything = np.maximum(logprobs[:, BLANK], letter - UNREAD_LETTER)
    table = np.column_stack(
        [logprobs, logprobs[:, BLANK], letter - UNREAD_LETTER, anything, *classes]
    )
    within_word, between_words = pause_costs(logprobs)
    blanks = [BLANK, _BLANK_OR_VOWEL, _ANYTHING]
    floors = np.full(table.shape[1], WRONG_LETTER)
    floors[blanks] = EXTRA_LETTER
    table = np.maximum(table, np.maximum(letter[:, None] - floors, -LETTER_IN_PAUSE))
    table[:, blanks] -= within_word[:, None]
    table[:, _GAP] -= between_words
    return np.ascontiguousarray(table, np.float32)


def _states(words: Sequence[Spelling]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each state's column, whether it may be passed over, and its word or -1.

    A word is its letters, each followed by a blank, and then the gap to the next word. Where
    letters are missing from a word's spelling, its blanks take them up.
    """
    states = [(_GAP, True, -1)]
    for number, (letters, omits_vowels) in enumerate(words):
        column_of = _ABJAD_COLUMN if omits_vowels else _COLUMN
        for letter in letters:
            blank = _ANYTHING if letter == UNREAD else _BLANK_OR_VOWEL if omits_vowels else BLANK
            states += [(column_of[letter], False, number), (blank, True, number)]
        states.append((_GAP, True, -1))
    columns, optional, owners = zip(*states, strict=True)
    if len(states) > np.iinfo(np.int16).max:
        raise ValueError(f"{len(words)} words are too many to align at once")
    return np.array(columns, np.int32), np.array(optional), np.array(owners, np.int32)


@kernel
def _viterbi(
    table: np.ndarray,
    columns: np.ndarray,
    optional: np.ndarray,
    scores: np.ndarray,
    sources: np.ndarray,
    path: np.ndarray,
) -> float:
    """Fill `path` with the state of each frame, and return its score."""
    frames, states = sources.shape
    scores[1, 0] = 0.0  # before the first frame, the path waits in the first gap
    entering, source = FLOOR, 0
    for frame in range(frames + 1):  # the last round only finds the way out of the last gap
        before, now = scores[(frame + 1) % 2], scores[frame % 2]
        entering, source = FLOOR, 0  # the best way into the next state
        leaving_out, left_from = FLOOR, 0  # the best way past the words so far
        for state in range(states):
            if columns[state] == _GAP and leaving_out > entering:
                entering, source = leaving_out, left_from
            best, origin = entering, source
            if before[state] >= best:
                best, origin = before[state], state
            if frame < frames:
                now[state], sources[frame, state] = best + table[frame, columns[state]], origin
            entering, source = (best, origin) if optional[state] else (before[state], state)
            if columns[state] == _GAP and best - LEAVING_OUT > leaving_out:
                leaving_out, left_from = best - LEAVING_OUT, origin
    for frame in range(frames - 1, -1, -1):
        path[frame] = source
        source = sources[frame, source]
    return entering
