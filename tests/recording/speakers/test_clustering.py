"""Clustering, known voices and the timeline, on made-up embeddings whose speakers are known."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage

from lvcsr import Transcript, Word
from lvcsr.acoustic.encoder.gender import BORDER_COST, CHANGE_COST, gender_stretches
from lvcsr.acoustic.voices import VoiceFrames
from lvcsr.recording.speakers.clustering import find_speakers
from lvcsr.recording.speakers.confidence import turn_confidences
from lvcsr.recording.speakers.embedders import VOICE
from lvcsr.recording.speakers.embeddings import Embeddings
from lvcsr.recording.speakers.hmm import speaker_posteriors
from lvcsr.recording.speakers.merging import Groups, Talk, normalized, ward_clusters
from lvcsr.recording.speakers.timeline import speaker_times
from lvcsr.recording.speakers.turns import NEVER, change_probabilities
from lvcsr.recording.speakers.units import join_units, units_of, unpack

seeds = st.integers(0, 10**6)


def talk(turns, seed=0):
    """From (speaker, words): a `Talk`, and the truth."""
    random = np.random.default_rng(seed)
    truth = np.repeat(*np.array(turns).T)
    vectors = random.normal(size=(truth.max() + 1, VOICE.stop))[truth]
    vectors += random.normal(size=vectors.shape)
    is_pause = (np.diff(truth, prepend=-1) != 0) | (random.random(len(truth)) < 0.1)
    words = Embeddings(np.full(len(truth), 0.3, "f4"), vectors.astype("f4"))
    return Talk(normalized(words), np.where(is_pause, 0.4, 0.005), np.zeros(len(truth))), truth


def pairs(labels, truth):
    return len(set(zip(labels, truth, strict=True)))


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
def test_speakers_are_found(turns):
    said, truth = talk(turns)
    labels = find_speakers(said)
    assert pairs(labels, truth) == labels.max() + 1 == truth.max() + 1


@pytest.mark.parametrize("words_a_turn", [25, 120])
@pytest.mark.parametrize(
    ("fewest", "most", "count"), [(1, 1, 1), (2, 2, 2), (6, 6, 6), (2, 4, 3), (4, 5, 4), (1, 2, 2)]
)
def test_a_given_number_or_range_of_speakers_is_kept_to(fewest, most, count, words_a_turn):
    said, truth = talk([(turn % 3, words_a_turn) for turn in range(12)])
    labels = find_speakers(said, fewest, most)
    assert len(set(labels)) == count and pairs(labels, truth) == max(count, 3)


def test_going_on_for_hours_is_no_evidence_of_two_speakers():
    said, truth = talk([(turn % 2, 20) for turn in range(80)])
    repeats = (np.tile(np.arange(len(truth)), times) for times in (1, 20))
    short, long = (Groups.of(said.take(x), truth[x]).same_speaker_odds()[0, 1] for x in repeats)
    assert long == pytest.approx(short, abs=0.05)


def test_a_brief_guest_is_found_in_a_long_conversation():
    hosts = [(turn % 2, 30) for turn in range(150)]
    said, truth = talk([*hosts, (2, 20), *hosts])
    labels = find_speakers(said)
    assert pairs(labels, truth) == labels.max() + 1 == 3


def test_a_change_of_sound_excuses_a_difference_only_where_it_lasts():
    def gain(turns):
        said, truth = talk(turns)
        said.words.vectors[:] = (said.words.vectors + said.words.whole().vectors) / 2
        clean, changed = (said._replace(degradation=x) for x in (0.0 * truth, 1.0 * truth))
        return np.diff([Groups.of(x, truth).same_speaker_odds()[0, 1] for x in (clean, changed)])

    assert gain([(0, 100), (1, 100)]) > 3 * gain([(turn % 2, 10) for turn in range(20)]) > 0


def test_more_speakers_than_words_is_no_error():
    said, _ = talk([(0, 1), (1, 1)])
    assert sorted(find_speakers(said, 5, 5)) == [0, 1]


def test_a_turn_that_suits_two_speakers_alike_is_doubted():
    said, truth = talk([(0, 40), (1, 40), (0, 1), (1, 40)])
    said.words.vectors[80] = said.words.pooled(truth).vectors.mean(axis=0)
    confidences = turn_confidences(said, truth)
    assert confidences[80] < 0.5 < confidences[0] == confidences[39]


@given(seeds)
def test_posteriors_are_sums_over_all_paths(seed):
    random = np.random.default_rng(seed)
    scores, changes, shares = (
        random.normal(size=(4, 3)),
        random.random(4),
        random.dirichlet([1] * 3),
    )
    expected = np.zeros((4, 3))
    for path in map(list, product(range(3), repeat=4)):
        steps = changes[1:] * shares[path[1:]] + (1 - changes[1:]) * (np.diff(path) == 0)
        weight = shares[path[0]] * steps.prod() * np.exp(scores[range(4), path].sum())
        expected[range(4), path] += weight
    expected /= expected[0].sum()
    assert speaker_posteriors(scores, changes, shares) == pytest.approx(expected)


@given(seeds)
def test_genders_follow_the_best_of_all_paths(seed):
    evidence = np.random.default_rng(seed).normal(0, 4, 7)
    costs = np.where(np.arange(1, 7) == 3, BORDER_COST, CHANGE_COST)
    best = max(product((0, 1), repeat=7), key=lambda x: evidence @ x - costs @ np.abs(np.diff(x)))
    found = gender_stretches([evidence[:3], evidence[:0], evidence[3:]])
    assert [tuple(each) for each in found] == [best[:3], (), best[3:]]


@given(seeds, st.integers(1, 8))
def test_wards_method_agrees_with_scipy(seed, count):
    points = Embeddings(np.ones(20), np.random.default_rng(seed).normal(size=(20, 3)))
    ours = ward_clusters(points, count)
    theirs = fcluster(linkage(points.directions(), "ward"), count, "maxclust")
    assert len(set(ours)) == pairs(ours, theirs) == count


def test_merged_groups_are_the_groups_of_merged_labels():
    said, truth = talk([(turn % 3, 5 + turn) for turn in range(9)])
    merged = Groups.of(said, truth).pooled(np.array([0, 1, 0])).pair_features()
    direct = Groups.of(said, truth % 2).pair_features()
    assert merged[0, 1] == pytest.approx(direct[0, 1], abs=1e-4)


def test_a_change_is_likely_after_a_pause_a_sentence_or_a_question_and_never_within_a_token():
    words = tuple(Word("x", start, start + 1, 1.0) for start in (0, 1, 2, 3, 5))

    def changes(last):
        written = [("39", 0, 2), (last, 2, 3), ("Yes", 3, 4), ("indeed", 5, 6)]
        tokens = tuple(Word(*token, 1.0) for token in written)
        return change_probabilities(Transcript(text="", words=words, written_words=tokens))

    plain = changes("years")
    assert plain[1] == NEVER and plain[2] < plain[4]
    assert plain[3] < changes("years.")[3] < changes("years?")[3]


def frames_of(speech, overlap=0):
    vectors = np.arange(len(speech), dtype="f4")[:, None] + np.zeros(VOICE.stop, "f4")
    return VoiceFrames(vectors, speech, overlap + 0 * speech, 0 * speech)


def test_words_and_wordless_speech_have_the_mean_of_their_frames_even_after_a_journey():
    words = [Word("a", 0.04, 0.16, 1), Word("b", 0.21, 0.22, 1), Word("c", 0.9, 1, 1)]
    units = unpack(units_of(frames_of(np.ones(15, "f4")), words).packed())
    assert units.embeddings.vectors[:, 0].tolist() == [2, 5, 14, 9.5]
    assert units.embeddings.seconds == pytest.approx([0.12, 0.04, 0.04, 0.32], rel=0.001)
    twice = join_units([(0, units), (10, units)])
    assert twice.words == 6
    assert twice.times[:, 0] == pytest.approx([0.04, 0.21, 0.9, 10.04, 10.21, 10.9, 0.24, 10.24])


def test_sound_that_the_acoustic_model_takes_for_no_speech_is_in_no_turn():
    heard = np.float32(np.arange(400) < 200)
    units = units_of(frames_of(np.ones(100, "f4")), [Word("a", 0, 1, 1)], heard)
    count = len(units.times)
    ((start, end, *_),) = speaker_times(units, np.zeros(count, int), np.ones(count))
    assert (start, end) == pytest.approx((0, 2), abs=0.15)


def test_the_timeline_covers_speech_without_words_and_both_who_talk_at_once():
    frames = np.arange(200)
    speech, overlap = (frames < 100) | (frames >= 175), (frames >= 25) & (frames < 50)
    words = [Word("a", 0, 2, 1), Word("b", 2, 4, 1)]
    units = units_of(frames_of(np.float32(speech), np.float32(overlap)), words)
    turns = speaker_times(units, np.array([0, 1, 0, 0]), np.full(4, 0.9))
    expected = [(0, 2, 0), (1, 4, 1), (7, 8, 0)]
    assert np.array(turns)[:, :3] == pytest.approx(np.array(expected), abs=0.25)
