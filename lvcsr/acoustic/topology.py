"""HMM topology and state tying: the states of a unit in context, and their transitions."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

STATES = 3  # in a unit, left to right
# Where a unit stands in its word. The two bits say "first" and "last".
INSIDE, FIRST, LAST, ALONE = range(4)
MAX_UNITS_IN_WORD = 100
MAX_CONTEXTS = 64  # a set of contexts is one 64-bit mask


class Transitions(NamedTuple):
    """Log-probabilities by state."""

    stay: np.ndarray  # (states,) float32
    leave: np.ndarray  # (states,) float32
    # (states, 3) float32, read at a unit's middle state: d frames in it add a log(d) + b d + c.
    duration: np.ndarray


class Topology(Protocol):
    """Unit 0 is silence."""

    @property
    def units(self) -> tuple[str, ...]: ...

    @property
    def cross_word(self) -> bool:
        """Whether a word's first and last units depend on the neighbouring words."""

    def hmms(
        self, position: np.ndarray, left: np.ndarray, unit: np.ndarray, right: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For arrays of one shape: the (..., STATES) states, and the first that may end a unit."""


@dataclass(frozen=True)
class TiedPhones:
    """Three-state phones whose states are shared between contexts."""

    units: tuple[str, ...]
    table: np.ndarray  # (position, left, phone, right, STATES) uint16, the tied state
    cross_word: bool = True

    def hmms(
        self, position: np.ndarray, left: np.ndarray, unit: np.ndarray, right: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.table[position, left, unit, right], np.full(unit.shape, STATES - 1)

    @classmethod
    def context_free(cls, units: tuple[str, ...]) -> "TiedPhones":
        """State 3 p + i is state i of phone p, wherever it stands."""
        count = len(units)
        states = np.arange(count * STATES, dtype=np.uint16).reshape(count, 1, STATES)
        return cls(units, np.broadcast_to(states, (4, count, count, count, STATES)).copy())
