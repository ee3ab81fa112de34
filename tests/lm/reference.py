"""Slow and plain counterparts of the n-gram code, and random texts to try both on."""

import itertools
import random
from collections import Counter, defaultdict

from hypothesis import strategies as st

from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.model import END, START, UNKNOWN

SMOOTHINGS = ("katz", "kneser-ney")

texts = st.lists(
    st.lists(st.sampled_from("abcde"), min_size=1, max_size=7).map(" ".join),
    min_size=1,
    max_size=25,
)


@st.composite
def models(draw, largest_order=4):
    """Any model that `lm build` can make of a few letters."""
    return estimate(
        draw(texts),
        draw(st.integers(1, largest_order)),
        smoothing=draw(st.sampled_from(SMOOTHINGS)),
        vocabulary_size=draw(st.sampled_from([None, 1, 3])),
        closed=draw(st.booleans()),
        cutoffs=draw(st.sampled_from([(), (0, 1), (1,), (1, 3)])),
    )


def chatter(sentences, seed=0):
    """Text with Zipf's law and set phrases, so that discounts can be estimated from it."""
    chance = random.Random(seed)
    lines = []
    for _ in range(sentences):
        numbers = [0]
        for _ in range(chance.randint(2, 14)):
            rank = int(chance.paretovariate(0.4))
            numbers.append((rank + 7 * numbers[-1] * (chance.random() < 0.4)) % 3000)
        lines.append(" ".join(f"w{number}" for number in numbers[1:]))
    return lines


def listed(model):
    """Every n-gram of a model, as a tuple of words."""
    rows = [(word,) for word in model.words]
    found = list(rows)
    for context, level in itertools.pairwise(model.levels):
        rows = [
            (*ngram, model.words[word])
            for ngram, (start, stop) in zip(rows, itertools.pairwise(context.children), strict=True)
            for word in level.word[start:stop]
        ]
        found += rows
    return found


def worst_sum(model):
    """How far from one the sum over all words strays, in any listed context or the empty one."""
    contexts = [(), *(ngram for ngram in listed(model) if len(ngram) < model.order)]
    return max(
        abs(sum(10 ** model.score(context, word) for word in model.words) - 1)
        for context in contexts
    )


def count(lines, order):
    counts = Counter()
    for line in lines:
        words = (START, *line.split(), END)
        for length in range(1, order + 1):
            counts.update(words[at : at + length] for at in range(len(words) - length + 1))
    del counts[START,]
    return counts


def kneser_ney(lines, order):
    """P(n-gram's last word | the others), from the equations of Chen and Goodman (1998)."""
    counts = count(lines, order)
    preceded = Counter(ngram[1:] for ngram in counts)
    following = defaultdict(dict)
    having = Counter()
    for ngram, times in counts.items():
        adjusted = times if len(ngram) == order or ngram[0] == START else preceded[ngram]
        following[ngram[:-1]][ngram[-1]] = adjusted
        having[len(ngram), adjusted] += 1

    def discount(length, times):
        times = min(times, 3)
        ratio = having[length, 1] / (having[length, 1] + 2 * having[length, 2])
        return (
            times
            and times - (times + 1) * ratio * having[length, times + 1] / having[length, times]
        )

    def probability(ngram):
        if not ngram:
            return 1 / len({*following[()], UNKNOWN})
        seen = following.get(ngram[:-1])
        if not seen:
            return probability(ngram[1:])
        times = seen.get(ngram[-1], 0)
        freed = sum(discount(len(ngram), each) for each in seen.values())
        share = times - discount(len(ngram), times) + freed * probability(ngram[1:])
        return share / sum(seen.values())

    return probability
