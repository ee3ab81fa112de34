"""The records that one search fills. They are allocated beforehand, never in the frame loop."""

from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.topology import STATES

NONE = -1

# A node of the lexicon tree as one network state sees it. Branches are grown as the search reaches
# them and kept for the utterance, which makes them the cache of language model look-ahead.
BRANCH = np.dtype(
    [
        ("lookahead", "f4"),  # the best weighted log-probability among the words below
        ("fan", "u4"),
        ("slots", "i4"),  # where its variants note their live tokens, or NONE
        ("unit", "u2"),
        ("child_count", "u2"),
        ("children", "i4"),  # the first child branch, NONE if not yet grown, LEAF if there is none
        ("node", "u4"),
        ("first_arc", "i4"),  # the state's arcs below this node
        ("end_arc", "i4"),  # (a state's silence has no arcs: it has the state here, and NONE above)
    ]
)
LEAF = -2

# One active HMM. Item 0 of each field is the path waiting to enter; 1 to 3 are those in its states.
TOKEN = np.dtype(
    [
        ("score", "f4", (STATES + 1,)),  # with look-ahead, relative to the last frame's best
        ("origin", "i4", (STATES + 1,)),  # the lattice node where the word began
        ("entered", "i2", (STATES + 1,)),  # the frame at which the unit began
        ("states", "u2", (STATES,)),
        ("first_exit", "u2"),
        ("best", "f4"),  # with the acoustic look-ahead too
        ("branch", "u4"),
        ("variant", "u4"),
        ("slot", "u4"),
    ]
)
MAX_FRAMES = 2**15 - 1

# A word-end hypothesis.
WORD_END = np.dtype(
    [
        ("score", "f8"),
        ("right_contexts", "u8"),  # the contexts that may follow
        ("pronunciation", "i4"),
        ("arc", "i4"),  # NONE for silence
        ("state", "i4"),  # where the arc leads
        ("origin", "i4"),
        ("pruning_score", "f4"),  # what it is pruned by: the score with the acoustic look-ahead
        ("previous", "i4"),  # the word end before it at the same lattice node, or NONE
    ]
)

# Where word ends with the same future recombine, and the next words start. A node of the lattice.
LATTICE_NODE = np.dtype(
    [
        ("score", "f8"),
        ("right_contexts", "u8"),
        ("frame", "i4"),  # the next word's first frame
        ("state", "i4"),
        ("left", "i4"),  # the context that it gives the next word
        ("word_ends", "i4"),  # the last one, or NONE
        ("sibling", "i8"),  # the lattice node before it with the same state, or NONE
    ]
)

PROGRESS = np.dtype(
    [
        ("offset", "f8"),  # what has been taken out of the tokens' scores
        *((name, "i8") for name in ("tokens", "branches", "slots", "word_ends", "lattice_nodes")),
        ("full", "i8"),  # 1 once any array has run out of room
        ("tokens_scored", "i8"),
        ("tokens_kept", "i8"),
        ("word_ends_seen", "i8"),
    ]
)


class Workspace(NamedTuple):
    progress: np.ndarray  # (1,) PROGRESS: how much of each array is in use
    tokens: np.ndarray
    branches: np.ndarray
    slots: np.ndarray  # int32, a token or NONE
    word_ends: np.ndarray
    lattice_nodes: np.ndarray
    histogram: np.ndarray  # int32
    top_branch: np.ndarray  # int32 by state, or NONE; the next branch is the state's silence
    last_lattice_node: np.ndarray  # int32 by state, or NONE


def new_workspace(size: int) -> Workspace:
    """Room for `size` branches. Pages that a search never touches take no memory."""
    by_state = np.zeros(0, np.int32)
    return Workspace(
        np.zeros(1, PROGRESS),
        _aligned(size // 16, TOKEN),
        _aligned(size, BRANCH),
        np.empty(size * 2, np.int32),
        np.empty(size // 2, WORD_END),
        np.empty(size // 2, LATTICE_NODE),
        np.zeros(128, np.int32),
        by_state,
        by_state,
    )


def cleared(space: Workspace, states: int) -> Workspace:
    """The same memory, ready for a search through a network of `states` states."""
    nothing = np.full(states, NONE, np.int32)
    return space._replace(
        progress=np.zeros(1, PROGRESS), top_branch=nothing, last_lattice_node=nothing.copy()
    )


def _aligned(count: int, record: np.dtype) -> np.ndarray:
    """Records that do not straddle cache lines."""
    memory = np.empty(count * record.itemsize + 64, np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + count * record.itemsize].view(record)
