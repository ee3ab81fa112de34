"""The logistic models of `lvcsr/recording/speakers/`, fitted for `speakers.py fit`.

Each depends on those before it, so put the printed weights in place and fit again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from lvcsr import Transcript
from lvcsr.recording.speakers import clustering
from lvcsr.recording.speakers.confidence import turn_features, turns_of
from lvcsr.recording.speakers.merging import Groups, Talk
from lvcsr.recording.speakers.turns import change_features, change_probabilities
from lvcsr.recording.speakers.units import unpack
from lvcsr.scoring.speakers.mapping import best_mapping

# How much each kind of recording counts. Other made ones count 1, but not for changes of speaker.
# In the two that count least, each turn of a speaker may have a sound of its own, as few real do.
FOR_MERGES = {"interview": 6, "turns": 4, "clinic": 4, "train-clinic": 4, "meetings": 2}
FOR_MERGES |= {"changed": 3, "clips": 0.5, "one-line": 0.5}
FOR_CHANGES = {"interview": 1, "turns": 1, "clinic": 0.15, "train-clinic": 0.05, "meetings": 1}
# Words under another's name are worse than a label too many, so right merges count less.
MERGE_WEIGHT = 0.35
EXCERPT_WORDS, EXCERPTS = (90, 250), 4  # of each length, from each real recording
PURE_SHARE, PURE_WORDS = 0.7, 5  # of a group's words that are one person's, to call it that one's


class Example(NamedTuple):
    kind: str
    whole: Transcript
    talk: Talk
    truth: np.ndarray  # (words,) speakers from 0, or -1 where that is not known

    @classmethod
    def of(cls, kind: str, whole: Transcript, speakers: list[str]) -> "Example":
        units = unpack(whole.embeddings)
        words = units.embeddings.take(slice(units.words))
        talk = Talk.of(words, change_probabilities(whole) if whole.words else np.zeros(0))
        return cls(kind, whole, talk, np.unique(["", *speakers], return_inverse=True)[1][1:] - 1)

    def excerpts(self) -> Iterator["Example"]:
        """Yield some stretches of a real recording, and its first speaker's words alone."""
        count = len(self.truth)
        if self.kind in FOR_CHANGES and count > max(EXCERPT_WORDS):
            parts = [np.flatnonzero(self.truth == 0)]
            for size in EXCERPT_WORDS:
                firsts = np.linspace(0, count - size, min(EXCERPTS, count // size)).astype(int)
                parts += [np.arange(first, first + size) for first in firsts]
            yield from (
                Example("excerpt", self.whole, self.talk.take(x), self.truth[x]) for x in parts
            )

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
    """Merge the groups rightly. Yield each step's likeliest right pair, and its wrong rivals."""
    labels = clustering.many_groups(example.talk, 1)
    groups, table = Groups.of(example.talk, labels), example.agreement(labels)
    while (count := len(table)) > 1:
        features, odds, seconds = (
            groups.pair_features(),
            groups.same_speaker_odds(),
            groups.voices[0],
        )
        is_pure = table.max(axis=1) >= np.maximum(PURE_SHARE * table.sum(axis=1), PURE_WORDS)
        is_same = np.equal.outer(table.argmax(axis=1), table.argmax(axis=1))
        is_same |= np.logical_or.outer(~table.any(axis=1), ~table.any(axis=1))
        right, wrong = (
            sorted(zip(*np.nonzero(np.triu(which, 1)), strict=True), key=lambda x: -odds[x])
            for which in (is_same, ~is_same & np.outer(is_pure, is_pure))
        )
        if right:
            rivals = [(pair, False, 0.3) for pair in wrong[:1] if odds[pair] > odds[right[0]] - 1]
            pairs = [(right[0], True, MERGE_WEIGHT), *rivals]
        else:
            pairs = [(pair, False, 1) for pair in wrong[:2]]
        for pair, answer, weight in pairs:
            cost = 0.5 + 2 * seconds[list(pair)].min() / seconds.sum()  # the count, and the words
            yield features[pair], answer, weight * cost * FOR_MERGES.get(example.kind, 1)
        if not right:
            return
        (kept, gone), places = right[0], np.arange(count)
        step = np.unique(np.where(places == gone, kept, places), return_inverse=True)[1]
        groups, table = groups.pooled(step), np.eye(count - 1)[step].T @ table


def turns(example: Example):
    """A turn is right by the share of its words that are."""
    labels = clustering.find_speakers(talk := example.talk)
    known, right = (
        np.bincount(turns_of(labels), x) for x in (example.truth >= 0, example.is_right(labels))
    )
    for features, count, good in zip(turn_features(talk, labels), known, right, strict=True):
        if count:
            yield features, good / count, count**0.5


def logistic(rows, columns=slice(None), pull=0.02) -> tuple[float, ...]:
    """Return weights for (features, answer, weight) rows, with a weak pull towards zero."""
    features, answers, weights = map(np.array, zip(*rows, strict=True))
    features = features[:, columns]

    def cost(x):
        odds = features @ x
        return weights @ (np.logaddexp(0, odds) - answers * odds) + pull * x[1:] @ x[1:] / 2

    return tuple(minimize(cost, np.zeros(features.shape[1])).x.round(2).tolist())


def print_weights(examples: list[Example]) -> None:
    rows = [row for each in examples for row in changes(each)]
    print("WRITTEN_WEIGHTS =", logistic(rows, pull=1))
    print("SPOKEN_WEIGHTS =", logistic(rows, slice(3), pull=1))
    excerpts = [part for each in examples for part in each.excerpts()]
    print("SAME_WEIGHTS =", logistic(row for each in examples + excerpts for row in merges(each)))
    print("TURN_WEIGHTS =", logistic((row for each in examples for row in turns(each)), pull=1))
