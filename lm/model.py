"""A back-off n-gram model as a trie of sorted arrays. Logarithms are base 10, as in ARPA."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
NEVER = -99.0  # the log probability that ARPA gives to what cannot happen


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
    """`words` always holds START and END. Every n-gram's context is an n-gram too.

    So is its suffix (all words but the first), which mixing, pruning and storing rely on.
    """

    words: Sequence[str]
    levels: tuple[Level, ...]

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def sizes(self) -> list[int]:
        """The number of n-grams of each order."""
        return [len(level.word) for level in self.levels]

    @cached_property
    def ids(self) -> dict[str, int]:
        """Each word's row among the unigrams."""
        return {word: index for index, word in enumerate(self.words)}

    def find(self, ngram: Sequence[int]) -> int:
        """The row of an n-gram of word ids in its level, or -1."""
        row = ngram[0]
        for context, level, word in zip(self.levels, self.levels[1:], ngram[1:], strict=False):
            if row < 0:
                break
            start, stop = context.children[row : row + 2]
            row = int(start + level.word[start:stop].searchsorted(np.int32(word)))
            if row == stop or level.word[row] != word:
                return -1
        return row

    def score(self, context: Sequence[str], word: str) -> float:
        """log10 P(word | context). Unknown words count as UNKNOWN, or get NEVER without it."""
        unknown = self.ids.get(UNKNOWN, -1)
        ngram = [self.ids.get(each, unknown) for each in (*context, word)[-self.order :]]
        if ngram[-1] < 0:
            return NEVER
        backoff = 0.0
        while (row := self.find(ngram)) < 0:
            if (row := self.find(ngram[:-1])) >= 0:
                backoff += float(self.levels[len(ngram) - 2].backoff[row])
            del ngram[0]
        return backoff + float(self.levels[len(ngram) - 1].logprob[row])
