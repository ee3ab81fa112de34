"""From a grammar's file to its words and automaton. Those of a large one are cached."""

import marshal
import sys
from collections.abc import Collection, Container, Sequence
from pathlib import Path

import numpy as np

from lvcsr.grammar.automaton import Automaton, Node, build_nodes
from lvcsr.grammar.reading import grammar_files, read_grammar
from lvcsr.grammar.tokens import spoken_forms
from lvcsr.runtime.cache import Arrays, cached_arrays, fingerprint

WORTH_CACHING = 50_000  # bytes


def load_automaton(
    path: str | Path, language: str, dictionary: Collection[str], names: Sequence[str] = ()
) -> tuple[list[str], Automaton]:
    """The grammar's words, sorted, and its automaton over their places in that list."""

    def packed() -> Arrays:
        built = _build(path, language, dictionary, names)
        return {"all": np.frombuffer(marshal.dumps(built), np.uint8)}

    files = grammar_files(path) if Path(path).is_file() else []  # a pipe can be read only once
    if sum(file.stat().st_size for file in files) < WORTH_CACHING:
        words, nodes, entries = _build(path, language, dictionary, names)
    else:
        contents = [(file.name, fingerprint(file)) for file in files]
        key = contents, language, sorted(dictionary), sys.version
        words, nodes, entries = marshal.loads(cached_arrays("rules", key, packed)["all"].data)
    return words, Automaton(str(path), nodes, entries)


def _build(
    path: str | Path, language: str, dictionary: Container[str], names: Sequence[str]
) -> tuple[list[str], list[Node], list[int]]:
    grammar = read_grammar(path, names)
    forms = spoken_forms(grammar.tokens, language, dictionary)
    words = sorted({word for form in forms.values() for word in form})
    ids = {word: number for number, word in enumerate(words)}
    spoken = {token: [ids[word] for word in form] for token, form in forms.items()}
    return words, *build_nodes(grammar, spoken)
