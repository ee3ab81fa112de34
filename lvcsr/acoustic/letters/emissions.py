"""The head's output, (frames, 1 + len(LETTERS)) log-probabilities, and what it says of speech.

The head was trained by CTC, so each letter is a brief peak among blanks, also within a word.
"""

import numpy as np

from lvcsr.lexicon.romanizing import LETTERS

FRAME_SECONDS = 0.02
BLANK = 0  # the first output; the others are LETTERS
# What the blank and the three vowel letters stand for in a script that omits vowels.
VOWEL_CLASSES = {"": "aeiou", "a": "aeiou", "i": "iey", "u": "uowv"}
# In frames of 20 ms:
SHORTEST_PAUSE = 14  # fewer blanks between two letters are speech
LAST_SOUND = 7  # of a pause's blanks belong to the word before it
MISPLACED_BLANK = 0.1  # the cost of a frame of pause within a word, or of speech between two


def column_of(letter: str) -> int:
    return 1 + LETTERS.index(letter)


def pooled(logprobs: np.ndarray, letters: str, blank: bool = False) -> np.ndarray:
    """Return the (frames,) log-probability of any of these letters, and perhaps of the blank."""
    columns = [*map(column_of, letters), *[BLANK] * blank]
    return np.logaddexp.reduce(logprobs[:, columns], axis=1)


def heard_letters(logprobs: np.ndarray) -> np.ndarray:
    """Return the frames at which a free loop of letters starts a new one.

    A frame holds a letter if all the letters together are likelier than the blank.
    """
    best = np.where(_has_letter(logprobs), 1 + logprobs[:, 1:].argmax(axis=1), BLANK)
    return np.flatnonzero((best != BLANK) & (np.diff(best, prepend=BLANK) != 0))


def pause_costs(logprobs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (frames,) costs of a blank within a word, and of one between words.

    They make a word last until the next one starts, unless a pause comes first.
    """
    frames = np.arange(len(logprobs))
    far = len(frames) + SHORTEST_PAUSE
    letters = np.concatenate([[-far], np.flatnonzero(_has_letter(logprobs)), [2 * far]])
    following = np.searchsorted(letters, frames, side="right")
    before, after = letters[following - 1], letters[following]
    in_pause = (after - before > SHORTEST_PAUSE) & (frames - before > LAST_SOUND)
    return MISPLACED_BLANK * in_pause, MISPLACED_BLANK * ~in_pause


def _has_letter(logprobs: np.ndarray) -> np.ndarray:
    return logprobs[:, BLANK] < np.log(0.5)
