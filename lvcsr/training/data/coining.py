"""Words that the transcripts lack but the language may have, coined from n-grams of letters.

An hour of transcripts misses a quarter of the words that will be said. Where letters are the units,
any spelling can be searched for, so the likeliest ones join the vocabulary as rare unigrams.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from lvcsr.lexicon.languages import MAX_LETTERS
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.estimation.mix import mix
from lvcsr.lm.model import END, NEVER, START, Level, NgramModel
from lvcsr.lm.trie import NO_BACKOFF, NO_CHILDREN

ORDER = 5
LEAST_LOG10 = -6.0  # of a spelling; some tens of thousands are likelier
MOST_TIMES = 0.5  # that a coined word counts as seen
FEWEST_WORDS = 500  # below which their letters say too little about other words


def with_coined_words(models: list[NgramModel], sentences: Sequence[str]) -> list[NgramModel]:
    """The coined words get the share of the text that is words seen once (Good-Turing)."""
    counts = Counter(word for sentence in sentences for word in sentence.split())
    once = sum(count == 1 for count in counts.values())
    if len(counts) < FEWEST_WORDS or not once or not (coined := coin(counts)):
        return models
    shares = 10 ** np.array(list(coined.values()))
    shares = np.minimum(once * shares / shares.sum(), MOST_TIMES) / counts.total()
    share = min(shares.sum(), 0.5)
    logprob = np.array([NEVER, NEVER, *np.log10(shares / shares.sum())], np.float32)
    unigrams = Level(np.arange(len(logprob), dtype=np.int32), logprob, NO_BACKOFF, NO_CHILDREN)
    others = NgramModel([START, END, *coined], (unigrams,))
    return [mix([model, others], [1 - share, share]) for model in models]


def coin(known: Iterable[str]) -> dict[str, float]:
    """Spellings that are like these words but none of them, each with its log10 probability."""
    known = set(known)
    text = "".join(" ".join(word) + "\n" for word in sorted(known))
    letters = estimate([text], ORDER, closed=True)
    end = letters.ids[END]

    @cache
    def following(context: tuple[int, ...]) -> np.ndarray:
        """The log10 probability of each letter after these."""
        if not context:
            return letters.levels[0].logprob
        if (row := letters.find(context)) < 0:
            return following(context[1:])
        own, longer = letters.levels[len(context) - 1 : len(context) + 1]
        listed = slice(*own.children[row : row + 2])
        logprobs = following(context[1:]) + own.backoff[row]
        logprobs[longer.word[listed]] = longer.logprob[listed]
        return logprobs

    coined: dict[str, float] = {}
    prefixes: list[tuple[str, tuple[int, ...], float]] = [("", (letters.ids[START],), 0.0)]
    while prefixes:
        word, context, so_far = prefixes.pop()
        logprobs = following(context) + so_far
        for letter in np.flatnonzero(logprobs > LEAST_LOG10).tolist():
            logprob = float(logprobs[letter])
            if letter != end and len(word) < MAX_LETTERS:
                longer = (*context, letter)[1 - ORDER :]
                prefixes.append((word + letters.words[letter], longer, logprob))
            elif letter == end and any(map(str.isalpha, word)) and word not in known:
                coined[word] = logprob
    return dict(sorted(coined.items()))
