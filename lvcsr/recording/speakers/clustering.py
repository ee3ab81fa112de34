"""Finding a recording's speakers from the embeddings of its words.

Within blocks, phrases are joined into too many groups. Variational Bayes on a hidden Markov model
of the speakers (VBx; Landini et al., 2022) moves words between those, and empties some.
Groups that are probably one speaker's are then merged, within and across blocks, so time and
memory grow in proportion to the words.
"""

from itertools import pairwise

import numpy as np

from lvcsr.options import MAX_SPEAKERS
from lvcsr.recording.speakers.embeddings import Embeddings
from lvcsr.recording.speakers.hmm import speaker_posteriors
from lvcsr.recording.speakers.merging import Groups, Talk, ward_clusters

PHRASE_CHANGE = 0.05  # a phrase ends where a change of speaker is likelier than this
PHRASE_SECONDS = 1.5  # of speech; a longer phrase is cut evenly
BLOCK_PHRASES = 200
GROUP_SECONDS, MOST_GROUPS = 3.0, 24  # the mean size of a block's first groups, and their number
LEAST_SECONDS = 1.0  # of speech, for a group to be kept
# After merging, a speaker needs this share of the speech, or else these seconds. The more speech
# there is, the likelier it holds a phrase or two that sound odd by chance.
ENOUGH_SHARE, ENOUGH_SECONDS = 0.03, 3.0
SHARPNESS = 80.0  # nats for a second of speech, for each unit of half a squared distance
UNCERTAINTY = 0.2  # the expected squared error of an embedding of one second
ITERATIONS, ROUNDS = 5, 2


def find_speakers(talk: Talk, fewest: int = 1, most: int = MAX_SPEAKERS) -> np.ndarray:
    """Return (words,) speakers, numbered from 0. Too few phrases may give fewer than `fewest`."""
    (words, changes, _), labels = talk, many_groups(talk, fewest)
    least = float(np.clip(ENOUGH_SHARE * words.seconds.sum(), LEAST_SECONDS, ENOUGH_SECONDS))
    for _ in range(ROUNDS):
        labels = _merged(Groups.of(talk, labels), fewest, most)[labels]
        labels = refined(words, labels, changes, fewest, least)
    return labels


def many_groups(talk: Talk, fewest: int) -> np.ndarray:
    """Return (words,) the `first_groups` of each block, merged only where they grow too many."""
    phrases = phrases_of(talk.words.seconds, talk.changes, PHRASE_SECONDS)
    blocks = -(-(phrases[-1] + 1) // BLOCK_PHRASES)
    edges = np.searchsorted(phrases, np.linspace(0, phrases[-1] + 1, blocks + 1).round())
    labels, known = np.zeros(0, int), None
    for first, stop in pairwise(edges):
        block = talk.take(slice(first, stop))
        found = first_groups(
            block.words, phrases[first:stop] - phrases[first], block.changes, fewest
        )
        groups = Groups.of(block, found)
        labels = np.append(labels, found + labels.max(initial=-1) + 1)
        known = known.beside(groups) if known else groups
        merges = _merged(known, max(fewest, MOST_GROUPS), 2 * MAX_SPEAKERS)
        labels, known = merges[labels], known.pooled(merges)
    return labels


def phrases_of(seconds: np.ndarray, changes: np.ndarray, longest: float) -> np.ndarray:
    """Return (words,) the phrase of each. None has much over `longest` seconds of speech."""
    runs = np.cumsum(np.append(False, changes[1:] > PHRASE_CHANGE))
    totals = np.bincount(runs, seconds)
    middles = np.cumsum(seconds, dtype=float) - seconds / 2 - (np.cumsum(totals) - totals)[runs]
    parts = np.floor(middles * (np.ceil(totals / longest) / totals)[runs])
    return np.cumsum(np.append(False, (np.diff(runs) != 0) | (np.diff(parts) != 0)))


def first_groups(
    words: Embeddings, phrases: np.ndarray, changes: np.ndarray, fewest: int
) -> np.ndarray:
    """Return (words,) groups that are each of one speaker, though a speaker may have several."""
    count = max(2 * fewest, min(MOST_GROUPS, round(words.seconds.sum() / GROUP_SECONDS)))
    return refined(words, ward_clusters(words.pooled(phrases), count)[phrases], changes, fewest)


def refined(
    words: Embeddings,
    labels: np.ndarray,
    changes: np.ndarray,
    fewest: int,
    least: float = LEAST_SECONDS,
) -> np.ndarray:
    """Estimate the speakers and their words in turn. Those under `least` seconds are dropped."""
    weights = np.eye(labels.max() + 1, dtype=np.float32)[labels] * words.seconds[:, None]
    for _ in range(ITERATIONS):
        seconds = weights.sum(axis=0)
        kept = np.argsort(-seconds)[: max(fewest, np.sum(seconds >= least))]
        means = weights[:, kept].T @ words.vectors / np.maximum(seconds[kept, None], 1e-9)
        found = posteriors(words, Embeddings(seconds[kept], means), changes)
        if (best := _compact(found.argmax(axis=1))).max() + 1 < min(fewest, len(kept)):
            break
        labels, weights = best, np.float32(found) * words.seconds[:, None]
    return labels


def posteriors(words: Embeddings, speakers: Embeddings, changes: np.ndarray) -> np.ndarray:
    """(words, speakers) the probability that each word is each speaker's."""
    # An estimate from little speech is uncertain, which draws words to the larger of two alike.
    spread = (speakers.vectors**2).sum(axis=1) + UNCERTAINTY / (speakers.seconds + 0.1)
    scores = words.vectors @ speakers.vectors.T - spread / 2
    shares = np.sqrt(speakers.seconds + 1e-3)
    scores *= SHARPNESS * words.seconds[:, None]
    return speaker_posteriors(scores, changes, shares / shares.sum())


def reassigned(words: Embeddings, speakers: Embeddings, changes: np.ndarray) -> np.ndarray:
    """Return (words,) the likeliest speaker of each."""
    return posteriors(words, speakers, changes).argmax(axis=1)


def _merged(groups: Groups, fewest: int, most: int) -> np.ndarray:
    """Return (groups,) new labels. The likeliest pair merges until none is probably one speaker."""
    labels = np.arange(len(groups.turns))
    for count in range(len(labels), fewest, -1):
        odds = groups.same_speaker_odds()
        if odds.max() < 0 and count <= most:
            break
        kept, gone = divmod(int(odds.argmax()), count)
        step = _compact(np.where(np.arange(count) == gone, kept, np.arange(count)))
        groups, labels = groups.pooled(step), step[labels]
    return labels


def _compact(labels: np.ndarray) -> np.ndarray:
    return np.unique(labels, return_inverse=True)[1]
