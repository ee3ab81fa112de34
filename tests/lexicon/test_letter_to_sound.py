import itertools
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import ModelError
from lvcsr.lexicon.languages import base_lexicon
from lvcsr.lexicon.letter_to_sound.model import LetterToSound
from lvcsr.lexicon.letter_to_sound.ngram import BOUNDARY, WORD_START, estimate, search

words = st.lists(st.lists(st.integers(1, 4), min_size=1, max_size=6), min_size=1, max_size=20)


def trie_of(words, order):
    sequence = [BOUNDARY, *(g for word in [*words, [1, 2, 3, 4]] for g in [*word, BOUNDARY])]
    return estimate(np.array(sequence), order)


def step(trie, context, graphone):
    """The next node and the log probability, by plain back-off."""
    for node in range(trie.first_child[context], trie.first_child[context + 1]):
        if trie.graphone[node] == graphone:
            return node, float(trie.log_probability[node])
    node, score = step(trie, trie.shorter[context], graphone)
    return node, score + float(trie.log_backoff[context])


@given(words, st.integers(2, 5))
def test_every_context_sums_to_one(words, order):
    trie = trie_of(words, order)
    for context in range(len(trie.graphone)):
        total = sum(np.exp(step(trie, context, graphone)[1]) for graphone in range(5))
        assert total == pytest.approx(1, abs=1e-5)


@given(words, st.lists(st.sampled_from([(1, 3), (3, 5)]), min_size=1, max_size=4))
def test_the_search_finds_the_best_of_all_paths(words, ranges):
    trie, ranges = trie_of(words, 3), [*ranges, (0, 1)]

    def score(path):
        node, total = WORD_START, 0.0
        for graphone in path:
            node, gain = step(trie, node, graphone)
            total += gain
        return total

    best = max(map(score, itertools.product(*(range(*r) for r in ranges))))
    paths, scores = search(trie, np.array(ranges), beam=100.0)
    assert scores[0] == pytest.approx(best, abs=1e-4)
    assert score(paths[0]) == pytest.approx(best, abs=1e-4)


def test_a_tenth_of_cmudict_teaches_half_of_unseen_words(tmp_path):
    dictionary = base_lexicon("en")
    part = {word: zlib.crc32(word.encode()) % 100 for word in dictionary}
    LetterToSound.train({w: v for w, v in dictionary.items() if part[w] < 10}).save(tmp_path / "m")
    model = LetterToSound.load(tmp_path / "m")
    right = [
        model.pronounce(word)[0].phones in [variant.phones for variant in variants]
        for word, variants in dictionary.items()
        if part[word] == 50
    ]
    assert np.mean(right) > 0.48
    assert model.pronounce("жук") == []


def test_a_damaged_model_is_refused(tmp_path):
    (tmp_path / "model.npz").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(ModelError, match="not a usable"):
        LetterToSound.load(tmp_path / "model.npz")
