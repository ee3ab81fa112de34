"""Cross-word triphones: the fan-in or fan-out of HMMs for a word's first or last unit.

A unit inside a word has one variant. A first unit has a row of variants for each left context, and
a last unit has one variant for each set of right contexts that tie to the same states.
"""

from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.topology import FIRST, INSIDE, LAST, STATES, Topology
from lvcsr.runtime import ragged

VARIANT = np.dtype(
    [
        ("right_contexts", "u8"),  # the right contexts that it stands for, as a mask
        ("states", "u2", (STATES,)),
        ("first_exit", "u2"),  # the first state from which the unit may be left
        ("place", "u8"),  # equal variants of one fan have one place, where their paths recombine
    ]
)


class Fans(NamedTuple):
    of_unit: np.ndarray  # the fan of each unit that was given
    row: np.ndarray  # by fan: its first row
    places: np.ndarray  # by fan
    unit: np.ndarray  # by fan
    starts: np.ndarray  # by row
    variants: np.ndarray  # VARIANT


def build_fans(
    topology: Topology,
    context_units: np.ndarray,
    position: np.ndarray,
    left: np.ndarray,
    unit: np.ndarray,
    right: np.ndarray,
) -> Fans:
    """The distinct fans of these units in context. `context_units` is the unit of each context."""
    left, right = np.where(position & FIRST, 0, left), np.where(position & LAST, 0, right)
    key = (left << 32) + (unit << 16) + right
    inside = position == INSIDE
    key[inside] = _hmm_keys(topology, position[inside], left[inside], unit[inside], right[inside])
    # Silence ignores its neighbours, so it is a fan of one that any word may follow.
    position = np.where((unit == 0) & (position == FIRST + LAST), 4, position)
    _, example, of_unit = np.unique(position << 56 | key, return_index=True, return_inverse=True)
    position, left, unit, right = position[example], left[example], unit[example], right[example]

    # One line for each fan, left context and right context.
    contexts = len(context_units)
    fans_left, fans_right = (position & FIRST > 0) | (position == 4), position & LAST > 0
    row_starts = ragged.starts_of(np.where(fans_left, contexts, 1))
    fan_of_row, row = ragged.gather(row_starts, np.arange(len(example)))
    line_starts = ragged.starts_of(np.where(fans_right[fan_of_row], contexts, 1))
    row, line = ragged.gather(line_starts, row)
    fan = fan_of_row[row]
    left_context, right_context = row - row_starts[fan], line - line_starts[row]
    hmm = _hmm_keys(
        topology,
        np.minimum(position, FIRST + LAST)[fan],
        np.where(fans_left[fan], context_units[left_context], left[fan]),
        unit[fan],
        np.where(fans_right[fan], context_units[right_context], right[fan]),
    )

    # Silence to the right stays apart, so that the probability of a pause can be added.
    hmm = hmm << 1 | (right_context == 0)
    order = np.lexsort((hmm, row))
    row, hmm, fan = row[order], hmm[order], fan[order]
    firsts = np.flatnonzero(np.diff(row, prepend=-1) | np.diff(hmm, prepend=-1))
    right_contexts = np.bitwise_or.reduceat(
        np.uint64(1) << right_context[order].astype(np.uint64), firsts
    )
    row, hmm, fan = row[firsts], hmm[firsts] >> 1, fan[firsts]
    right_contexts[~fans_right[fan]] = 2**64 - 1

    variants = np.zeros(len(firsts), VARIANT)
    variants["right_contexts"] = right_contexts
    variants["states"] = hmm[:, None] >> 16 * np.arange(STATES) & 0xFFFF
    variants["first_exit"] = hmm >> 16 * STATES
    variants["place"], places = _places(fan, hmm, right_contexts)
    starts = ragged.starts_of_sorted(row, row_starts[-1])
    return Fans(of_unit, row_starts[:-1], places, unit, starts, variants)


def _hmm_keys(topology: Topology, *in_context: np.ndarray) -> np.ndarray:
    """Each HMM as one number: 16 bits for each state, and above them its first exit."""
    states, first_exit = topology.hmms(*in_context)
    parts = np.column_stack([states, first_exit]).astype(np.int64)
    return (parts << 16 * np.arange(STATES + 1)).sum(axis=1)


def _places(
    fan: np.ndarray, hmm: np.ndarray, right_contexts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The place of each variant within its fan, and the number of places in each fan."""
    order = np.lexsort((right_contexts, hmm, fan))
    new = np.zeros(len(fan), bool)
    for column in fan[order], hmm[order], right_contexts[order]:
        new |= np.append(True, column[1:] != column[:-1])
    places = np.bincount(fan[order][new])
    place = np.empty(len(fan), np.int64)
    place[order] = np.cumsum(new) - 1
    return place - ragged.starts_of(places)[fan], places
