from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lvcsr.acoustic.gmm.acoustics import GmmAcoustics
from lvcsr.acoustic.scorer import score_all, table_scorer
from lvcsr.acoustic.topology import TiedPhones, Transitions
from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lattice.graph import merge_similar, merge_times, prune
from lvcsr.lattice.paths import posteriors
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.model.folder import open_model
from lvcsr.search.alignment import force_align
from lvcsr.search.decoder import Decoder
from lvcsr.search.language_models.expansion import Trigram, expand_trigram
from lvcsr.search.network import bigram_network, sentence_network, with_right_contexts
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree
from tests.search import exact

UNITS = "SIL", "a", "b", "c"
STATES = 30
WIDE = SearchSettings(lm_weight=2.0, word_penalty=0.5, silence_penalty=1.0, lattice_beam=12.0)


def toy(seed):
    """Random tied states, words (one-phone ones, homophones, liaisons) and sentences."""
    random = np.random.default_rng(seed)
    table = random.integers(3, STATES, (4, 4, 4, 4, 3)).astype(np.uint16)
    table[:, :, 0] = 0, 1, 2
    leave = random.uniform(0.2, 0.8, STATES).astype(np.float32)
    transitions = Transitions(np.log1p(-leave), np.log(leave), np.zeros((STATES, 3), np.float32))

    def phones():
        return tuple(random.choice(UNITS[1:], random.integers(1, 4)).tolist())

    lexicon = {f"w{i}": [Pronunciation(phones())] for i in range(5)}
    lexicon["one"] = [Pronunciation(("a",)), Pronunciation(("a", "b"), 0.9, frozenset("ac"))]
    lexicon["same"] = [lexicon["w0"][0], Pronunciation(phones(), 0.3)]
    sentences = (random.choice(list(lexicon), random.integers(1, 6)) for _ in range(25))
    text = "".join(" ".join(sentence) + "\n" for sentence in sentences)
    scores = random.normal(0, 3, (int(random.integers(3, 40)), STATES)).astype(np.float32)
    return scores, lexicon, TiedPhones(UNITS, table), transitions, text


def words_of(result):
    return tuple(result.lattice.words[word] for word in result.lattice.word[result.word_arcs])


def check_both_passes(scores, lexicon, topology, transitions, text, settings, pauses, smoothing):
    bigram = estimate([text], 2, vocabulary=lexicon)
    trigram = estimate([text], 3, vocabulary=lexicon, smoothing=smoothing)
    assert list(bigram.words) == list(trigram.words)
    tree = build_tree(bigram.words, lexicon, topology, None, pauses)
    decoder = Decoder(bigram.words, tree, topology, transitions, 0.01)
    slow = scores, lexicon, topology, transitions

    first = decoder.search(table_scorer(scores), bigram_network(bigram).pronounced(tree), settings)
    score, words = exact.decode(*slow, exact.Bigram(bigram, list(lexicon)), settings, pauses)
    assert first.complete
    assert first.score == pytest.approx(score, abs=0.02)
    assert words_of(first) == words

    graph = merge_times(first.lattice, first.frame, posteriors(first.lattice, 0.1))
    graph = merge_similar(prune(graph, 0, 25))
    network = expand_trigram(graph, Trigram(trigram), slack=len(scores))
    network = with_right_contexts(network.pronounced(tree), tree)
    second = decoder.search(table_scorer(scores), network, settings)
    score, words = exact.decode(*slow, exact.GraphTrigram(trigram, graph), settings, pauses)
    assert second.score == pytest.approx(score, abs=0.02)
    assert words_of(second) == words
    return words


@pytest.mark.parametrize("seed", range(24))
def test_both_passes_return_the_exact_path_and_score(seed):
    pauses = {"": 0.2, "one": 0.05} if seed % 2 else None
    check_both_passes(*toy(seed), WIDE, pauses, "katz" if seed % 3 else "kneser-ney")


