"""Agglomerative clustering, and the learnt log-odds that two groups of words are one speaker's."""

from typing import NamedTuple

import numpy as np

from lvcsr.recording.speakers import SPEAKER_MODEL
from lvcsr.recording.speakers.embedders import VOICE
from lvcsr.recording.speakers.embedders.network import bundled_weights
from lvcsr.recording.speakers.embeddings import Embeddings, concatenate

# The weights of `Groups.pair_features`, which `benchmarks/speakers.py fit` finds.
SAME_WEIGHTS = (-6.63, -4.84, 8.62, -1.54, 0.88, 14.06)
# More turns than these tell no more, so that a long recording does not get more speakers.
MANY_TURNS = 10


def normalized(words: Embeddings) -> Embeddings:
    """Return vectors of length 1, in a projection that rooms, noise and lines change little."""
    name = "projection" if words.vectors.shape[1] == VOICE.stop else "wide_projection"
    projected = words._replace(vectors=words.vectors @ bundled_weights(SPEAKER_MODEL)[name])
    return words._replace(vectors=projected.directions())


def ward_clusters(items: Embeddings, count: int) -> np.ndarray:
    """Return (items,) labels of at most `count` groups, by Ward's method on the directions.

    It joins small groups first, which keeps them all pure.
    """
    seconds, points = items.seconds.astype(float), items.directions().astype(float)
    labels, is_gone = np.arange(len(seconds)), np.zeros(len(seconds), bool)
    costs = (2 - 2 * points @ points.T) / np.add.outer(1 / seconds, 1 / seconds)
    np.fill_diagonal(costs, np.inf)
    for _ in range(len(seconds) - count):
        kept, gone = divmod(int(costs.argmin()), len(costs))
        seconds[kept] += seconds[gone]
        points[kept] += (points[gone] - points[kept]) * (seconds[gone] / seconds[kept])
        labels[labels == gone], is_gone[gone] = kept, True
        row = ((points - points[kept]) ** 2).sum(axis=1) / (1 / seconds + 1 / seconds[kept])
        costs[kept] = costs[:, kept] = np.where(is_gone, np.inf, row)
        costs[gone] = costs[:, gone] = costs[kept, kept] = np.inf
    return np.unique(labels, return_inverse=True)[1]


class Talk(NamedTuple):
    """What is known of each word of a recording."""

    words: Embeddings  # `normalized`
    changes: np.ndarray  # (words,) `change_probabilities`
    degradation: np.ndarray  # (words,) higher by about 1 in a room, in noise or on a poor line

    @classmethod
    def of(cls, words: Embeddings, changes: np.ndarray) -> "Talk":
        """`words` are as the embedder made them."""
        degradation = words.vectors[:, VOICE] @ bundled_weights(SPEAKER_MODEL)["degradation"]
        return cls(normalized(words), changes, degradation[:, 0])

    def take(self, which: slice | np.ndarray) -> "Talk":
        return Talk(self.words.take(which), self.changes[which], self.degradation[which])


class Groups(NamedTuple):
    """Groups of words, and how they take turns."""

    voices: Embeddings
    degradation: np.ndarray  # (groups,) the sum of their words' times their seconds
    turns: np.ndarray  # (groups, groups) how often a word of one follows a word of the other
    surprise: np.ndarray  # the sum over those places of minus the log-probability of a change

    @classmethod
    def of(cls, talk: Talk, labels: np.ndarray) -> "Groups":
        at = np.flatnonzero(np.diff(labels)) + 1
        turns, surprise = np.zeros((2, labels.max() + 1, labels.max() + 1))
        np.add.at(turns, (labels[at - 1], labels[at]), 1)
        np.add.at(surprise, (labels[at - 1], labels[at]), -np.log(talk.changes[at].clip(1e-3)))
        degradation = np.bincount(labels, talk.degradation * talk.words.seconds)
        return cls(talk.words.pooled(labels), degradation, turns + turns.T, surprise + surprise.T)

    def beside(self, other: "Groups") -> "Groups":
        none = np.zeros((len(self.turns), len(other.turns)))
        return Groups(
            concatenate([self.voices, other.voices]),
            np.append(self.degradation, other.degradation),
            np.block([[self.turns, none], [none.T, other.turns]]),
            np.block([[self.surprise, none], [none.T, other.surprise]]),
        )

    def pooled(self, labels: np.ndarray) -> "Groups":
        members = np.eye(labels.max() + 1)[labels]
        tables = (members.T @ table @ members for table in (self.turns, self.surprise))
        return Groups(self.voices.pooled(labels), self.degradation @ members, *tables)

    def pair_features(self) -> np.ndarray:
        """(groups, groups, 6). None grows without bound with the recording's length."""
        seconds, directions = self.voices.seconds, self.voices.directions()
        own_turns = ((self.turns.sum(axis=1) - self.turns.diagonal()) / 2).clip(1)
        # Each "okay" of an hour sounds like the others, so many scraps count as little speech.
        counted_turns = 1 / (1 / own_turns.clip(max=3 * MANY_TURNS) + 1 / MANY_TURNS)
        brevity = 1 / np.sqrt(1 + seconds / own_turns * counted_turns)
        balance = np.sqrt(2 * np.minimum.outer(seconds, seconds) / seconds.sum())
        cosines, degradation = directions @ directions.T, self.degradation / seconds
        unlike = np.abs(np.subtract.outer(degradation, degradation))
        return np.dstack(
            [
                np.ones_like(cosines),
                np.log(1.02 - cosines),
                np.maximum.outer(brevity, brevity),  # little speech gives a poor embedding
                np.log1p(self.turns.clip(max=MANY_TURNS)) * balance,  # equals take turns
                # A minor group that begins and ends within sentences is seldom a person.
                self.surprise / (self.turns + 0.5) * (1 - balance),
                # Noise or another room changes a voice, but seldom comes and goes with the turns.
                cosines.clip(0) * unlike * balance**2 / np.sqrt(self.turns.clip(1)),
            ]
        )

    def same_speaker_odds(self) -> np.ndarray:
        """(groups, groups) log-odds that two are one speaker's; -inf for a group and itself."""
        odds = self.pair_features() @ SAME_WEIGHTS
        np.fill_diagonal(odds, -np.inf)
        return odds
