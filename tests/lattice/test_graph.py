import math
from functools import cache

import numpy as np
import pytest

from lvcsr.lattice.confidence import transcript_of
from lvcsr.lattice.graph import MERGE_FRAMES, merge_similar, merge_times, prune
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lattice.paths import best_path, best_sentences, excerpt, posteriors
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.formats.arpa_writer import write_arpa
from lvcsr.lm.query import KenlmScorer
from lvcsr.runtime.compiled import FLOOR
from lvcsr.search.language_models.expansion import Trigram, expand_by_states, expand_trigram

WORDS = list("abcde")
SEEDS = range(30)


def language_model(seed):
    random = np.random.default_rng(seed)
    text = "".join(" ".join(random.choice(WORDS, random.integers(1, 6))) + "\n" for _ in range(30))
    return estimate([text], 3, smoothing="katz" if seed % 2 else "kneser-ney")


def random_lattice(seed, words=WORDS):
    """Boundaries lie closer than the merge reaches, and words may be a single frame long."""
    random = np.random.default_rng(seed)
    nodes = int(random.integers(3, 11))
    frame = np.append(0, np.cumsum(random.integers(1, 6, nodes - 1)))
    pairs = [(node, node + 1) for node in range(nodes - 1)]
    pairs += [(s, random.integers(s + 1, nodes)) for s in random.integers(nodes - 1, size=nodes)]
    source, target = np.array(sorted(pairs), np.int32).T
    word = random.choice([NO_WORD, *map(words.index, WORDS)], len(source)).astype(np.int32)
    scores = random.normal(-3, 2, (2, len(source)))
    return Lattice(words, frame / 100, source, target, word, *scores, 2.0, 0.3), frame


def graph_of(lattice, frame):
    return merge_times(lattice, frame, posteriors(lattice, 0.5))


def all_paths(graph, final):
    @cache
    def onward(node):
        arcs = np.flatnonzero(graph.source == node).tolist()
        longer = [(arc, *rest) for arc in arcs for rest in onward(int(graph.target[arc]))]
        return [()] * bool(final[node]) + longer

    return onward(0)


def said(graph, path):
    return tuple(int(graph.word[arc]) for arc in path if graph.word[arc] != NO_WORD)


def sentences(graph):
    final = graph.time == graph.time[-1] if isinstance(graph, Lattice) else graph.final
    return {said(graph, path) for path in all_paths(graph, final)}


@pytest.mark.parametrize("seed", SEEDS)
def test_merging_loses_no_sentence_and_makes_no_cycle(seed):
    lattice, frame = random_lattice(seed)
    timed = graph_of(lattice, frame)
    merged = merge_similar(timed)
    assert (timed.source < timed.target).all() and (merged.source < merged.target).all()
    assert np.diff(timed.window).max() <= 2 * MERGE_FRAMES
    assert sentences(lattice) <= sentences(timed) == sentences(merged)
    assert len(merge_similar(merged).word) == len(merged.word)


@pytest.mark.parametrize("seed", SEEDS)
def test_pruning_leaves_only_whole_paths(seed):
    graph = graph_of(*random_lattice(seed))
    pruned = prune(graph, 0.2, 100)
    used = {arc for path in all_paths(pruned, pruned.final) for arc in path}
    assert used == set(range(len(pruned.word)))
    assert (pruned.posterior >= 0.2).sum() == (graph.posterior >= 0.2).sum()
    assert sentences(pruned) <= sentences(graph)


def best_score(network, sentence):
    """Over all routes, taking back-offs wherever they are offered, as the search does."""
    reached = {network.start: 0.0}
    for word in sentence:
        before, reached = reached, {}
        for state, score in before.items():
            while state >= 0:
                for arc in np.flatnonzero((network.source == state) & (network.word == word)):
                    target = int(network.target[arc])
                    reached[target] = max(reached.get(target, FLOOR), score + network.logprob[arc])
                score += network.states["backoff"][state]
                state = network.states["backoff_state"][state]
    return max(score + network.states["final"][state] for state, score in reached.items())


@pytest.mark.parametrize("seed", SEEDS)
def test_each_sentence_of_the_expanded_graph_has_kenlms_score(seed, tmp_path):
    kenlm = pytest.importorskip("kenlm")
    model = language_model(seed)
    write_arpa(model, tmp_path / "model.arpa")
    oracle = kenlm.Model(str(tmp_path / "model.arpa"))
    graph = merge_similar(graph_of(*random_lattice(seed, list(model.words))))
    quick = expand_trigram(graph, Trigram(model), 0)
    plain = expand_by_states(graph, model.words, KenlmScorer(tmp_path / "model.arpa"), 0)
    for sentence in sorted(sentences(graph))[:150]:
        expected = math.log(10) * oracle.score(" ".join(model.words[word] for word in sentence))
        assert best_score(quick, sentence) == pytest.approx(expected, abs=1e-3)
        assert best_score(plain, sentence) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_paths_and_posteriors_match_those_found_by_listing(seed):
    lattice, frame = random_lattice(seed)
    paths = all_paths(lattice, frame == frame[-1])
    scores = np.array([lattice.arc_scores()[list(path)].sum() for path in paths])
    assert tuple(best_path(lattice)) == paths[scores.argmax()]

    shares = np.exp(0.5 * scores) / np.exp(0.5 * scores).sum()
    through = [shares[[arc in path for path in paths]].sum() for arc in range(len(lattice.word))]
    assert posteriors(lattice, 0.5) == pytest.approx(through, abs=1e-9)

    ranked = list(dict.fromkeys(said(lattice, paths[i]) for i in np.argsort(-scores)))
    assert [words for words, _, _ in best_sentences(lattice, 5)] == ranked[:5]
    transcript = transcript_of(lattice, (0, 1), nbest=3)
    assert transcript.alternatives[0].text == transcript.text
    assert len({entry.text for entry in transcript.alternatives}) == min(3, len(ranked))


def test_a_word_is_as_sure_as_the_paths_that_hold_it():
    source, target, word = np.array([[0, 0, 0], [1, 1, 1], [0, 0, 1]], np.int32)
    odds = np.log([0.4, 0.35, 0.25])
    lattice = Lattice(WORDS, np.array([0, 0.5]), source, target, word, odds, np.zeros(3))
    (only,) = transcript_of(lattice, (0, 1)).words
    assert (only.word, only.start, only.end, only.confidence) == ("a", 0, 0.5, 0.75)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_excerpt_has_the_words_and_the_scores_of_whole_paths(seed):
    lattice, _ = random_lattice(seed)
    start, end = np.sort(np.random.default_rng(seed).uniform(-0.2, 1.2, 2)) * lattice.time[-1]
    middles = (lattice.time[lattice.source] + lattice.time[lattice.target]) / 2
    expected = {}
    for path in all_paths(lattice, lattice.time == lattice.time[-1]):
        words = said(lattice, [arc for arc in path if start <= middles[arc] <= end])
        expected[words] = max(lattice.arc_scores()[list(path)].sum(), expected.get(words, FLOOR))
    found = {
        words: acoustic + lattice.lm_weight * language - lattice.word_penalty * len(words)
        for words, acoustic, language in best_sentences(excerpt(lattice, start, end), 10_000)
    }
    assert found == pytest.approx(expected)
