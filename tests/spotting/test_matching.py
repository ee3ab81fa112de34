"""The searches of a graph, against listing its paths."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr import Transcript
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.spotting import phonetic
from lvcsr.spotting.index import FLATTENING, Graph, Index, Spread, word_posteriors
from lvcsr.spotting.sounds import PhoneCosts
from lvcsr.spotting.spelling import WordSearch

# Words that start alike, with one that is a prefix of another.
SAID = [[(0, 1, 2)], [(0, 1), (0, 3)], [(0, 1, 2, 3)], [(2,)], [(3, 2, 1), (3, 1)]]
PLACES = np.array([0, 0.3, 0.9, 1.2, 5])
COSTS = PhoneCosts(abs(PLACES[:, None] - PLACES), np.array([0.4, 0.6, 0.7, 0.5, 3]))
WORDS = st.integers(NO_WORD, len(SAID) - 1)


@st.composite
def lattices(draw):
    nodes = draw(st.integers(2, 7))
    spans = [(node, node + 1) for node in range(nodes - 1)]
    spans += draw(st.lists(st.tuples(st.integers(0, nodes - 2), st.integers(1, 3)), max_size=6))
    spans[nodes - 1 :] = [(a, min(a + length, nodes - 1)) for a, length in spans[nodes - 1 :]]
    source, target = np.array(sorted(spans), np.int32).T
    word = np.array([draw(WORDS) for _ in spans], np.int32)
    acoustic = np.array([draw(st.floats(-0.5, 0)) for _ in spans])
    return Lattice(
        list("abcde"), np.arange(nodes) / 10, source, target, word, acoustic, 0 * acoustic
    )


def graph_of(lattice):
    index = Index()
    index.words = {word: number for number, word in enumerate(lattice.words)}
    index.add("", Transcript(text="", lattice=lattice))
    return index.lattice()


def paths(start, end, node):
    """Every sequence of arcs that leaves a node."""
    for arc in np.flatnonzero(start == node):
        yield [arc]
        yield from ([arc, *rest] for rest in paths(start, end, end[arc]))


def edit_distance(heard, term):
    row = np.append(0, np.cumsum(COSTS.gap[list(term)]))
    for phone in heard:
        last, row = row, row + COSTS.gap[phone]
        for i, wanted in enumerate(term):
            swapped = last[i] + COSTS.substitution[phone, wanted]
            row[i + 1] = min(row[i + 1], swapped, row[i] + COSTS.gap[wanted])
    return row[-1]


@given(lattices(), st.lists(st.integers(0, 3), min_size=3, max_size=9).map(tuple))
def test_sounds_are_matched_as_the_best_of_all_paths(lattice, term):
    graph = graph_of(lattice)
    graph = graph.where(graph.word != NO_WORD)
    graph = graph._replace(posterior=np.ones(len(graph.word)))
    best = {}
    for path in (p for node in set(graph.start) for p in paths(graph.start, graph.end, node)):
        sayings = [()]
        for word in graph.word[path]:
            sayings = [before + phones for before in sayings for phones in SAID[word]]
        cost, span = min(edit_distance(s, term) for s in sayings), graph.end[path[-1]]
        best.setdefault(span, []).append((round(cost, 2), graph.start[path[0]]))
    expected = {e: min(b) for e, b in best.items() if min(b)[0] <= phonetic.most_edits(len(term))}
    found = phonetic.SoundSearch(graph, SAID, COSTS).find(term)
    assert dict(zip(found.end, zip(found.edits, found.start, strict=True), strict=True)) == expected


@pytest.mark.parametrize(("pause", "edits"), [(10, [0.2]), (51, [])])
def test_a_match_runs_over_a_short_pause_only(pause, edits):
    ticks = np.array([0, 30, 30 + pause, 60 + pause, 70 + pause])
    words = np.array([2, NO_WORD, 2, NO_WORD])
    graph = Graph(ticks[:-1], ticks[1:], words, np.ones(4), np.zeros(4))
    found = phonetic.SoundSearch(graph, SAID, COSTS).find(2 * SAID[2][0])
    assert found.edits.tolist() == edits
    assert len(WordSearch(graph).find([2, 2])[0]) == len(edits)


@given(lattices(), st.lists(st.integers(0, 2), min_size=1, max_size=2))
def test_a_phrase_has_the_posterior_of_the_paths_that_hold_it(lattice, phrase):
    lattice.word[:] %= 3  # no pauses
    total = expected = 0
    for path in paths(lattice.source, lattice.target, 0):
        if lattice.target[path[-1]] == len(lattice.time) - 1:
            weight, words = np.exp(lattice.acoustic[path].sum() / FLATTENING), lattice.word[path]
            runs = pairwise(words) if phrase[1:] else zip(words, strict=True)
            total, expected = total + weight, expected + weight * [*runs].count(tuple(phrase))
    assert WordSearch(graph_of(lattice)).find(phrase)[2].sum() == pytest.approx(expected / total)


@given(lattices())
def test_sums_over_time_agree_with_plain_ones(lattice):
    graph = graph_of(lattice)
    middle = ((graph.start + graph.end) // 2)[:, None]
    covering = (graph.start <= middle) & (middle < graph.end) & (graph.word == graph.word[:, None])
    assert word_posteriors(graph) == pytest.approx(covering @ graph.posterior)
    inside = (graph.end.clip(5, 25) - graph.start.clip(5, 25)) / (graph.end - graph.start)
    expected = (inside * graph.posterior)[graph.word != NO_WORD].sum()
    assert Spread(graph, graph.posterior, 100).between(5, 25) == pytest.approx(expected)
