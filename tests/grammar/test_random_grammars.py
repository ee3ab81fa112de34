"""Random grammars, each written both as JSGF and as the table of its short sentences."""

import itertools
import math
import random

import numpy as np
import pytest

from lvcsr.errors import InputError
from lvcsr.grammar import unfolding
from lvcsr.grammar.intersection import intersect
from lvcsr.lattice.graph import WordGraph

WORDS, LONGEST = "abc", 4
SENTENCES = ["".join(s) for n in range(LONGEST + 1) for s in itertools.product(WORDS, repeat=n)]


def best_of(entries):
    return dict(sorted(entries, key=lambda entry: entry[1]))


def joined(first, second):
    pairs = itertools.product(first.items(), second.items())
    return best_of((a + b, x + y) for (a, x), (b, y) in pairs if len(a + b) <= LONGEST)


def repeated(table):
    result = table
    for _ in range(LONGEST):
        result = best_of([*table.items(), *joined(result, table).items()])
    return result


def expression(rng, rules, depth):
    """JSGF, a sentence of any length that it allows, and the log-probability of each short one."""
    kind = rng.choice(["word", "rule", *(["then", "or", "or", "[]", "*", "+", "tag"] * depth)])
    if kind == "rule" and rules:
        name = rng.choice(sorted(rules))
        return f"<{name}>", *rules[name]
    if kind in ("word", "rule"):
        word = rng.choice(WORDS)
        return rng.choice([word, word.upper(), f'"{word}"']), word, {word: 0.0}
    text, sentence, table = expression(rng, rules, depth - 1)
    if kind == "then":
        more, ending, endings = expression(rng, rules, depth - 1)
        return f"{text} /* , */\n{more}", sentence + ending, joined(table, endings)
    if kind == "or":
        parts = [(text, sentence, table)]
        parts += [expression(rng, rules, depth - 1) for _ in range(rng.randint(1, 3))]
        weighted = [(rng.randint(1, 5), *part) for part in parts]
        total = sum(weight for weight, *_ in weighted)
        return (
            "(" + "|".join(f"/{weight}/ {own}" for weight, own, _, _ in weighted) + ")",
            rng.choice(parts)[1],
            best_of((s, x + math.log(w / total)) for w, *_, t in weighted for s, x in t.items()),
        )
    return {
        "[]": (f"[{text}]", rng.choice(["", sentence]), table | {"": 0.0}),
        "*": (f"({text})*", sentence * rng.randint(0, 3), repeated(table) | {"": 0.0}),
        "+": (f"({text})+", sentence * rng.randint(1, 3), repeated(table)),
        "tag": (f"{text} {{t}}", sentence, table),
    }[kind]


def random_grammar(seed):
    rng, rules, lines = random.Random(seed), {}, []
    for name in "one", "two", "top":
        text, sentence, table = expression(rng, rules, 3)
        if rng.random() < 0.3:
            text, sentence, table = f"{text} [<{name}>]", sentence * 2, repeated(table)
        rules[name] = sentence, table
        lines.append(f"{'public ' * (name == 'top')}<{name}> = {text};")
    return "#JSGF V1.0;\ngrammar random;\n" + "\n".join(lines), *rules["top"]


@pytest.fixture(params=["plain", "merged and shared"])
def unfolded(request, monkeypatch):
    """The second treats small grammars as long lists are treated."""
    if request.param != "plain":
        monkeypatch.setattr(unfolding, "MAX_ARCS_OF_WORD", 1)
        monkeypatch.setattr(unfolding, "LONG_LIST", 2)


def test_a_grammar_allows_its_sentences_at_their_weights_and_no_others(written, unfolded):
    for seed in range(60):
        text, generated, table = random_grammar(seed)
        grammar = written(text)
        assert grammar.allows(" ".join(generated)), text
        found = {s: x for s in SENTENCES if (x := grammar.logprob(" ".join(s))) is not None}
        assert found == pytest.approx(table, abs=1e-4), text


def test_pass_two_gets_just_the_paths_that_the_grammar_allows(written, unfolded):
    for seed in range(30):
        text, _, table = random_grammar(seed)
        grammar = written(text)
        # Any three words: what merging by time makes of a lattice, at worst.
        source, word = np.divmod(np.arange(3 * len(grammar.words)), len(grammar.words))
        final, window = np.arange(4) == 3, np.zeros((4, 2), int)
        graph = WordGraph(window, final, source, word, source + 1, np.ones(len(word)))
        network = intersect(graph, grammar.unfolding, 0)
        paths = {("", 0): 0.0}
        for _ in range(3):
            paths = best_of(
                ((said + grammar.words[network.word[arc]], network.target[arc]), x + logprob)
                for (said, state), x in paths.items()
                for arc in np.flatnonzero(network.source == state)
                for logprob in [network.logprob[arc]]
            )
        ends = network.states["final"]
        found = best_of((said, x + ends[state]) for (said, state), x in paths.items())
        assert found == pytest.approx({s: x for s, x in table.items() if len(s) == 3}, abs=1e-4)


def test_a_mangled_grammar_is_read_or_refused_with_a_message(written):
    scraps = [*';=|*+<>()[]{}/"\\#. \n\0é', "/*", "<top>", "<x.y>", "import ", "public ", "/1e999/"]
    refused = 0
    for seed in range(40):
        rng, whole = random.Random(seed), random_grammar(seed)[0]
        for _ in range(25):
            text = whole
            for _ in range(rng.randint(1, 3)):
                place = rng.randrange(len(text) + 1)
                scrap = rng.choice(["", rng.choice(scraps), text[rng.randrange(place + 1) : place]])
                text = text[:place] + scrap + text[place + rng.choice([0, 1, 1, 5]) :]
            try:
                written(text).allows("a b")
            except InputError as error:
                assert "grammar.txt" in str(error)
                refused += 1
    assert 500 < refused < 1000
