from itertools import product

import numpy as np
import pytest

from lvcsr import Options, Recognizer
from lvcsr.acoustic.look_ahead import LEAD_FRAMES, PHONE_CHANGE_COST, state_graph, with_look_ahead
from lvcsr.acoustic.scorer import table_scorer
from lvcsr.acoustic.topology import FIRST, LAST, TiedPhones, Transitions
from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.search.decoder import Decoder
from lvcsr.search.network import bigram_network
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree
from tests.search.test_decoder import UNITS, toy

TIED = 5  # states for each place in each phone
STATES = 3 * TIED * len(UNITS)


def random_model(random):
    own = TIED * np.arange(3 * len(UNITS)).reshape(-1, 1, 3)
    table = (own + random.integers(TIED, size=(4, 4, 4, 4, 3))).astype(np.uint16)
    table[:, :, 0] = own[0]
    leave = random.uniform(0.2, 0.8, STATES).astype(np.float32)
    durations = np.zeros((STATES, 3), np.float32)
    return TiedPhones(UNITS, table), Transitions(np.log1p(-leave), np.log(leave), durations)


def moves(table, transitions):
    """(states, states) log-probabilities, by listing every pair of phones in context."""
    matrix = np.full((STATES, STATES), -np.inf)
    for position, left, unit, right in product(range(4), repeat=4):
        first, middle, last = table[position, left, unit, right]
        matrix[first, middle], matrix[middle, last] = transitions.leave[[first, middle]]
        for following in range(4):
            if bool(position & LAST) == bool(following & FIRST):
                starts = table[following, unit, right, :, 0]
                matrix[last, starts] = transitions.leave[last] - PHONE_CHANGE_COST
    np.fill_diagonal(matrix, transitions.stay)
    return matrix


@pytest.mark.parametrize(("seed", "frames"), [(0, 1), (1, 17), (2, 128), (3, 300)])
def test_the_look_ahead_is_a_backward_viterbi_over_all_phones_in_context(seed, frames):
    random = np.random.default_rng(seed)
    topology, transitions = random_model(random)
    scores = random.normal(0, 40, (frames, STATES)).astype(np.float32)
    look_ahead = with_look_ahead(
        table_scorer(scores), state_graph(topology, transitions)
    ).look_ahead
    matrix, used = moves(topology.table, transitions), np.unique(topology.table)
    length = -(-frames // 16)
    for first in range(0, frames, length):
        ahead = np.zeros(STATES)
        for t in reversed(range(first, min(first + length + LEAD_FRAMES, frames))):
            after = (matrix + ahead).max(axis=1)
            losses = (after.max() - after).clip(max=255)
            ahead = after + scores[t]
            entering = [ahead[topology.table[:, :, unit, :, 0]].max() for unit in range(4)]
            if t < first + length:
                assert look_ahead.within[t, used] == pytest.approx(losses[used] - 0.5, abs=0.51)
                assert look_ahead.entering[t] == pytest.approx(entering - ahead.max(), abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_it_changes_no_score_of_an_unpruned_search(seed):
    _, lexicon, _, _, text = toy(seed)
    random = np.random.default_rng(seed)
    topology, transitions = random_model(random)
    bigram = estimate([text], 2, vocabulary=lexicon)
    tree = build_tree(bigram.words, lexicon, topology)
    decoder = Decoder(bigram.words, tree, topology, transitions, 0.01)
    network = bigram_network(bigram).pronounced(tree)
    scores = table_scorer(random.normal(0, 4, (40, STATES)))
    scorer = with_look_ahead(scores, state_graph(topology, transitions))
    best = decoder.search(scores, network, SearchSettings()).score
    looking = decoder.search(scorer, network, SearchSettings(look_ahead_weight=2))
    assert looking.score == pytest.approx(best, abs=0.01)


def test_on_speech_it_finds_better_paths_with_fewer_tokens(corpora):
    passes = Recognizer.load(options=Options(preset="fast", passes=1))._passes
    speech = [read_audio(each.audio) for each in read_corpus(corpora / "dev.tsv")[:8]]
    scorers = [heard.scorer() for heard in passes.acoustics.encode(speech, "auto")]

    def total(**settings):
        chosen = passes.settings()._replace(**settings)
        results = [passes.language_model.first_pass(scorer, chosen) for scorer in scorers]
        return sum(r.score for r in results), sum(r.counts["tokens_scored"] for r in results)

    score, tokens = total(max_tokens=300)
    blind_score, blind_tokens = total(max_tokens=600, look_ahead_weight=0)
    assert score > blind_score + 50 and tokens < blind_tokens
