"""What one search is given."""

from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.scorer import LookAhead
from lvcsr.acoustic.topology import Transitions
from lvcsr.runtime.compiled import inlined
from lvcsr.search.network import SearchNetwork
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import LexiconTree


class Search(NamedTuple):
    """Everything that a search reads."""

    tree: LexiconTree
    network: SearchNetwork
    transitions: Transitions
    look_ahead: LookAhead  # `entering` is weighted; `within` may be one row for all frames
    settings: SearchSettings


@inlined
def acoustic_loss(search: Search, state: int, t: int) -> np.float32:
    """The weighted acoustic look-ahead of a path that is in this state at frame t."""
    within = search.look_ahead.within
    row = np.uint64(max(min(t, len(within) - 1), 0))
    return np.float32(search.settings.look_ahead_weight) * within[row, state]
