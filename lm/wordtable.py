"""Turning UTF-8 text into integer word ids without making a Python string of each word."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lvcsr.jit import cached_njit

NEWLINE, SPACE = 10, 32
_WIDE_SPACES = "\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b]")


class Fields(NamedTuple):
    """The runs of bytes between white space in a text."""

    text: np.ndarray  # uint8
    start: np.ndarray  # (fields,) int64
    stop: np.ndarray  # (fields,) int64
    line_end: np.ndarray  # (lines,) int64, the number of fields up to the end of each line


def split_fields(text: str) -> Fields:
    """Split lines at ASCII white space and control characters."""
    data = np.frombuffer(f" {text}\n".encode(errors="replace"), np.uint8)
    blank = data <= SPACE
    start, stop = (np.flatnonzero(blank[1:] != blank[:-1]) + 1).reshape(-1, 2).T.copy()
    return Fields(data, start, stop, start.searchsorted(np.flatnonzero(data == NEWLINE)))


def split_text(text: str) -> Fields:
    """Split lines of running text at any white space or control character."""
    for space in "" if text.isascii() else _WIDE_SPACES:
        text = text.replace(space, " ")
    return split_fields(text)


def split_words(line: str) -> list[str]:
    """The words that `split_text` finds in one line, as strings."""
    return _CONTROL.sub(" ", line).split()


@cached_njit
def _look_up(
    text: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    slots: np.ndarray,
    letters: np.ndarray,
    bounds: np.ndarray,
    size: int,
    ids: np.ndarray,
) -> tuple[int, int]:
    """Fill `ids` until the table is half full. Returns the fields done and the table's size."""
    mask = len(slots) - 1
    for field in range(len(start)):
        first, length = start[field], stop[field] - start[field]
        if 2 * size >= mask or bounds[size] + length > len(letters):
            return field, size
        code = 0
        for offset in range(length):
            code = (code ^ text[first + offset]) * 0x100000001B3
        slot = (code ^ (code >> 29)) & mask
        while slots[slot] >= 0:
            known = bounds[slots[slot]]
            if bounds[slots[slot] + 1] - known == length:
                same = 0
                while same < length and letters[known + same] == text[first + same]:
                    same += 1
                if same == length:
                    break
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            for offset in range(length):
                letters[bounds[size] + offset] = text[first + offset]
            bounds[size + 1] = bounds[size] + length
            slots[slot] = size
            size += 1
        ids[field] = slots[slot]
    return len(start), size


class WordTable:
    """A hash table that numbers words in the order in which it first sees them."""

    def __init__(self, words: Iterable[str] = ()) -> None:
        self._allocate(1 << 12)
        fields = split_fields(" ".join(words))
        self.number(fields.text, fields.start, fields.stop)

    def _allocate(self, capacity: int) -> None:
        self.size = 0
        self._slots = np.full(capacity, -1, np.int32)
        self._letters = np.zeros(8 * capacity, np.uint8)
        self._bounds = np.zeros(capacity // 2 + 1, np.int64)

    def number(self, text: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """The int32 id of each word `text[start:stop]`. New words get the next ids."""
        ids, done = np.empty(len(start), np.int32), 0
        while True:
            table = self._slots, self._letters, self._bounds, self.size
            count, self.size = _look_up(text, start[done:], stop[done:], *table, ids[done:])
            done += count
            if done == len(start):
                return ids
            letters, bounds = self._letters, self._bounds[: self.size + 1]
            letters.flags.writeable = False  # like `text`, so that one compiled kernel serves
            self._allocate(2 * len(self._slots))
            self.number(letters, bounds[:-1], bounds[1:])

    def words(self) -> list[str]:
        letters, bounds = self._letters.tobytes(), self._bounds[: self.size + 1].tolist()
        return [letters[a:b].decode() for a, b in zip(bounds, bounds[1:], strict=False)]
