"""Which language each part of a group of utterances is in, from the evidence of them all.

A few probes of each utterance usually agree, and settle it. An utterance with a probe that does
not is heard phrase by phrase. Another language than the group's is taken up only where the
decoder is sure of it for some time.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.model.languages import NAMES, are_related
from lvcsr.multilingual.stretches import Stretch, phrases, probes

FULL_SECONDS = 5.0  # a stretch that is shorter has less of a vote
SETTLED = 0.9  # the probability of the group's language above which its probes are believed
# A second language must be this likely, and all but rule the group's out, for this long.
SURE, RULED_OUT = 0.75, 0.12
SHORTEST_UTTERANCE_SECONDS, SHORTEST_PASSAGE_SECONDS = 2.0, 4.0
# In natural-log units:
MOST_AGAINST = 8.0  # what one stretch among several can take from a language
CHANGE_COST = 3.0  # of a change of language, and of a first one that is not the group's
_UNKNOWN = -50.0  # of a language that this decoder lacks
CODES = tuple(NAMES)  # in the order of every array of languages here


class Part(NamedTuple):
    """Some samples of one of the group's utterances."""

    utterance: int
    first: int
    stop: int

    @property
    def seconds(self) -> float:
        return (self.stop - self.first) / SAMPLE_RATE


class Heard(NamedTuple):
    """The parts of a group that are in one language."""

    parts: list[Part]
    probabilities: dict[str, float]  # of every language, pooled over them
    english: float  # the mean log-probability of English in a stretch, however many there are

    @property
    def language(self) -> str:
        return max(self.probabilities, key=self.probabilities.__getitem__)


@dataclass(frozen=True)
class Vote:
    """The decoder's (languages,) log-probabilities for a part, from `seconds` of it."""

    part: Part
    logprobs: np.ndarray
    seconds: float


Ask = Callable[[Sequence[Part]], Sequence[Mapping[str, float]]]  # log-probabilities, by code


def identify(group: Mapping[int, np.ndarray], ask: Ask, consecutive: bool) -> list[Heard]:
    """Divide utterances, given by their numbers, among the languages. The main one comes first."""
    votes = _votes(group, ask)
    found = [int(_pooled(votes).argmax())]
    for vote in votes:
        best = int(vote.logprobs.argmax())
        is_new = not any(are_related(CODES[best], CODES[each]) for each in found)
        if is_new and _is_sure(np.exp(vote.logprobs), found[0]):
            found.append(best)
    series = [list(own) for _, own in groupby(votes, lambda v: consecutive or v.part.utterance)]
    members: dict[int, list[Vote]] = {language: [] for language in found}
    for own in series:
        path = _best_path(np.array([_bounded(vote.logprobs)[found] for vote in own]))
        for choice, pairs in groupby(zip(path, own, strict=True), lambda pair: pair[0]):
            run = [vote for _, vote in pairs]
            is_whole = len(run) == len(own) and not consecutive
            shortest = SHORTEST_UTTERANCE_SECONDS if is_whole else SHORTEST_PASSAGE_SECONDS
            is_long = sum(vote.part.seconds for vote in run) >= shortest
            stands = is_long and _is_sure(_pooled(run), found[0])
            members[found[choice if stands else 0]] += run
    return [_heard(own) for own in members.values() if own]


def _heard(votes: Sequence[Vote]) -> Heard:
    english = [vote.logprobs[CODES.index("en")] for vote in votes]
    return Heard(
        [vote.part for vote in votes],
        dict(zip(CODES, _pooled(votes).tolist(), strict=True)),
        float(np.average(english, weights=[vote.seconds for vote in votes])),
    )


def _votes(group: Mapping[int, np.ndarray], ask: Ask) -> list[Vote]:
    """Return votes whose parts make up all the utterances, in order."""

    def asked(cut: Callable[[np.ndarray], list[Stretch]], numbers: Sequence[int]) -> list[Vote]:
        parts = [Part(number, *own) for number in numbers for own in cut(group[number])]
        answers = np.array([[own.get(code, _UNKNOWN) for code in CODES] for own in ask(parts)])
        return [Vote(part, own, part.seconds) for part, own in zip(parts, answers, strict=True)]

    probed = asked(probes, list(group))
    pooled = _pooled(probed)
    votes, doubtful = [], []
    for number, members in groupby(probed, lambda vote: vote.part.utterance):
        own, whole = list(members), Part(number, 0, len(group[number]))
        dissents = any(np.delete(v.logprobs, pooled.argmax()).max() > np.log(0.5) for v in own)
        if own[0].part != whole and (dissents or pooled.max() < SETTLED):
            doubtful.append(number)
        else:
            logprobs = np.mean([vote.logprobs for vote in own], axis=0)
            votes.append(Vote(whole, logprobs, sum(vote.seconds for vote in own)))
    return sorted(votes + asked(phrases, doubtful), key=lambda vote: vote.part.utterance)


def _is_sure(chances: np.ndarray, main: int) -> bool:
    """Say whether (languages,) probabilities clearly name another language than `main`."""
    best = CODES[int(chances.argmax())]
    kin = [are_related(best, code) for code in CODES]
    return bool(chances[kin].sum() > SURE and chances[main] < RULED_OUT)


def _best_path(scores: np.ndarray) -> list[int]:
    """Return a column for each row of (votes, languages) scores, by a Viterbi search."""
    changes = CHANGE_COST * (1 - np.eye(scores.shape[1]))
    best, sources = scores[0] - changes[0], []
    for row in scores[1:]:
        entering = best[:, None] - changes
        sources.append(entering.argmax(axis=0))
        best = entering.max(axis=0) + row
    path = [int(best.argmax())]
    for source in reversed(sources):
        path.append(int(source[path[-1]]))
    return path[::-1]


def _bounded(logprobs: np.ndarray) -> np.ndarray:
    return np.maximum(logprobs, -MOST_AGAINST)


def _pooled(votes: Sequence[Vote]) -> np.ndarray:
    """Return the (languages,) probabilities that follow from several votes.

    The errors on one voice go together, so evidence grows only with the root of its amount.
    """
    scores = votes[0].logprobs
    if len(votes) > 1:
        weights = np.array([vote.seconds for vote in votes]) / FULL_SECONDS
        mean = np.average([_bounded(vote.logprobs) for vote in votes], axis=0, weights=weights)
        scores = mean * np.sqrt(max(weights.sum(), 1))
    return np.exp(scores - np.logaddexp.reduce(scores))
