"""Making a trie from lists of n-grams in any order, as other tools write them."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.lm.backoff import rescale
from lvcsr.lm.model import END, NEVER, START, Level, NgramModel
from lvcsr.lm.trie import (
    NO_BACKOFF,
    NO_CHILDREN,
    find_rows,
    offsets,
    power,
    score_ngrams,
    spell_rows,
    suffix_rows,
)

logger = logging.getLogger(__name__)


class Listing(NamedTuple):
    """The n-grams of one order. A log probability of NaN stands for the backed-off value."""

    ngrams: np.ndarray  # (count, n) int32
    logprob: np.ndarray  # (count,) float32
    backoff: np.ndarray  # (count,) float32


def join_listings(listings: Sequence[Listing]) -> Listing:
    return Listing(*(np.concatenate(parts) for parts in zip(*listings, strict=True)))


def assemble(spellings: Sequence[str], listings: list[Listing], source: str) -> NgramModel:
    """The model, in lower case, of n-grams whose ids index `spellings`.

    Contexts and suffixes that a pruning tool left out are put back, which changes no score.
    """
    ids: dict[str, int] = {}
    folded = np.array([ids.setdefault(word.lower(), len(ids)) for word in spellings], np.int32)
    merged = len(spellings) - len(ids)
    if merged:
        listings = [each._replace(ngrams=folded[each.ngrams]) for each in listings]
    for marker in START, END:
        ids.setdefault(marker, len(ids))
    unigrams = _unigrams(listings[0], ids)

    levels = [unigrams]
    while len(levels) < len(listings):
        depth = len(levels)
        ngrams = listings[depth].ngrams
        context = find_rows(levels, ngrams[:, :-1])
        absent = [ngrams[context < 0, :-1], ngrams[find_rows(levels, ngrams[:, 1:]) < 0, 1:]]
        if len(missing := np.concatenate(absent)):
            blank = np.zeros(len(missing), np.float32)
            added = Listing(missing, blank + np.nan, blank)
            listings[depth - 1] = join_listings([listings[depth - 1], added])
            levels.pop()
        else:
            _add_level(levels, listings[depth], context)
    levels[-1] = levels[-1]._replace(backoff=NO_BACKOFF, children=NO_CHILDREN)
    if merged:
        logger.warning("%s: merged %d words that differ from others only in case", source, merged)
        rescale(levels, suffix_rows(levels))
    return NgramModel(list(ids), tuple(levels))


def lower_cased(model: NgramModel, source: str) -> NgramModel:
    """The model with its words in lower case."""
    words = [word.lower() for word in model.words]
    if len(set(words)) == len(words):
        return NgramModel(words, model.levels)
    listings = [
        Listing(
            spell_rows(model.levels, depth, slice(0, len(word))),
            logprob,
            backoff if len(backoff) else np.zeros_like(logprob),
        )
        for depth, (word, logprob, backoff, _) in enumerate(model.levels)
        if len(word)
    ]
    return assemble(model.words, listings, source)


def _unigrams(listing: Listing, ids: dict[str, int]) -> Level:
    """Spellings of one word add their probabilities, and the likeliest gives the back-off."""
    word = listing.ngrams[:, 0]
    probability = np.bincount(word, power(listing.logprob), len(ids))
    logprob = np.log10(np.maximum(probability, 10**NEVER)).astype(np.float32)
    logprob[ids[START]] = NEVER  # it is never predicted, and tools write anything here
    if not probability[ids[END]]:  # a bare word list: let a sentence end as easily as go on
        logprob[ids[END]] = logprob.max()
    backoff = np.zeros(len(ids), np.float32)
    rising = np.argsort(listing.logprob, kind="stable")
    backoff[word[rising]] = listing.backoff[rising]
    return Level(np.arange(len(ids), dtype=np.int32), logprob, backoff, NO_CHILDREN)


def _add_level(levels: list[Level], listing: Listing, context: np.ndarray) -> None:
    key = context.astype(np.int64) << 32 | listing.ngrams[:, -1]
    if not (key[1:] > key[:-1]).all():
        order = np.argsort(key)
        if (np.diff(key[order]) == 0).any():  # of repeated n-grams the likeliest stays
            order = np.lexsort((-listing.logprob, key))
            order = order[np.diff(key[order], prepend=-1) > 0]
        listing, context = Listing(*(values[order] for values in listing)), context[order]
    ngrams, logprob, backoff = listing
    implied = np.isnan(logprob)
    lower = score_ngrams(levels, ngrams[implied, 1:])
    logprob[implied] = np.minimum(levels[-1].backoff[context[implied]] + lower, 0)
    fanout = np.bincount(context, minlength=len(levels[-1].word))
    levels[-1] = levels[-1]._replace(children=offsets(fanout))
    levels.append(Level(ngrams[:, -1].copy(), logprob, backoff, NO_CHILDREN))
