"""Oracle error: the fewest word errors that any path through a lattice makes."""

from collections.abc import Sequence

import numpy as np

from lvcsr.errors import InputError
from lvcsr.jit import cached_njit
from lvcsr.lattice.lattice import NO_WORD, Lattice

_UNREACHED = 1 << 30


def oracle_errors(lattice: Lattice, reference: Sequence[str]) -> int:
    """The least edit distance between `reference` and the words of a complete path.

    Words are compared as they are spelled. A spelling with spaces counts as several words.
    """
    nodes = len(lattice.time)
    source, target = np.array(lattice.source, np.int64), np.array(lattice.target, np.int64)
    ordered = np.all(np.diff(source) >= 0) and np.all((source >= 0) & (source < target))
    if not nodes or not ordered or np.any(target >= nodes) or len(lattice.word) != len(source):
        raise ValueError("the lattice's arcs must be sorted by source and lead to higher nodes")

    ids = {word: number for number, word in enumerate(reference)}
    used, spelling = np.unique(lattice.word, return_inverse=True)
    spellings = [[] if word == NO_WORD else lattice.words[word].split() for word in used]
    first = np.cumsum([0, *map(len, spellings)])
    words = np.array([ids.get(word, -1) for parts in spellings for word in parts], np.int64)
    said = np.array([ids[word] for word in reference], np.int64)
    errors = _least_errors(nodes, source, target, first[spelling], first[spelling + 1], words, said)
    if errors >= _UNREACHED:
        raise InputError("no path leads from the lattice's start to its end. Write it again.")
    return int(errors)


@cached_njit
def _least_errors(
    nodes: int,
    source: np.ndarray,
    target: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    words: np.ndarray,
    said: np.ndarray,
) -> int:
    """Arc `a` spells `words[first[a]:last[a]]`. A node's row has the errors for each prefix."""
    size = len(said) + 1
    nothing = np.empty(0, np.int64)
    rows = [nothing for _ in range(nodes)]
    rows[0] = np.arange(size)
    row = np.empty(size, np.int64)
    for arc in range(len(source)):
        if arc and source[arc] != source[arc - 1]:
            rows[source[arc - 1]] = nothing  # a long recording's rows would not fit all at once
        before = rows[source[arc]]
        if not len(before):
            continue
        for i in range(size):
            row[i] = before[i]
        for word in words[first[arc] : last[arc]]:
            diagonal = row[0]
            row[0] += 1
            for i in range(1, size):
                paired = diagonal + (word != said[i - 1])
                diagonal = row[i]
                row[i] = min(paired, diagonal + 1, row[i - 1] + 1)
        after = rows[target[arc]]
        if not len(after):
            rows[target[arc]] = row.copy()
        for i in range(len(after)):
            after[i] = min(after[i], row[i])
    return rows[-1][-1] if len(rows[-1]) else _UNREACHED
