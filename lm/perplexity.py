"""How well a model predicts a text.

Scores come from kenlm, or from our own tables where it is not installed or does not load the file.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lvcsr.errors import InputError
from lvcsr.lm.model import END, NEVER, START, UNKNOWN, NgramModel
from lvcsr.lm.query import KenlmScorer, NgramScorer, TableScorer
from lvcsr.lm.trie import score_ngrams
from lvcsr.lm.wordtable import split_words


@dataclass(frozen=True)
class Perplexity:
    """Totals over a text. Sentence ends are predicted too; unknown words are not."""

    sentences: int
    words: int
    oov_words: int
    logprob: float  # log10

    @property
    def perplexity(self) -> float:
        return 10 ** (-self.logprob / (self.words - self.oov_words + self.sentences))

    @property
    def oov_rate(self) -> float:
        """Unknown words, in percent."""
        return 100 * self.oov_words / self.words


def measure_perplexity(scorer: NgramScorer, blocks: Iterable[str]) -> Perplexity:
    """Score blocks of whole lines, each line a sentence."""
    sentence_count = words = unknown = 0
    logprob = 0.0
    for block in blocks:
        sentences = split_sentences(block)
        if isinstance(scorer, TableScorer):
            scores = score_sentences(scorer.model, sentences)
        else:
            scores = _ask_kenlm(scorer, sentences)
        known = np.isfinite(scores)
        sentence_count += len(sentences)
        words += len(scores) - len(sentences)
        unknown += int((~known).sum())
        logprob += float(np.maximum(scores[known], NEVER).sum())
    if not words:
        raise InputError("the text holds no words. Check the files and the language.")
    return Perplexity(sentence_count, words, unknown, logprob)


def split_sentences(block: str) -> list[list[str]]:
    """The words of each line that has any, less the sentence markers that some texts carry."""
    lines = map(split_words, block.split("\n"))
    sentences = ([word for word in line if word not in (START, END)] for line in lines)
    return [sentence for sentence in sentences if sentence]


def score_sentences(model: NgramModel, sentences: Sequence[Sequence[str]]) -> np.ndarray:
    """The log10 probability of each word and sentence end, or -inf for an unknown word."""
    ids, padding = model.ids, [-1] * (model.order - 1)
    unknown = ids.get(UNKNOWN, -1)
    tokens: list[int] = []
    predicted: list[int] = []
    for sentence in sentences:
        tokens += [*padding, ids[START]]
        predicted += range(len(tokens), len(tokens) + len(sentence) + 1)
        tokens += [ids.get(word.lower(), unknown) for word in (*sentence, END)]
    places = np.array(predicted, np.int64)[:, None] + np.arange(1 - model.order, 1)
    ngrams = np.array(tokens, np.int32)[places]
    scores = score_ngrams(model.levels, ngrams).astype(np.float64)
    return np.where(ngrams[:, -1] == unknown, -np.inf, scores)


def _ask_kenlm(scorer: KenlmScorer, sentences: Sequence[Sequence[str]]) -> np.ndarray:
    scores = []
    for sentence in sentences:
        state = scorer.start()
        for word in (*sentence, END):
            logprob, state = scorer.advance(state, word)
            scores.append(max(logprob, NEVER) if scorer.knows(word) else -np.inf)
    return np.array(scores)
