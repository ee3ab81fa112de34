"""Agglomerative clustering, and the learnt log-odds that two groups of words are one speaker's."""

from typing import NamedTuple

import numpy as np

from lvcsr.recording.speakers import SPEAKER_MODEL
from lvcsr.recording.speakers.embedders import DISCRIMINANTS, PARTS
from lvcsr.recording.speakers.embedders.network import bundled_weights
from lvcsr.recording.speakers.embeddings import Embeddings, concatenate

# The weights of `Groups.pair_features`, without Resemblyzer and with it, by the number of parts
# of an embedding. `benchmarks/speakers.py fit` proposes them; `accuracy` and `length` judge them.
SAME_WEIGHTS = {
    2: (-4.47, 3.53, 0.17, -8.63, 1.38, -2.71, -0.92, 0.53, 1.7, -3.4, -2.76),
    3: (-1.21, 7.91, 0.29, -16.85, 1.35, -3.26, -1.65, 0.24, 3.32, -1.1, -2.99, -4.55),
}
SHARES = (1, 2, 3)  # of each of PARTS in the distance between two words
USUAL_CONTRAST_GAP = 0.8  # between two people in like conditions, in tens of decibels
LONG_SECONDS, MANY_GROUPS = 120.0, 24  # more speech and more groups than this tell no more
# Two manners of one voice also alternate ever more often as a recording goes on, so turns are only
# counted in so many seconds of speech for each group. Less would merge like voices on a poor line.
TURN_SECONDS = 90.0
# A longer recording has more odd phrases that happen to be alike, so a group's seconds are divided
# by this power of the minutes of speech. A higher one would lose brief guests.
LENGTH_POWER = 0.25


def parts_of(speech: Embeddings) -> list[slice]:
    """Return the columns of each speaker model that these embeddings have."""
    return [part for part in PARTS if part.stop <= speech.vectors.shape[1]]


def normalized(words: Embeddings) -> Embeddings:
    """Return vectors of length 1, in which each speaker model has its share."""
    parts = []
    for part, share in zip(parts_of(words), SHARES, strict=False):
        own = words.vectors[:, part]
        if part == DISCRIMINANTS:
            own = own @ bundled_weights(SPEAKER_MODEL)["whitening"]
        parts.append(words._replace(vectors=own).directions() * np.float32(share**0.5))
    return words._replace(vectors=words._replace(vectors=np.hstack(parts)).directions())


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
    contrasts: np.ndarray  # (words,) as in `VoiceFrames`

    def take(self, which: slice | np.ndarray) -> "Talk":
        return Talk(self.words.take(which), self.changes[which], self.contrasts[which])


class Groups(NamedTuple):
    """Groups of words, and how they take turns."""

    voices: Embeddings
    contrasts: np.ndarray  # (groups,) the sum of their words' contrasts times their seconds
    turns: np.ndarray  # (groups, groups) how often a word of one follows a word of the other
    surprise: np.ndarray  # the sum over those places of minus the log-probability of a change

    @classmethod
    def of(cls, talk: Talk, labels: np.ndarray) -> "Groups":
        at = np.flatnonzero(np.diff(labels)) + 1
        turns, surprise = np.zeros((2, labels.max() + 1, labels.max() + 1))
        np.add.at(turns, (labels[at - 1], labels[at]), 1)
        np.add.at(surprise, (labels[at - 1], labels[at]), -np.log(talk.changes[at].clip(1e-3)))
        contrasts = np.bincount(labels, talk.contrasts * talk.words.seconds)
        return cls(talk.words.pooled(labels), contrasts, turns + turns.T, surprise + surprise.T)

    def beside(self, other: "Groups") -> "Groups":
        none = np.zeros((len(self.turns), len(other.turns)))
        return Groups(
            concatenate([self.voices, other.voices]),
            np.append(self.contrasts, other.contrasts),
            np.block([[self.turns, none], [none.T, other.turns]]),
            np.block([[self.surprise, none], [none.T, other.surprise]]),
        )

    def pooled(self, labels: np.ndarray) -> "Groups":
        members = np.eye(labels.max() + 1)[labels]
        tables = (members.T @ table @ members for table in (self.turns, self.surprise))
        return Groups(self.voices.pooled(labels), self.contrasts @ members, *tables)

    def pair_features(self) -> np.ndarray:
        """(groups, groups, features). None grows without bound with the recording's length."""
        voices, ones = self.voices, np.ones_like(self.turns)
        total = voices.seconds.sum()
        credited = voices.seconds / max(1.0, total / 60) ** LENGTH_POWER
        brevity = 1 / np.sqrt(1 + np.minimum(credited, LONG_SECONDS))
        contrasts = 5 * self.contrasts / voices.seconds  # in tens of decibels
        unlike = np.abs(np.subtract.outer(contrasts, contrasts))
        # Among many people each pair meets seldom. Small groups hardly add to this number.
        large_groups = max(2.0, total**2 / (voices.seconds @ voices.seconds))
        counted_turns = self.turns * min(1.0, TURN_SECONDS * large_groups / total)
        ratios = np.divide.outer(voices.seconds, voices.seconds)
        balance = np.sqrt(np.minimum(ratios, ratios.T))
        norms = np.linalg.norm(voices.vectors, axis=1)
        parts = [voices.columns(part).directions() for part in parts_of(voices)]
        return np.dstack(
            [
                ones,
                np.maximum.outer(brevity, brevity),  # little speech gives a poor embedding
                np.add.outer(norms, norms) / 2,  # how alike each group's own words are
                ones * np.linalg.norm(voices.whole().vectors),  # a poor line makes all alike
                self.surprise / (self.turns + 0.5),  # people seldom take over within a sentence
                np.log1p(counted_turns) * balance,  # equals take turns
                ones * np.log(min(len(ones), MANY_GROUPS)),
                np.maximum.outer(contrasts, contrasts),
                # Noise or another room changes a voice, but seldom comes and goes with the turns.
                (unlike - USUAL_CONTRAST_GAP).clip(0) / self.turns.clip(1),
                *(np.log(1.02 - each @ each.T) for each in parts),
            ]
        )

    def same_speaker_odds(self) -> np.ndarray:
        """(groups, groups) log-odds that two are one speaker's; -inf for a group and itself."""
        odds = self.pair_features() @ SAME_WEIGHTS[len(parts_of(self.voices))]
        np.fill_diagonal(odds, -np.inf)
        return odds
