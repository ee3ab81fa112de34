"""A back-off n-gram model as a trie of sorted arrays. Logarithms are base 10, as in ARPA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

START, END, UNKNOWN = "<s>", "</s>", "<unk>"


class Level(NamedTuple):
    """The n-grams of one order, sorted by their context's row and then by their last word.

    Row i of the unigrams is word i. The highest order has empty `backoff` and `children`.
    """

    word: np.ndarray  # (n,) int32, the last word
    logprob: np.ndarray  # (n,) float32
    backoff: np.ndarray  # (n,) float32
    children: np.ndarray  # (n + 1,) int64: row i is the context of rows children[i]:children[i + 1]


@dataclass(frozen=True)
class NgramModel:
    """`words` always holds START and END. Every n-gram's context is an n-gram too."""

    words: Sequence[str]
    levels: tuple[Level, ...]

    @property
    def order(self) -> int:
        return len(self.levels)
