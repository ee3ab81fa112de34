import math
import random

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from lvcsr.errors import InputError
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lattice.oracle import oracle_errors
from lvcsr.scoring import compare, score
from lvcsr.scoring.markup import Segment
from lvcsr.transcript import Transcript, Word


def transcript(text, confidences=(), **fields):
    words = [Word(word, 0, 1, p) for word, p in zip(text.split(), confidences, strict=False)]
    return Transcript(text=text, words=tuple(words), **fields)


def lattice(words, arcs):
    source, target, word = np.array(sorted(arcs), np.int32).T
    scores = np.zeros(len(arcs))
    return Lattice(words, np.arange(target.max() + 1.0), source, target, word, scores, scores)


def test_pairing_goes_by_id():
    report = score(
        {"a": "one two", "my talk": "three", "lost": "four five", "empty": ""},
        {"empty": "six", "spare": "seven", "My%20Talk": "three", "a": "one too"},
    )
    assert (report.words, report.substitutions, report.deletions, report.insertions) == (5, 1, 2, 1)
    assert (report.missing, report.extra, report.ser) == (("lost",), ("spare",), 75)
    assert report.mistakes == ({("two", "too"): 1}, {"four": 1, "five": 1}, {"six": 1})
    with pytest.raises(InputError, match="'left'.*'right'"):
        score({"left": "a"}, {"right": "a"})


def test_an_empty_reference_counts_its_insertions():
    report = score({"a": "", "b": ""}, {"a": "x y", "b": ""}, vocabulary=[])
    assert (report.insertions, report.wer, report.cer, report.oov.rate) == (2, 200, 300, 0)
    assert (report.interval.low, report.interval.high) == (0, 400)


def test_groups_and_gender():
    references = {
        "1": Segment("a b", "ann", "female"),
        "2": Segment("a b", "bob", "male"),
        "3": Segment("a b", "bob", "male"),
        "4": Segment("a b"),
    }
    recognized = [("a b", "female"), ("a", "female"), ("a b", None), ("", "male")]
    report = score(
        references, {str(n): transcript(x, gender=g) for n, (x, g) in enumerate(recognized, 1)}
    )
    assert {name: x.wer for name, x in report.by_speaker.items()} == {"ann": 0, "bob": 25, "": 100}
    assert report.by_sex["male"] == report.by_speaker["bob"]
    assert (report.gender.utterances, report.gender.accuracy) == (2, 50)


def test_confidence():
    report = score({"u": "a b c lost d"}, {"u": transcript("a x c d", [0.95, 0.25, 0.95, 0.55])})
    assert report.alignments["u"].right == [True, False, True, True]
    entropy = -(3 * math.log(0.75) + math.log(0.25))
    assert report.confidence.nce == pytest.approx(1 + math.log(0.95**2 * 0.75 * 0.55) / entropy)
    assert report.confidence.calibration_error == pytest.approx((0.1 + 0.25 + 0.45) / 4)
    assert score({"u": "a"}, {"u": transcript("a", [1.0])}).confidence.nce is None
    assert score({"u": "a"}, {"u": "a"}).confidence is None


def test_out_of_vocabulary():
    report = score(
        {"u": "see Zyx now or then"},
        {"u": "see six it now or"},
        vocabulary=["SEE", "now", "or", "then"],
    )
    assert (report.errors, report.oov.words, report.oov.rate) == (3, 1, 20)
    assert (report.oov.errors, report.oov.nearby_errors) == (1, 2)


def test_oracle_equals_the_best_of_all_paths():
    generator, words = random.Random(0), ["a", "b", "c", "a b"]
    for _ in range(100):
        spans = [(n, n + 1) for n in range(5)]
        spans += [sorted(generator.sample(range(6), 2)) for _ in range(6)]
        arcs = sorted((*span, generator.randint(NO_WORD, 3)) for span in spans)
        paths = [[[]], [], [], [], [], []]
        for source, target, word in arcs:
            spelling = [] if word == NO_WORD else words[word].split()
            paths[target] += [path + spelling for path in paths[source]]
        reference = generator.choices("abcd", k=generator.randint(0, 6))
        best = min(Levenshtein.distance(reference, path) for path in paths[-1])
        assert oracle_errors(lattice(words, arcs), reference) == best


def test_lattice_words_are_normalized():
    graph = lattice(["A", "hat", "CAT"], [(0, 1, 0), (1, 2, 1), (1, 2, 2), (2, 3, NO_WORD)])
    report = score({"u": "A cat sat."}, {"u": transcript("A hat", lattice=graph)})
    assert (report.errors, report.oracle.errors, report.oracle.density) == (2, 1, 1)


def with_errors(errors, speakers):
    """A report with so many errors in each utterance of 20 words."""
    references = {str(n): Segment("a " * 20, speaker) for n, speaker in enumerate(speakers)}
    return score(references, {str(n): "b " * x + "a " * (20 - x) for n, x in enumerate(errors)})


def test_the_interval_is_as_wide_as_speakers_differ():
    rates = np.random.default_rng(0).integers(0, 11, 60)
    by_speaker = with_errors(rates.repeat(4), [f"s{n // 4}" for n in range(240)]).interval
    alone = with_errors(rates.repeat(4), [""] * 240).interval
    normal = 2 * 1.96 * (5 * rates).std() / math.sqrt(60)
    assert (by_speaker.by, by_speaker.units, alone.by) == ("speaker", 60, "utterance")
    assert by_speaker.high - by_speaker.low == pytest.approx(normal, rel=0.1)
    assert alone.high - alone.low == pytest.approx(normal / 2, rel=0.1)
    assert with_errors(rates.repeat(4), ["one"] * 240).interval == alone


def test_pairing_finds_a_gain_that_separate_intervals_hide():
    errors, speakers = np.random.default_rng(0).integers(3, 18, 30), [f"s{n}" for n in range(30)]
    gains = np.arange(30) % 2
    gains[7] = 3
    first, second = with_errors(errors, speakers), with_errors(errors - gains, speakers)
    comparison = compare(first, second)
    assert second.interval.high > first.interval.low
    assert comparison.interval.low < comparison.difference < comparison.interval.high < 0
    assert comparison.difference == pytest.approx(-5 * gains.mean())
    assert comparison.p_value < 0.01 and comparison.matched_pairs.p_value < 0.01
    assert comparison.changes[0] == ("7", errors[7], errors[7] - 3)

    same = compare(first, first)
    assert (same.difference, same.p_value, same.matched_pairs.p_value) == (0, 1, 1)
    with pytest.raises(InputError, match="other utterances"):
        compare(first, with_errors([1], ["s"]))
