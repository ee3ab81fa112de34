"""The probability that a turn has the right speaker."""

import numpy as np

from lvcsr.recording.speakers.clustering import (
    BLOCK_PHRASES,
    PHRASE_SECONDS,
    phrases_of,
    posteriors,
)
from lvcsr.recording.speakers.embedders.arrays import sigmoid
from lvcsr.recording.speakers.merging import Groups, Talk, ward_clusters

# The weights of `turn_features`, which `benchmarks/speakers.py fit` finds.
TURN_WEIGHTS = (-4.05, 0.68, 1.12)
_CLEAR = 4.0  # log-odds beyond which nothing is surer


def turns_of(labels: np.ndarray) -> np.ndarray:
    """Return (words,) the turn of each: a run of words with one label."""
    return np.cumsum(np.diff(labels, prepend=labels[0]) != 0)


def turn_features(talk: Talk, labels: np.ndarray) -> np.ndarray:
    """(turns, 3): 1, the log-odds of each turn's posterior, and that its label is sound.

    A turn may also be wrong because its speaker is part of a larger one, or because it is a second
    person's under the same label. The likelier of the two counts.
    """
    turns, groups = turns_of(labels), Groups.of(talk, labels)
    own = posteriors(talk.words, groups.voices, talk.changes)[np.arange(len(labels)), labels]
    is_larger = np.less.outer(groups.voices.seconds, groups.voices.seconds)
    distinct = -np.where(is_larger, groups.same_speaker_odds(), -np.inf).max(axis=1)
    soundness = np.minimum(distinct[labels], _unity(talk, labels)).clip(0, _CLEAR)
    own, soundness = (np.bincount(turns, x) / np.bincount(turns) for x in (own, soundness))
    own = own.clip(0.002, 0.998)
    return np.column_stack([np.ones(len(own)), np.log(own / (1 - own)), soundness])


def _unity(talk: Talk, labels: np.ndarray) -> np.ndarray:
    """(words,) log-odds that the lesser of a speaker's two most unlike parts is that person's."""
    changes = np.where(np.diff(labels, prepend=0), 1, talk.changes)
    phrases = phrases_of(talk.words.seconds, changes, PHRASE_SECONDS)
    speech, owners = talk.words.pooled(phrases), labels[np.unique(phrases, return_index=True)[1]]
    odds, count = np.full(len(labels), _CLEAR), labels.max() + 1
    for speaker in range(count):
        own = np.flatnonzero(owners == speaker)
        sample = speech.take(own[:: -(-len(own) // BLOCK_PHRASES)])
        halves = sample.pooled(ward_clusters(sample, 2))
        parts = posteriors(talk.words, halves, talk.changes).argmax(axis=1)[labels == speaker]
        if parts.min() < parts.max():
            lesser = np.flatnonzero(labels == speaker)[parts == (parts.mean() < 0.5)]
            divided = labels.copy()
            divided[lesser] = count
            odds[lesser] = Groups.of(talk, divided).same_speaker_odds()[speaker, count]
    return odds


def turn_confidences(talk: Talk, labels: np.ndarray) -> np.ndarray:
    """Return (words,) the confidence of each word's turn."""
    return sigmoid(turn_features(talk, labels) @ TURN_WEIGHTS)[turns_of(labels)]
