"""Growing the product of the lexicon tree and the network, and putting tokens on it."""

import numpy as np

from lvcsr.acoustic.lanes import LANES, largest, load, maximum, spread
from lvcsr.acoustic.topology import STATES
from lvcsr.compiled import FLOOR, inlined, step
from lvcsr.search.network import SearchNetwork, first_arc_from
from lvcsr.search.tree import LexiconTree
from lvcsr.search.workspace import LEAF, NONE, Workspace


@inlined
def _add_branch(
    space: Workspace, tree: LexiconTree, node: int, first_arc: int, end_arc: int, lookahead: float
) -> None:
    progress = space.progress[0]
    if progress.branches == len(space.branches):
        progress.full = 1
        return
    branch = space.branches[progress.branches]
    progress.branches += 1
    branch.node, branch.fan, branch.unit = node, tree.nodes[node].fan, tree.nodes[node].unit
    branch.first_arc, branch.end_arc, branch.lookahead = first_arc, end_arc, lookahead
    branch.children = LEAF if tree.nodes[node].children == tree.nodes[node + 1].children else NONE
    branch.slots, branch.child_count = NONE, 0


@step
def plant(space: Workspace, tree: LexiconTree, network: SearchNetwork, state: int) -> None:
    """Give a state its top branch and its silence."""
    space.top_branch[state] = space.progress[0].branches
    _add_branch(space, tree, 0, network.arc_starts[state], network.arc_starts[state + 1], 0.0)
    silence = np.int64(tree.nodes[1].children)
    _add_branch(space, tree, silence, NONE, state, 0.0)


@step
def grow(
    space: Workspace, tree: LexiconTree, network: SearchNetwork, lm_weight: float, parent: int
) -> None:
    """Add the children under which the parent's state has any word, the most promising first."""
    branch, progress = space.branches[parent], space.progress[0]
    first = progress.branches
    node, arc = np.int64(tree.nodes[branch.node].children), np.int64(branch.first_arc)
    while arc < branch.end_arc:
        while tree.nodes[node].end <= network.pronunciation[arc]:
            node += 1
        first_arc, arc = arc, first_arc_from(network, arc + 1, branch.end_arc, tree.nodes[node].end)
        best = _largest(network.with_variant, first_arc, arc)
        _add_branch(space, tree, node, first_arc, arc, lm_weight * best)
    spare = progress.branches
    if spare == len(space.branches):
        progress.full = 1
        return
    branch.children, branch.child_count = first, spare - first
    for child in range(first + 1, spare):  # insertion sort: most lists are very short
        space.branches[spare] = space.branches[child]
        place = child
        while (
            place > first and space.branches[place - 1].lookahead < space.branches[spare].lookahead
        ):
            space.branches[place] = space.branches[place - 1]
            place -= 1
        space.branches[place] = space.branches[spare]


@inlined
def _largest(values: np.ndarray, first: int, end: int) -> np.float32:
    """Near the top of the tree a range holds thousands of arcs, so its middle goes by vectors."""
    best = np.float32(FLOOR)
    if end - first >= 2 * LANES:
        lanes = spread(best)
        for row in range(first // LANES + 1, end // LANES):
            lanes = maximum(lanes, load(values, row))
        best = largest(lanes)
        for i in range(LANES):
            best = max(best, values[first + i], values[end - 1 - i])
        return best
    for i in range(first, end):
        best = max(best, values[i])
    return best


@inlined
def enter(
    space: Workspace, tree: LexiconTree, index: int, left: int, score: float, origin: int, t: int
) -> None:
    """Offer a path to each variant of a branch that suits the left context, to start at frame t."""
    branch, progress = space.branches[index], space.progress[0]
    if branch.slots == NONE:
        places = tree.nodes[branch.node].places
        if progress.slots + places > len(space.slots):
            progress.full = 1
            return
        branch.slots = progress.slots
        progress.slots += places
        for free in range(branch.slots, progress.slots):
            space.slots[free] = NONE
    row = np.uint32(branch.fan + left)
    for number in range(tree.fan_starts[row], tree.fan_starts[row + 1]):
        variant = tree.variants[number]
        slot = np.uint32(branch.slots + np.int64(variant.place))
        if space.slots[slot] == NONE:
            if progress.tokens == len(space.tokens):
                progress.full = 1
                return
            space.slots[slot] = progress.tokens
            token = space.tokens[np.uint64(progress.tokens)]
            progress.tokens += 1
            token.branch, token.variant, token.slot = index, number, slot
            token.first_exit, token.unit = variant.first_exit, branch.unit
            for i in range(STATES):
                token.states[i], token.score[i + 1] = variant.states[i], FLOOR
        else:
            token = space.tokens[np.uint32(space.slots[slot])]
            if token.score[0] >= score:
                continue
        token.score[0], token.origin[0], token.entered[0] = score, origin, t
