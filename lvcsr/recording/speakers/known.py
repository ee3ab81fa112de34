"""Known voices in a recording: keeping them apart, and giving their names to speakers."""

import math

import numpy as np

from lvcsr.recording.speakers.book import Book
from lvcsr.recording.speakers.clustering import phrases_of, reassigned
from lvcsr.recording.speakers.embedders.arrays import sigmoid
from lvcsr.recording.speakers.embeddings import Embeddings
from lvcsr.recording.speakers.merging import normalized
from lvcsr.recording.speakers.verification import THRESHOLD

UNSURE, STRANGER = -1, -2  # verdicts besides a voice's place in the book
PHRASE_SECONDS = 3.0  # the most speech that is compared with the book at once
LEAST_SECONDS = 1.5  # of speech with one verdict, for it to be believed


def verdicts(speech: Embeddings, book: Book) -> np.ndarray:
    """(speech,) the voice that each clearly is, STRANGER if it is clearly none, or UNSURE."""
    scores = np.column_stack([book.scores(speech), np.full(len(speech.seconds), -np.inf)])
    second, best = np.sort(scores, axis=1)[:, -2:].T
    is_known = (best >= _threshold(book)) & (best - second >= THRESHOLD)
    return np.where(is_known, scores.argmax(axis=1), np.where(best < -THRESHOLD, STRANGER, UNSURE))


def keep_apart(
    words: Embeddings, labels: np.ndarray, changes: np.ndarray, book: Book, most: int
) -> tuple[np.ndarray, set[int]]:
    """Divide each speaker whose turns are, by the book, those of several people.

    Returns the new labels, and the
    speakers who hold two voices still, since there may be no more than `most`.
    """
    labels, mixed = labels.copy(), set()
    phrases = phrases_of(
        words.seconds, np.where(np.diff(labels, prepend=0), 1, changes), PHRASE_SECONDS
    )
    claims = verdicts(words.pooled(phrases), book)[phrases]
    for speaker in range(labels.max() + 1):
        own = np.flatnonzero(labels == speaker)
        after_gaps = np.where(np.diff(own, prepend=0) > 1, 0.5, changes[own])
        parts, people = _parts(words.take(own), claims[own], after_gaps, book)
        others = verdicts(words.pooled(labels), book)
        for part, person in list(enumerate(people))[1:]:
            same = [x for x in np.flatnonzero(others == person) if x != speaker and person >= 0]
            if same or labels.max() + 1 < most:
                labels[own[parts == part]] = same[0] if same else labels.max() + 1
            else:
                mixed.add(speaker)
    return labels, mixed


def _parts(
    words: Embeddings, claims: np.ndarray, changes: np.ndarray, book: Book
) -> tuple[np.ndarray, list[int]]:
    """Return each word's part and each part's verdict, the largest first. One person has none."""
    people, places = np.unique(claims, return_inverse=True)
    claimed, points = words.pooled(places), normalized(words)
    is_kept = (claimed.seconds >= LEAST_SECONDS) & (people != UNSURE)
    while is_kept.sum() > 1:
        kept = np.flatnonzero(is_kept)[np.argsort(-claimed.seconds[is_kept])]
        parts = reassigned(points, points.pooled(places).take(kept), changes)
        # A few odd phrases are no person: the verdict must hold for all the words that follow them.
        found = words.pooled(parts, len(kept))
        holds = (verdicts(found, book) == people[kept]) & (found.seconds >= LEAST_SECONDS)
        if holds.all():
            return parts, people[kept].tolist()
        is_kept[kept[~holds][-1]] = False
    return np.zeros(len(claims), int), []


def identify(speakers: Embeddings, book: Book) -> dict[int, tuple[str, float]]:
    """Return the name of each speaker who is in the book, and the probability that it is right.

    No name is given twice, nor where another that nobody got would suit nearly as well.
    """
    from scipy.optimize import linear_sum_assignment  # slow to load

    if not (names := list(book.voices)):
        return {}
    margins, found = book.scores(speakers) - _threshold(book), {}
    rows, columns = linear_sum_assignment(margins.clip(0), maximize=True)
    is_given = margins[rows, columns] > 0
    for row, column in zip(rows[is_given], columns[is_given], strict=True):
        rival = np.delete(margins[row], columns[is_given]).max(initial=-THRESHOLD)
        if (lead := margins[row, column] - rival) >= THRESHOLD:
            found[int(row)] = names[column], float(sigmoid(lead))
    return found


def _threshold(book: Book) -> float:
    """The more voices there are, the likelier a stranger is to resemble one."""
    return max(THRESHOLD, math.log(4 * len(book.voices)))
