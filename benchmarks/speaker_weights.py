"""The logistic models of `lvcsr/recording/speakers/`, fitted for `speakers.py fit`.

Each depends on those before it, so put the printed weights in place and fit again.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from lvcsr import Transcript
from lvcsr.recording.speakers import clustering
from lvcsr.recording.speakers.confidence import turn_features, turns_of
from lvcsr.recording.speakers.merging import Groups, Talk, normalized
from lvcsr.recording.speakers.turns import change_features, change_probabilities
from lvcsr.recording.speakers.units import unpack
from lvcsr.scoring.speakers.mapping import best_mapping

# How much each kind of recording counts. Other made ones count 1, but not for changes of speaker.
FOR_MERGES = {
    "interview": 4,
    "turns": 4,
    "clinic": 6,
    "train-clinic": 4,
    "meetings": 2,
    "one-line": 0.5,
}
FOR_CHANGES = {"interview": 1, "turns": 1, "clinic": 0.15, "train-clinic": 0.15, "meetings": 1}
# Words under another's name are worse than a label too many, so right merges count less.
MERGE_WEIGHT = 0.5


class Example(NamedTuple):
    kind: str
    whole: Transcript
    truth: np.ndarray  # (words,) speakers from 0, or -1 where that is not known

    @classmethod
    def of(cls, kind: str, whole: Transcript, speakers: list[str]) -> "Example":
        return cls(kind, whole, np.unique(["", *speakers], return_inverse=True)[1][1:] - 1)

    def talk(self) -> Talk:
        units = unpack(self.whole.embeddings)
        words = normalized(units.embeddings.take(slice(units.words)))
        return Talk(words, change_probabilities(self.whole), units.word_contrasts())

    def agreement(self, labels: np.ndarray) -> np.ndarray:
        table = np.zeros((labels.max(initial=0) + 1, self.truth.max(initial=0) + 2))
        np.add.at(table, (labels, self.truth), 1)
        return table[:, :-1]

    def is_right(self, labels: np.ndarray) -> np.ndarray:
        speakers = np.full(labels.max(initial=0) + 1, -2)
        rows, columns = best_mapping(self.agreement(labels))
        speakers[rows] = columns
        return speakers[labels] == self.truth


def changes(example: Example):
    truth = example.truth
    if example.kind in FOR_CHANGES:
        features = change_features(example.whole)
        for word in np.flatnonzero((truth[1:] >= 0) & (truth[:-1] >= 0)) + 1:
            yield features[word], truth[word] != truth[word - 1], FOR_CHANGES[example.kind]


def merges(example: Example):
    """Merge the groups rightly, and yield each step's closest right and wrong pairs."""
    words, odds, _ = talk = example.talk()
    phrases = clustering.phrases_of(words.seconds, odds, clustering.PHRASE_SECONDS)
    labels = clustering.first_groups(words, phrases, odds, 1)
    groups, table = Groups.of(talk, labels), example.agreement(labels)
    while len(table) > 1:
        features, directions = groups.pair_features(), groups.voices.directions()
        is_pure = table.max(axis=1) > 0.6 * table.sum(axis=1)
        is_same = np.equal.outer(table.argmax(axis=1), table.argmax(axis=1))
        closeness = directions @ directions.T + features[:, :, 1] / 2
        right, wrong = (
            sorted(zip(*np.nonzero(np.triu(which, 1)), strict=True), key=lambda x: -closeness[x])
            for which in (is_same, ~is_same & np.outer(is_pure, is_pure))
        )
        pairs = [(right[0], True, MERGE_WEIGHT)] if right else []
        pairs += [(pair, False, 0.3 if right else 1) for pair in wrong[: 1 if right else 3]]
        for pair, answer, weight in pairs:
            size = min(0.5 / features[pair][1], 2)  # a mistake with more speech is worse
            yield features[pair], answer, weight * size * FOR_MERGES.get(example.kind, 1)
        if not right:
            return
        places = np.arange(len(table))
        step = np.unique(np.where(places == right[0][1], right[0][0], places), return_inverse=True)[
            1
        ]
        groups, table = groups.pooled(step), np.eye(len(table) - 1)[step].T @ table


def turns(example: Example):
    """A turn is right by the share of its words that are."""
    labels = clustering.find_speakers(talk := example.talk())
    known, right = (
        np.bincount(turns_of(labels), x) for x in (example.truth >= 0, example.is_right(labels))
    )
    for features, count, good in zip(turn_features(talk, labels), known, right, strict=True):
        if count:
            yield features, good / count, count**0.5


def logistic(rows, columns=slice(None), pull=0.02, bounds=None) -> tuple[float, ...]:
    """Return weights for (features, answer, weight) rows, with a weak pull towards zero."""
    features, answers, weights = map(np.array, zip(*rows, strict=True))
    features = features[:, columns]

    def cost(x):
        odds = features @ x
        return weights @ (np.logaddexp(0, odds) - answers * odds) + pull * x[1:] @ x[1:] / 2

    return tuple(minimize(cost, np.zeros(features.shape[1]), bounds=bounds).x.round(2).tolist())


def print_weights(examples: list[Example]) -> None:
    rows = [row for each in examples for row in changes(each)]
    print("WRITTEN_WEIGHTS =", logistic(rows, pull=1))
    print("SPOKEN_WEIGHTS =", logistic(rows, slice(3), pull=1))
    print("SAME_WEIGHTS =", logistic(row for each in examples for row in merges(each)))
    # Most wrong words are in merged speakers, and would hide what a close posterior tells.
    rows, bounds = [row for each in examples for row in turns(each)], [(None, None)] * 8
    bounds[1] = (0.4, None)
    print("TURN_WEIGHTS =", logistic(rows, pull=1, bounds=bounds))
