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
TURN_WEIGHTS = (-5.32, 0.4, 5.61, 0.23, 0.45, 0.07, -3.05, 1.4)
ONLY_TURN_COSINE = 0.7  # a usual value, for a speaker with no other turn
_CLEAR = 6.0  # log-odds beyond which nothing is surer


def turns_of(labels: np.ndarray) -> np.ndarray:
    """Return (words,) the turn of each: a run of words with one label."""
    return np.cumsum(np.diff(labels, prepend=labels[0]) != 0)


def turn_features(talk: Talk, labels: np.ndarray) -> np.ndarray:
    """(turns, 8): 1, and what speaks for each turn's speaker.

    That is the log-odds of its words' posterior, its cosine with the speaker's other turns,
    the logarithm of its seconds, and the log-odds that the speaker is not one with another, and is
    not two people. The last two tell of a poor line, which makes voices alike.
    """
    (words, changes, _), turns, groups = talk, turns_of(labels), Groups.of(talk, labels)
    speech, speakers = words.pooled(turns), labels[np.unique(turns, return_index=True)[1]]
    own = posteriors(words, groups.voices, changes)[np.arange(len(labels)), labels]
    mean = (np.bincount(turns, own) / np.bincount(turns)).clip(0.002, 0.998)
    shares = (speech.seconds / groups.voices.seconds[speakers])[:, None]
    rest = groups.voices.vectors[speakers] - shares * speech.vectors
    cosines = (speech.directions() * speech._replace(vectors=rest).directions()).sum(axis=1)
    cosines[shares[:, 0] > 0.99] = ONLY_TURN_COSINE
    distinct = -groups.same_speaker_odds().max(axis=1).clip(-_CLEAR, _CLEAR)
    columns = np.log(mean / (1 - mean)), cosines, np.log(speech.seconds.clip(0.1, 10))
    lengths = np.linalg.norm(groups.voices.vectors, axis=1)
    line = lengths[speakers], (groups.contrasts / groups.voices.seconds)[speakers]
    return np.column_stack(
        [np.ones(len(mean)), *columns, distinct[speakers], _unity(talk, labels)[speakers], *line]
    )


def _unity(talk: Talk, labels: np.ndarray) -> np.ndarray:
    """Return (speakers,) log-odds that the two most unlike parts of each are one person's."""
    changes = np.where(np.diff(labels, prepend=0), 1, talk.changes)
    phrases = phrases_of(talk.words.seconds, changes, PHRASE_SECONDS)
    speech, owners = talk.words.pooled(phrases), labels[np.unique(phrases, return_index=True)[1]]
    odds = np.zeros(labels.max() + 1)
    for speaker in range(len(odds)):
        own = np.flatnonzero(owners == speaker)
        sample = speech.take(own[:: -(-len(own) // BLOCK_PHRASES)])
        halves = sample.pooled(ward_clusters(sample, 2))
        is_second = posteriors(talk.words, halves, talk.changes).argmax(axis=1) > 0
        if 0 < np.mean(is_second[labels == speaker]) < 1:
            divided = np.where(is_second & (labels == speaker), len(odds), labels)
            odds[speaker] = Groups.of(talk, divided).same_speaker_odds()[speaker, -1]
    return odds.clip(-_CLEAR, _CLEAR)


def turn_confidences(talk: Talk, labels: np.ndarray) -> np.ndarray:
    """Return (words,) the confidence of each word's turn."""
    return sigmoid(turn_features(talk, labels) @ TURN_WEIGHTS)[turns_of(labels)]
