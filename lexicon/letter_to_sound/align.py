"""Learn which phones each letter of a word stands for, by expectation maximization.

A letter stands for a *chunk* of none, one or two phones. With phones numbered from 1 and
`base` one more than their count, a chunk is the number with those digits: 0, p or p * base + q.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from lvcsr.jit import cached_njit

_ITERATIONS = 10
_UNEVEN_PRIOR = 0.1  # at the start, a silent letter or a pair of phones is this much less likely


def align_letters(
    spellings: Sequence[Sequence[int]], sounds: Sequence[Sequence[int]], base: int
) -> np.ndarray:
    """The chunk of every letter of every spelling, end to end, shape (letters,).

    No sound may be more than twice as long as its spelling.
    """
    if any(len(s) > 2 * len(w) for w, s in zip(spellings, sounds, strict=True)):
        raise ValueError("a letter stands for at most two phones")
    letters, phones = (np.fromiter(chain(*rows), np.int64) for rows in (spellings, sounds))
    letter_starts, phone_starts = (np.cumsum([0, *map(len, rows)]) for rows in (spellings, sounds))
    if letters.min() < 0 or phones.min() < 1 or phones.max() >= base:
        raise ValueError("letters are numbered from 0, and phones from 1 to base - 1")
    corpus = letters, letter_starts, phones, phone_starts
    table = np.full((letters.max() + 1, base * base), _UNEVEN_PRIOR)
    table[:, 1:base] = 1.0
    for _ in range(_ITERATIONS):
        table = _expected_counts(*corpus, table, base) + 1e-6
        table /= table.sum(axis=1, keepdims=True)
    return _best_chunks(*corpus, table, base)


@cached_njit
def _chunk(sound: np.ndarray, end: int, length: int, base: int) -> int:
    chunk = 0
    for index in range(end - length, end):
        chunk = chunk * base + sound[index]
    return chunk


@cached_njit
def _forward(
    word: np.ndarray, sound: np.ndarray, table: np.ndarray, base: int, best_only: bool
) -> np.ndarray:
    """The probability that the first i letters give the first j phones, shape (i, j)."""
    forward = np.zeros((len(word) + 1, len(sound) + 1))
    forward[0, 0] = 1.0
    for i in range(len(word)):
        for j in range(len(sound) + 1):
            for length in range(min(j, 2) + 1):
                path = forward[i, j - length] * table[word[i], _chunk(sound, j, length, base)]
                so_far = forward[i + 1, j]
                forward[i + 1, j] = max(so_far, path) if best_only else so_far + path
    return forward


@cached_njit
def _expected_counts(
    letters: np.ndarray,
    letter_starts: np.ndarray,
    phones: np.ndarray,
    phone_starts: np.ndarray,
    table: np.ndarray,
    base: int,
) -> np.ndarray:
    counts = np.zeros(table.shape)
    for entry in range(len(letter_starts) - 1):
        word = letters[letter_starts[entry] : letter_starts[entry + 1]]
        sound = phones[phone_starts[entry] : phone_starts[entry + 1]]
        forward = _forward(word, sound, table, base, False)
        if forward[-1, -1] < 1e-300:
            continue
        backward = np.zeros(forward.shape)
        backward[-1, -1] = 1.0 / forward[-1, -1]
        for i in range(len(word) - 1, -1, -1):
            for j in range(len(sound) + 1):
                for length in range(min(j, 2) + 1):
                    chunk = _chunk(sound, j, length, base)
                    rest = table[word[i], chunk] * backward[i + 1, j]
                    backward[i, j - length] += rest
                    counts[word[i], chunk] += forward[i, j - length] * rest
    return counts


@cached_njit
def _best_chunks(
    letters: np.ndarray,
    letter_starts: np.ndarray,
    phones: np.ndarray,
    phone_starts: np.ndarray,
    table: np.ndarray,
    base: int,
) -> np.ndarray:
    chunks = np.zeros(len(letters), np.int64)
    for entry in range(len(letter_starts) - 1):
        word = letters[letter_starts[entry] : letter_starts[entry + 1]]
        sound = phones[phone_starts[entry] : phone_starts[entry + 1]]
        forward = _forward(word, sound, table, base, True)
        j = len(sound)
        for i in range(len(word) - 1, -1, -1):
            best, best_length = -1.0, 0
            for length in range(min(j, 2) + 1):
                path = forward[i, j - length] * table[word[i], _chunk(sound, j, length, base)]
                # Doubled letters tie; rounding must not decide which of them is the silent one.
                if path > best * (1 + 1e-9):
                    best, best_length = path, length
            chunks[letter_starts[entry] + i] = _chunk(sound, j, best_length, base)
            j -= best_length
    return chunks
