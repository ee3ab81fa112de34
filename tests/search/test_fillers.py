import numpy as np
import pytest

from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.search.language_models.fillers import PROBABILITY, with_filler_loops
from lvcsr.search.network import sentence_network


def test_a_filler_may_come_only_at_a_pause_and_keeps_the_history():
    network = sentence_network([5, 6])
    network.states["earliest"], network.states["latest"] = [0, 40, 90], [32, 100, 125]
    looped = with_filler_loops(network, np.array([1, 2]), slack=15)
    arcs = zip(looped.source, looped.word, looped.target, strict=True)
    assert list(arcs) == [(0, 5, 1), (1, 6, 2), (1, 1, 1), (1, 2, 1)]
    assert looped.logprob[2:] == pytest.approx(np.log(PROBABILITY))


def test_silencing_an_arc_keeps_every_score():
    arcs = np.array([[0, 1], [1, 2], [0, 1]], np.int32)
    scores = np.array([-5.0, -7.0]), np.array([-1.0, -2.0])
    lattice = Lattice(["um", "yes"], np.arange(3.0), *arcs, *scores, lm_weight=9, word_penalty=2)
    silenced = lattice.silenced(lattice.word == 0)
    assert silenced.word.tolist() == [NO_WORD, 1] and silenced.language.tolist() == [0, -2]
    np.testing.assert_allclose(silenced.arc_scores(), lattice.arc_scores())
