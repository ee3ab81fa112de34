import numpy as np

from lvcsr import Transcript, Word
from lvcsr.acoustic.encoder.endpoints import with_tight_edges, without_bias


def test_edges_at_pauses_move_to_the_sound_and_shared_ones_stay():
    level = np.repeat([0.001, 1, 0.001, 1, 0.001], [4000, 4000, 800, 5600, 8000])
    samples = (level * np.random.default_rng(0).normal(size=len(level))).astype(np.float32)
    words = Word("two", 0.2, 0.53, 1), Word("hundred", 0.53, 1.0, 1)
    said = Transcript(text="two hundred", words=words, written_words=(Word("200", 0.2, 1.0, 1),))
    tight = with_tight_edges(said, samples)
    assert [(word.start, word.end) for word in tight.words] == [(0.25, 0.53), (0.53, 0.9)]
    assert tight.written_words == (Word("200", 0.25, 0.9, 1),)


def test_boundaries_move_by_their_usual_errors_and_stay_shared():
    words = Word("so", 0.5, 1.0, 1), Word("far", 1.0, 1.5, 1), Word("a", 2.0, 2.03, 1)
    moved = without_bias(Transcript(text="so far a", words=words, written_words=words))
    assert [(w.start, w.end) for w in moved.words] == [(0.52, 0.99), (0.99, 1.48), (2.0, 2.03)]
    assert moved.written_words == moved.words