def test_both_passes_are_exact_on_real_speech(corpora):
    folder = open_model("en")
    acoustics = GmmAcoustics(folder, replace(folder.presets["balanced"], duration_weight=0))
    utterance = min(read_corpus(corpora / "dev.tsv"), key=lambda u: abs(len(u.text) - 14))
    said = utterance.text.lower().split()
    vocabulary = sorted({*said, "a", "the", "and", "it"})
    text = "".join(f"{a} {b}\n" for a, b in zip(vocabulary, vocabulary[::-1], strict=True))
    pronounced = acoustics.pronounce(vocabulary, {})
    lexicon = {word: ways[:2] for word, ways in pronounced.lexicon.items()}
    scores = score_all(acoustics.encode([read_audio(utterance.audio)], "auto")[0].scorer())
    settings = SearchSettings(lm_weight=12.0, lattice_beam=120.0)
    model = lexicon, acoustics.topology, acoustics.transitions
    words = check_both_passes(scores, *model, text, settings, pronounced.pauses, "katz")
    assert set(said) & set(words)


def test_a_planted_path_comes_back_state_by_state():
    _, lexicon, topology, transitions, _ = toy(0)
    words = list(lexicon)
    lexicon["w1"], lexicon["w2"] = [Pronunciation(("b", "c"))], [Pronunciation(("a",))]
    decoder = Decoder(words, build_tree(words, lexicon, topology), topology, transitions, 0.01)
    in_context = [(1, 0, 2, 3), (2, 2, 3, 1), (3, 3, 1, 0)]  # w1 w2, between silences
    planted = np.repeat([0, 1, 2, *np.ravel([topology.table[c] for c in in_context]), 0, 1, 2], 2)
    scorer = table_scorer(np.where(np.arange(STATES) == planted[:, None], 0.0, -50.0))
    alignment = force_align(decoder, scorer, np.array([1, 2]), [WIDE])
    assert alignment.state.tolist() == planted.tolist()
    assert alignment.unit_frames().tolist() == [0, 6, 12, 18, 24, 30]


def test_words_that_cannot_fit_the_frames_do_not_align():
    scores, lexicon, topology, transitions, _ = toy(1)
    words = list(lexicon)
    decoder = Decoder(words, build_tree(words, lexicon, topology), topology, transitions, 0.01)
    assert force_align(decoder, table_scorer(scores[:8]), np.arange(5), [WIDE]) is None


def test_a_duration_is_added_once_for_each_phone():
    _, _, topology, transitions, _ = toy(2)
    tree = build_tree(["ab"], {"ab": [Pronunciation(("a", "b"))]}, topology)
    scores, network = np.zeros((6, STATES)), sentence_network([0]).pronounced(tree)
    gamma = transitions._replace(duration=np.full((STATES, 3), (2, -0.5, 0.25), np.float32))
    plain, timed = (
        Decoder(["ab"], tree, topology, each, 0.01).search(table_scorer(scores), network, WIDE)
        for each in (transitions, gamma)
    )
    assert timed.score - plain.score == pytest.approx(2 * (2 * np.log(3) - 1.5 + 0.25), abs=1e-4)


def test_the_cap_bounds_the_tokens_where_the_beam_cannot():
    acoustics = GmmAcoustics(folder := open_model("en"), folder.presets["fast"])
    example = Path(__file__).parents[2] / "examples" / "examples.tsv"
    text = "".join(utterance.text + "\n" for utterance in read_corpus(example))
    bigram = estimate([text], 2)
    lexicon = acoustics.pronounce(text.split(), {}).lexicon
    tree = build_tree(bigram.words, lexicon, acoustics.topology)
    decoder = Decoder(bigram.words, tree, acoustics.topology, acoustics.transitions, 0.01)
    hiss = np.random.default_rng(0).normal(0, 2, (200, len(acoustics.transitions.stay)))
    network, kept = bigram_network(bigram).pronounced(tree), []
    for cap in 1e9, 200:
        settings = SearchSettings(beam=40, word_beam=10, max_tokens=cap)
        kept.append(
            decoder.search(table_scorer(hiss), network, settings).counts["tokens_kept"] / 200
        )
    assert kept[1] < 250 and kept[0] > 1000
