"""The lexical prefix tree, of units in context.

Node 0 is the top. Its children stand for first sounds and emit nothing; below them each node is
one unit. Pronunciations are numbered in depth-first order, so a node covers a range of them.
Number 0 is silence.

With the tree, a vocabulary of 200,000 words was searched as quickly as one of 20,000.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.topology import FIRST, LAST, MAX_CONTEXTS, MAX_UNITS_IN_WORD, Topology
from lvcsr.errors import InputError
from lvcsr.lattice.lattice import NO_WORD
from lvcsr.lexicon.entries import SILENCE, Lexicon, Pronunciation
from lvcsr.runtime import ragged
from lvcsr.search.fans import build_fans

ANY_CONTEXT = 2**64 - 1

NODE = np.dtype(
    [
        ("children", "u4"),  # the first child; the next node's first child ends the range
        ("end", "u4"),  # one past the last pronunciation below
        ("fan", "u4"),  # the row of its variants; a word's first unit adds the left context
        ("places", "u2"),  # how many of its variants can be alive at once
        ("unit", "u2"),
    ]
)
PRONUNCIATION = np.dtype(
    [
        ("before", "u8"),  # the contexts that may follow
        ("word", "i4"),
        ("logprob", "f4"),
        ("pause", "f4"),  # the log-probability that silence follows
        ("no_pause", "f4"),
        ("first", "u4"),  # the context that it is to the word before
        ("last", "u4"),  # and to the word after
    ]
)


class LexiconTree(NamedTuple):
    nodes: np.ndarray  # NODE, breadth first, and one more that ends the last range
    first_context: np.ndarray  # uint8 by node, for the top's children
    fan_starts: np.ndarray  # row r is variants[fan_starts[r]:fan_starts[r + 1]]
    variants: np.ndarray  # fans.VARIANT
    pronunciations: np.ndarray  # PRONUNCIATION
    unit_starts: np.ndarray  # pronunciation p is units[unit_starts[p]:unit_starts[p + 1]]
    units: np.ndarray
    word_starts: np.ndarray  # word w is said as by_word[word_starts[w]:word_starts[w + 1]]
    by_word: np.ndarray  # in the lexicon's order


def build_tree(
    words: Sequence[str],
    lexicon: Lexicon,
    topology: Topology,
    aliases: Mapping[str, str] | None = None,
    pause_probability: Mapping[str, float] | None = None,
) -> LexiconTree:
    """The tree of those `words` that the lexicon has. A word's id is its place in `words`.

    An alias sounds like the unit that it names, but cross-word rules can tell the two apart.
    `pause_probability` says how often silence follows a word; its key "" serves all others.
    """
    aliases = aliases or {}
    symbol_ids = {name: i for i, name in enumerate([*topology.units, *aliases])}
    symbol_ids[SILENCE] = 0
    unit_of = np.array([*range(len(topology.units)), *(symbol_ids[u] for u in aliases.values())])
    context_of = np.arange(len(unit_of)) * topology.cross_word
    if context_of[-1] >= MAX_CONTEXTS:
        raise InputError(f"{len(unit_of)} phones are too many. Merge rare ones to {MAX_CONTEXTS}.")

    entries = [(NO_WORD, Pronunciation((SILENCE,)))]
    entries += [(i, pron) for i, word in enumerate(words) for pron in lexicon.get(word, ())]
    symbols, starts = _spell(entries, words, symbol_ids)
    records = _describe(entries, symbol_ids, topology.cross_word)
    records["first"] = context_of[symbols[starts[:-1]]]
    records["last"] = context_of[unit_of[symbols[starts[1:] - 1]]]
    if pause_probability:
        usual = pause_probability[""]
        pause = np.array([pause_probability.get(words[word], usual) for word, _ in entries[1:]])
        records["pause"][1:], records["no_pause"][1:] = np.log(pause), np.log1p(-pause)

    units = unit_of[symbols]
    fans = build_fans(topology, unit_of[: context_of[-1] + 1], *units_in_context(units, starts))
    paths = _paths(symbols[starts[:-1]], fans.of_unit, starts)
    order = np.lexsort(paths.T[::-1])
    nodes, keys = _number_nodes(paths[order])
    firsts = slice(1, int(nodes["children"][1]))
    nodes["unit"][firsts] = unit_of[keys[firsts]]
    below = slice(firsts.stop, -1)
    for field, values in ("fan", fans.row), ("places", fans.places), ("unit", fans.unit):
        nodes[field][below] = values[keys[below]]

    word_of = records["word"][order]
    return LexiconTree(
        nodes=nodes,
        first_context=context_of[keys[: firsts.stop]].astype(np.uint8),
        fan_starts=fans.starts.astype(np.uint32),
        variants=fans.variants,
        pronunciations=records[order],
        unit_starts=ragged.starts_of(np.diff(starts)[order]),
        units=units[ragged.gather(starts, order)[1]].astype(np.uint16),
        word_starts=ragged.starts_of_sorted(word_of[1:], len(words)),
        by_word=np.argsort(order)[1:].astype(np.int32),
    )


def units_in_context(units: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, ...]:
    """(position, left, unit, right) of the units of words laid end to end between silences."""
    position = np.zeros(len(units), np.int64)
    position[starts[:-1]] += FIRST
    position[starts[1:] - 1] += LAST
    padded = np.pad(units.astype(np.int64), 1)
    return position, padded[:-2], padded[1:-1], padded[2:]


def _spell(
    entries: list[tuple[int, Pronunciation]], words: Sequence[str], symbol_ids: Mapping[str, int]
) -> tuple[np.ndarray, np.ndarray]:
    symbols: list[int] = []
    for word, pron in entries:
        if not 0 < len(pron.phones) <= MAX_UNITS_IN_WORD:
            raise InputError(
                f"{words[word][:60]!r} has {len(pron.phones)} sounds. "
                f"Give it a pronunciation of 1 to {MAX_UNITS_IN_WORD}."
            )
        try:
            symbols += [symbol_ids[phone] for phone in pron.phones]
        except KeyError as error:
            raise InputError(
                f"{words[word]!r} is said with {error}, which the model lacks. "
                f"Its sounds are {' '.join(symbol_ids)}."
            ) from None
    return np.array(symbols), ragged.starts_of(np.array([len(pron.phones) for _, pron in entries]))


def _describe(
    entries: list[tuple[int, Pronunciation]], symbol_ids: Mapping[str, int], cross_word: bool
) -> np.ndarray:
    masks: dict[frozenset[str] | None, int] = {}
    for before in {pron.before for _, pron in entries}:
        bits = (1 << symbol_ids[name] for name in before or () if name in symbol_ids)
        masks[before] = sum(bits) if cross_word and before is not None else ANY_CONTEXT
    records = np.zeros(len(entries), PRONUNCIATION)
    records["word"] = [word for word, _ in entries]
    records["logprob"] = np.log([max(pron.probability, 1e-20) for _, pron in entries])
    records["before"] = np.array([masks[pron.before] for _, pron in entries], np.uint64)
    return records


def _paths(first_symbols: np.ndarray, fan_of_unit: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """(pronunciations, depth) the keys of the nodes from the top down, padded with -1."""
    owner, index = ragged.gather(starts, np.arange(len(first_symbols)))
    paths = np.full((len(first_symbols), np.diff(starts).max() + 2), -1, np.int32)
    paths[:, 0] = 0
    paths[:, 1] = first_symbols
    paths[owner, index - starts[owner] + 2] = fan_of_unit
    return paths


def _number_nodes(paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes, breadth first, and the key of each, from sorted paths."""
    count = len(paths)
    differs = np.arange(count) == 0
    beginnings, ends, keys = [], [], []
    for depth, column in enumerate(paths.T):
        differs[1:] |= column[1:] != column[:-1]
        edges = np.append(np.flatnonzero(differs), count)
        exists = column[edges[:-1]] >= 0
        beginnings.append(depth * count + edges[:-1][exists])
        ends.append(edges[1:][exists])
        keys.append(column[edges[:-1][exists]])
    beginning = np.concatenate(beginnings)
    nodes = np.zeros(len(beginning) + 1, NODE)
    # A node's first child begins at the same pronunciation, one level down.
    nodes["children"] = np.append(np.searchsorted(beginning, beginning + count), len(beginning))
    nodes["end"][:-1] = np.concatenate(ends)
    return nodes, np.append(np.concatenate(keys), 0)
