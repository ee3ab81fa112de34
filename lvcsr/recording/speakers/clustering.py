"""Finding a recording's speakers from the embeddings of its words.

Words are joined into phrases, phrases into too many groups, and groups into speakers. Then each
word goes to the speaker that suits it, and speakers that prove alike or too brief are merged.
Phrases are compared only within blocks, so time and memory grow in proportion to the words.
"""

from itertools import pairwise

import numpy as np

from lvcsr.options import MAX_SPEAKERS
from lvcsr.recording.speakers.merging import agglomerate, sameness, ward
from lvcsr.recording.speakers.model import Embeddings, concatenate, unpack
from lvcsr.recording.speakers.turns import best_speakers

PHRASE_COST = 5.0  # a phrase ends where a change of speaker would cost less
PHRASE_SECONDS = 2.0  # of speech; a longer phrase is cut evenly
BLOCK_PHRASES = 200
GROUP_SECONDS, MOST_GROUPS = 4.0, 30  # the mean size of a block's groups, and their number
LEAST_SECONDS = 1.5  # of speech, for a speaker to be believed in
SHARPNESS = 50.0  # nats for each second of speech and unit of cosine
ROUNDS = 4


def find_speakers(words: Embeddings, costs: np.ndarray, count: int | None = None) -> np.ndarray:
    """(words,) speakers, numbered from 0 as they first speak. `costs` are `change_costs`.

    With `count` there are that many, unless there is too little speech to tell so many apart.
    """
    phrases = words.pooled(_phrases(words.seconds, costs))
    speakers = _merged(_groups(phrases, count or 1), count)
    for _ in range(ROUNDS):
        labels = _assigned(words, speakers, costs)
        speakers = _merged(words.pooled(labels), count)
    labels = _assigned(words, speakers, costs)
    _, firsts = np.unique(labels, return_index=True)
    return firsts.argsort().argsort()[labels]


def _phrases(seconds: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """(words,) the phrase of each."""
    runs = np.cumsum(np.append(False, costs[1:] < PHRASE_COST))
    totals = np.bincount(runs, seconds)
    middles = np.cumsum(seconds, dtype=float) - seconds / 2 - (np.cumsum(totals) - totals)[runs]
    parts = np.floor(middles * (np.ceil(totals / PHRASE_SECONDS) / totals)[runs])
    return np.cumsum(np.append(False, (np.diff(runs) != 0) | (np.diff(parts) != 0)))


def _groups(phrases: Embeddings, fewest: int) -> Embeddings:
    known = unpack(b"")
    blocks = -(-len(phrases.seconds) // BLOCK_PHRASES)
    for first, stop in pairwise(np.linspace(0, len(phrases.seconds), blocks + 1).astype(int)):
        block = phrases.take(slice(first, stop))
        size = max(2 * fewest, min(MOST_GROUPS, round(block.seconds.sum() / GROUP_SECONDS)))
        known = concatenate([known, block.pooled(agglomerate(block, ward, most=size))])
        known = known.pooled(agglomerate(known, sameness, 2 * fewest, 2 * MAX_SPEAKERS))
    return known


def _merged(groups: Embeddings, count: int | None) -> Embeddings:
    groups = groups.pooled(agglomerate(groups, sameness, count or 1, 2 * MAX_SPEAKERS))
    longest = np.argsort(-groups.seconds)
    believed = max(count or 1, int(np.sum(groups.seconds >= LEAST_SECONDS)))
    groups = groups.take(longest[:believed])
    return groups.pooled(agglomerate(groups, sameness, count or 1, count or MAX_SPEAKERS))


def _assigned(words: Embeddings, speakers: Embeddings, costs: np.ndarray) -> np.ndarray:
    scores = words.directions() @ speakers.directions().T * (SHARPNESS * words.seconds[:, None])
    return np.unique(best_speakers(scores, costs), return_inverse=True)[1]
