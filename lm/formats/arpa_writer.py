"""Writing ARPA files that every common tool reads."""

import gzip
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

from lvcsr.jit import cached_njit
from lvcsr.lm.model import NgramModel
from lvcsr.lm.trie import offsets, spell_rows, steps
from lvcsr.textfiles import replacing

_TAB, _NEWLINE, _SPACE, _MINUS, _POINT, _ZERO = b"\t\n -.0"
_DECIMALS = 6
_NUMBER_BYTES = 24  # the most that one number and its separator take


def write_arpa(model: NgramModel, path: str | Path) -> None:
    """Write the model as UTF-8 text, gzipped if the name ends in `.gz`."""
    with replacing(path) as temporary, ExitStack() as stack:
        stream: Any = stack.enter_context(open(temporary, "wb"))
        if str(path).lower().endswith(".gz"):
            stream = stack.enter_context(gzip.GzipFile("", "wb", 3, stream, mtime=0))
        _write(model, stream)


def _write(model: NgramModel, stream: IO[bytes]) -> None:
    spellings = [word.encode() for word in model.words]
    letters = np.frombuffer(b"".join(spellings), np.uint8)
    lengths = np.array([len(spelling) for spelling in spellings])
    bounds = offsets(lengths)
    counts = "".join(f"ngram {order}={size}\n" for order, size in enumerate(model.sizes, 1))
    stream.write(f"\\data\\\n{counts}".encode())
    for depth, level in enumerate(model.levels):
        stream.write(f"\n\\{depth + 1}-grams:\n".encode())
        for rows in steps(len(level.word)):
            ngrams = spell_rows(model.levels, depth, rows)
            room = lengths[ngrams].sum() + ngrams.size + 2 * _NUMBER_BYTES * len(ngrams)
            text = np.empty(room, np.uint8)
            logprob = np.minimum(level.logprob[rows], 0)
            size = _format_lines(ngrams, logprob, level.backoff[rows], letters, bounds, text)
            stream.write(text[:size].data)
    stream.write(b"\n\\end\\\n")


@cached_njit
def _format_number(value: float, text: np.ndarray, at: int) -> int:
    if value < 0:
        text[at] = _MINUS
        at += 1
    scaled = int(min(999.0, abs(value)) * 10**_DECIMALS + 0.5)
    point = at + 1 + (scaled >= 10 * 10**_DECIMALS) + (scaled >= 100 * 10**_DECIMALS)
    for place in range(point + _DECIMALS, at - 1, -1):
        if place == point:
            text[place] = _POINT
        else:
            text[place] = _ZERO + scaled % 10
            scaled //= 10
    return point + _DECIMALS + 1


@cached_njit
def _format_lines(
    ngrams: np.ndarray,
    logprob: np.ndarray,
    backoff: np.ndarray,
    letters: np.ndarray,
    bounds: np.ndarray,
    text: np.ndarray,
) -> int:
    at = 0
    for row in range(len(ngrams)):
        at = _format_number(logprob[row], text, at)
        for column in range(ngrams.shape[1]):
            text[at] = _SPACE if column else _TAB
            at += 1
            for letter in range(bounds[ngrams[row, column]], bounds[ngrams[row, column] + 1]):
                text[at] = letters[letter]
                at += 1
        if len(backoff):
            text[at] = _TAB
            at = _format_number(backoff[row], text, at + 1)
        text[at] = _NEWLINE
        at += 1
    return at
