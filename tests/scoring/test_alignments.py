import itertools
import random

import jiwer
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

from lvcsr.errors import InputError
from lvcsr.scoring import alignment, long_sequences, networks, score, sequences
from lvcsr.scoring.markup import parse

words = st.lists(st.sampled_from("abc"), max_size=12)


def textbook_steps(reference, hypothesis):
    """The whole table of costs, and in a tie a pairing, then an insertion, then a deletion."""
    table = {(0, 0): (0, "")}
    for i, j in itertools.product(range(len(reference) + 1), range(len(hypothesis) + 1)):
        same = i and j and reference[i - 1] == hypothesis[j - 1]
        moves = [((i - 1, j - 1), 0 if same else 4, "C" if same else "S")]
        moves += [((i, j - 1), 3, "I"), ((i - 1, j), 3, "D")]
        ways = [
            (table[at][0] + cost, table[at][1] + step) for at, cost, step in moves if at in table
        ]
        table[i, j] = min(ways, key=lambda way: way[0], default=(0, ""))
    return table[len(reference), len(hypothesis)][1]


def with_errors(reference, generator, vocabulary, rate=0.15):
    return [
        other
        for word in reference
        for other in (
            generator.choices(vocabulary, k=generator.randrange(3))
            if generator.random() < rate
            else [word]
        )
    ]


@given(st.lists(st.tuples(words, words), min_size=1, max_size=6))
def test_batches_align_as_the_textbook_does(pairs):
    assert sequences.align_sequences(*zip(*pairs, strict=True)) == [
        textbook_steps(*p) for p in pairs
    ]


@pytest.mark.parametrize("block", [3, 16, 1024])
def test_the_band_and_checkpoints_lose_no_tie(monkeypatch, block):
    monkeypatch.setattr(long_sequences, "BLOCK", block)
    generator, pairs = random.Random(block), []
    for _ in range(200):
        reference = generator.choices(range(4), k=generator.randint(0, 100))
        hypothesis = with_errors(reference, generator, range(4), generator.choice([0.05, 0.2, 1]))
        pairs.append(
            (reference, hypothesis[generator.choice([0, 0, 30]) :])[:: generator.choice([1, -1])]
        )
    expected = sequences.align_sequences(*zip(*pairs, strict=True))
    assert [long_sequences.align_long(*map(np.array, pair)) for pair in pairs] == expected


def test_a_long_recording_among_short_utterances(monkeypatch):
    generator, vocabulary = random.Random(0), [f"w{n}" for n in range(200)]
    reference = generator.choices(vocabulary, k=4500)
    references = {"short": "a b", "long": " ".join(reference)}
    hypotheses = {"short": "a", "long": " ".join(with_errors(reference, generator, vocabulary))}
    compiled = score(references, hypotheses)
    distance = Levenshtein.distance(references["long"], hypotheses["long"])
    assert compiled.character_counts == (distance + 2, len(references["long"]) + 3)

    # With an optional word it is a network, and too large a one is cut where the sides agree.
    monkeypatch.setattr(networks, "LARGEST_TABLE", 500**2)
    cut = score({**references, "long": references["long"] + " (uh)"}, hypotheses)
    assert cut.alignments["long"].steps == compiled.alignments["long"].steps + "d"

    monkeypatch.setattr(sequences, "COMPILE_ABOVE", np.inf)
    assert score(references, hypotheses).alignments == compiled.alignments


@given(st.lists(st.tuples(words.filter(bool), words), min_size=1, max_size=5))
def test_unit_costs_equal_jiwer(pairs):
    reference, hypothesis = ([" ".join(pair[side]) for pair in pairs] for side in (0, 1))
    names = list(map(str, range(len(pairs))))
    ours = score(
        *(dict(zip(names, side, strict=True)) for side in (reference, hypothesis)), costs="unit"
    )
    theirs = jiwer.process_words(reference, hypothesis)
    assert (ours.correct, ours.substitutions) == (theirs.hits, theirs.substitutions)
    assert (ours.deletions, ours.insertions) == (theirs.deletions, theirs.insertions)
    assert ours.cer == pytest.approx(100 * jiwer.cer(reference, hypothesis))


@given(st.lists(st.lists(words.map(lambda x: x[:2]), min_size=2, max_size=3), max_size=3), words)
def test_alternations_take_the_best_of_all_their_readings(slots, hypothesis):
    text = " ".join("{ " + " / ".join(" ".join(x) or "@" for x in slot) + " }" for slot in slots)
    best = min(Levenshtein.distance(sum(x, []), hypothesis) for x in itertools.product(*slots))
    assert score({"u": text}, {"u": " ".join(hypothesis)}, costs="unit").errors == best
    assert score({"u": " ".join(hypothesis)}, {"u": text}, costs="unit").errors == best


@pytest.mark.parametrize(
    "reference, hypothesis, steps",
    [
        ("a { b / { c / d } e } f", "a d e f", "CCCC"),
        ("a (uh) b", "a b", "CdC"),
        ("a (uh) b", "a uh b", "CCC"),
        ("a b", "a (uh) b", "CiC"),
        ("a{b c}d and/or", "a{b c}d and/or", "CCC"),
        ("{ a{b / c }", "a{b", "C"),
        ("a{b/c}", "ab", "S"),
        ("{ a}b / c }", "a}b", "C"),
        ("{a/b}c", "a c", "CC"),
        ("a\u00a0b", "a b", "IS"),
        ("write @ home; now", "write home now", "CDSC"),
    ],
)
def test_markup(reference, hypothesis, steps):
    assert (
        score({"u": reference}, {"u": hypothesis}, normalize="none").alignments["u"].steps == steps
    )


@given(st.text("ab {}/@();\\*", max_size=30))
def test_mangled_markup_is_scored_or_refused(text):
    try:
        parse(text, sclite=True)
        report = score({"u": text}, {"u": text})
    except InputError as error:
        assert "never closed" in str(error)
    else:
        assert report.errors == 0


def test_limits(monkeypatch):
    with pytest.raises(InputError, match="'u': braces nest over 50"):
        score({"u": "{ a / " * 5000}, {"u": "a"})
    with pytest.raises(InputError, match="'u': text with alternations"):
        score({"u": "(a) " * 6000}, {"u": "b " * 6000})
    monkeypatch.setattr(alignment, "LONGEST_UTTERANCE", 3)
    with pytest.raises(InputError, match="'u' has over 3 words"):
        score({"u": "a b c d"}, {"u": "a"})
