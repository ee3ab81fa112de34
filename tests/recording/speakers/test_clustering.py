"""Clustering and the search for turns, on made-up embeddings whose speakers are known."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage

from lvcsr import Transcript, Word
from lvcsr.recording.speakers.clustering import find_speakers
from lvcsr.recording.speakers.embedding import word_embeddings
from lvcsr.recording.speakers.merging import agglomerate, sameness
from lvcsr.recording.speakers.model import SIZE, Embeddings, unpack
from lvcsr.recording.speakers.turns import NEVER, best_speakers, change_costs

seeds = st.integers(0, 10**6)


def talk(turns, seed=0):
    """From (speaker, words): embeddings, costs of a change, and the truth."""
    random = np.random.default_rng(seed)
    truth = np.repeat(*np.array(turns).T)
    vectors = random.normal(size=(truth.max() + 1, SIZE))[truth]
    vectors += random.normal(size=vectors.shape)
    is_pause = (np.diff(truth, prepend=-1) != 0) | (random.random(len(truth)) < 0.1)
    words = Embeddings(np.full(len(truth), 0.3, "f4"), vectors.astype("f4"))
    return words, np.where(is_pause, 2.0, 8.0), truth


@pytest.mark.parametrize(
    "turns",
    [
        [(0, 1)],
        [(0, 3000)],
        [(0, 900), (1, 12), (0, 900)],
        [(0, 30), (1, 30), (0, 20), (1, 1), (0, 20)],
        [(turn % 6, 40 - 5 * (turn % 6)) for turn in range(150)],
        [(0, 50), (1, 4000), (2, 500), (0, 50)],
    ],
    ids=["a word", "a lecture", "a question", "a one-word answer", "six", "back after long"],
)
def test_speakers_are_found_and_numbered_as_they_first_speak(turns):
    words, costs, truth = talk(turns)
    assert find_speakers(words, costs).tolist() == truth.tolist()


@pytest.mark.parametrize("count", [1, 2, 3, 4, 6])
def test_a_given_number_of_speakers_is_kept_to(count):
    words, costs, truth = talk([(turn % 3, 25) for turn in range(12)])
    labels = find_speakers(words, costs, count)
    assert len(set(labels)) == count
    assert len(set(zip(labels, truth, strict=True))) == max(count, 3)


def test_the_cosine_that_one_speaker_needs_depends_on_amounts_and_lengths():
    def is_same(cosine, seconds, length=12.6):
        vectors = length * np.array([[1, 0], [cosine, np.sqrt(1 - cosine**2)]])
        pair = Embeddings(np.array(seconds, float), vectors)
        return sameness(pair, pair)[0, 1] > 0

    assert is_same(0.6, [5, 5]) and not is_same(0.6, [30, 30])
    assert is_same(0.6, [600, 30]) and not is_same(0.4, [36000, 5])
    assert is_same(0.72, [600, 600]) and not is_same(0.72, [600, 600], length=10)


def test_more_speakers_than_words_is_no_error():
    words, costs, _ = talk([(0, 1), (1, 1)])
    assert find_speakers(words, costs, 5).tolist() == [0, 1]


@given(seeds)
def test_the_search_finds_the_best_of_all_paths(seed):
    random = np.random.default_rng(seed)
    scores, costs = random.normal(size=(5, 3)), random.uniform(0, 2, 5)

    def total(path):
        return scores[range(5), path].sum() - costs[1:] @ (np.diff(path) != 0)

    assert tuple(best_speakers(scores, costs)) == max(product(range(3), repeat=5), key=total)


@given(seeds, st.integers(1, 8))
def test_merging_by_added_scatter_agrees_with_scipy(seed, count):
    def added_scatter(a, b):
        distances = ((a.vectors[:, None] - b.vectors) ** 2).sum(axis=2)
        return -distances / (1 / a.seconds[:, None] + 1 / b.seconds)

    points = np.random.default_rng(seed).normal(size=(20, 3))
    ours = agglomerate(Embeddings(np.ones(20), points), added_scatter, most=count)
    theirs = fcluster(linkage(points, "ward"), count, "maxclust")
    assert len(set(ours)) == len(set(zip(ours, theirs, strict=True))) == count


def test_a_change_is_cheap_after_a_pause_or_a_sentence_and_impossible_within_a_token():
    times = [(0, 1), (1, 2), (2, 3), (3, 4), (5, 6)]
    words = tuple(Word("x", *span, 1.0) for span in times)
    written = [("39", 0, 2), ("years?", 2, 3), ("Yes", 3, 4), ("indeed", 5, 6)]
    tokens = tuple(Word(*token, 1.0) for token in written)
    costs = change_costs(Transcript(text="", words=words, written_words=tokens))
    assert costs[1] == NEVER and 0 < costs[3] < costs[2] and 0 < costs[4] < costs[2] < NEVER


def test_a_word_has_the_mean_of_its_frames_even_after_a_journey():
    frames = Embeddings(np.full(10, 0.02, "f4"), np.arange(10, dtype="f4")[:, None] + [0] * SIZE)
    words = [Word("a", 0.02, 0.08, 1), Word("b", 0.09, 0.1, 1), Word("c", 0.3, 0.4, 1)]
    found = unpack(word_embeddings(frames, words).packed())
    assert found.vectors[:, 0].tolist() == [2, 5, 9]
    assert found.seconds == pytest.approx([0.06, 0.02, 0.02], rel=0.001)
