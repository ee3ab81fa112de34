"""Contextual biasing: making the search favour a user's terms."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from lvcsr.lexicon.entries import Lexicon
from lvcsr.lm.model import Level, NgramModel
from lvcsr.runtime import ragged
from lvcsr.search.network import SearchNetwork
from lvcsr.search.tree import LexiconTree

Terms = Mapping[tuple[str, ...], float]  # the words of each term, and its weight

# A term is lifted towards this probability, and all terms together towards at most that one.
TERM_PROBABILITY, ALL_TERMS = 0.003, 0.3
LIFT = 0.8  # how much of the way, in logarithms: so a rare word stays rarer than a common one
RAREST = -7.0  # log10; a model's "never" must not become a huge bonus
LIKELIEST = -1.0  # log10; no weight lifts a word further, or it would be inserted everywhere
WITHIN_PHRASE = 0.3  # the most that one word of a phrase makes the next one likely
HEAD_START = 10  # the most times likelier that a term seems until its end is reached


def favoured(lexicon: Lexicon, model: NgramModel, terms: Terms) -> Lexicon:
    """The lexicon with a bonus on each term's pronunciations: the rarer the word, the larger.

    A word that only comes in phrases gets half of it, since `with_phrases` does the rest.
    A weight multiplies the bonus.
    """
    shares = {word: 0.5 for term in terms for word in term}
    shares |= {term[0]: 1.0 for term in terms if len(term) == 1}
    weights: dict[str, float] = {}
    for term, weight in terms.items():
        for word in term:
            if len(term) == 1 or (word,) not in terms:
                weights[word] = max(weight, weights.get(word, 0))
    target, lifted = _target(terms), {}
    for word in shares.keys() & lexicon.keys():
        logprob = max(float(model.levels[0].logprob[model.ids[word]]), RAREST)
        lift = LIFT * max(target - logprob, 0) + float(np.log10(weights[word]))
        bonus = 10 ** (shares[word] * min(lift, max(LIKELIEST - logprob, 0)))
        lifted[word] = [
            pron._replace(probability=pron.probability * bonus) for pron in lexicon[word]
        ]
    return lexicon | lifted


def with_head_start(network: SearchNetwork, tree: LexiconTree) -> SearchNetwork:
    """Keep `favoured` words in the beam for longer. No path's final score changes.

    A long word pays its language score at once, and a row of short rivals pays bit by bit.
    """
    bonus = tree.pronunciations["logprob"].clip(0, np.log(HEAD_START))[network.pronunciation]
    room = np.maximum(LIKELIEST * np.log(10) - network.with_variant, 0)
    seeming = network.with_variant + np.minimum(bonus, room)
    return network._replace(with_variant=seeming.astype(np.float32))


def with_phrases(model: NgramModel, terms: Terms) -> NgramModel:
    """The model with bigrams that lead from each word of a phrase to the next."""
    pairs = {
        (model.ids[a], model.ids[b]): terms[term]
        for term in sorted(terms, key=terms.__getitem__)  # the heaviest has the last word
        for a, b in pairwise(term)
    }
    if not pairs or model.order == 1:
        return model
    (unigrams, bigrams, *longer), size = model.levels, len(model.words)
    first, second = np.array(sorted(pairs)).T
    histories = np.repeat(np.arange(size), np.diff(unigrams.children))
    keys = np.append(histories * size + bigrams.word, size * size)
    rows = np.searchsorted(keys, first * size + second)
    new = keys[rows] != first * size + second
    # After "the", a phrase's next word must stay unlikely; after a name it need not.
    target = _target(terms) + np.log10([pairs[pair] for pair in sorted(pairs)], dtype=np.float32)
    least = np.minimum(target - 1 - unigrams.logprob[first], np.log10(WITHIN_PHRASE))
    logprob = bigrams.logprob.copy()
    logprob[rows[~new]] = np.maximum(logprob[rows[~new]], least[~new])
    backed_off = unigrams.backoff[first] + unigrams.logprob[second]
    at = rows[new]
    bigrams = Level(
        np.insert(bigrams.word, at, second[new]),
        np.insert(logprob, at, np.maximum(backed_off, least)[new]),
        np.insert(bigrams.backoff, at, 0) if longer else bigrams.backoff,
        np.insert(bigrams.children, at, bigrams.children[at]) if longer else bigrams.children,
    )
    children = unigrams.children + ragged.starts_of_sorted(first[new], size)
    return NgramModel(model.words, (unigrams._replace(children=children), bigrams, *longer))


def _target(terms: Terms) -> float:
    return float(np.log10(min(TERM_PROBABILITY, ALL_TERMS / max(len(terms), 1))))
