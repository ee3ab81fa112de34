"""On-the-fly composition of the lexicon tree with the network, and putting tokens on it."""

import numpy as np

from lvcsr.acoustic.topology import STATES
from lvcsr.runtime.compiled import FLOOR, inlined, step
from lvcsr.runtime.simd import largest_between
from lvcsr.search.network import SearchNetwork, first_arc_from
from lvcsr.search.problem import Search, acoustic_loss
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
    """Add the children under which the parent's state has any word, the best look-ahead first."""
    branch, progress = space.branches[parent], space.progress[0]
    first = progress.branches
    node, arc = np.int64(tree.nodes[branch.node].children), np.int64(branch.first_arc)
    while arc < branch.end_arc:
        while tree.nodes[node].end <= network.pronunciation[arc]:
            node += 1
        first_arc, arc = arc, first_arc_from(network, arc + 1, branch.end_arc, tree.nodes[node].end)
        best = largest_between(network.with_variant, first_arc, arc)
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
def _wanted_right_contexts(network: SearchNetwork, space: Workspace, index: int) -> np.uint64:
    """The right contexts of a branch that lead anywhere."""
    branch = space.branches[index]
    if not len(network.right_contexts) or branch.children != LEAF or branch.first_arc == NONE:
        return ~np.uint64(0)
    wanted = np.uint64(0)
    for arc in range(branch.first_arc, branch.end_arc):
        wanted |= network.right_contexts[network.target[arc]]
    return wanted


@inlined
def enter(
    search: Search,
    space: Workspace,
    index: int,
    left: int,
    score: float,
    origin: int,
    threshold: float,
    t: int,
) -> None:
    """Offer a path to each variant of a branch that suits its contexts, to start at frame t."""
    tree, branch, progress = search.tree, space.branches[index], space.progress[0]
    if branch.slots == NONE:
        places = tree.nodes[branch.node].places
        if progress.slots + places > len(space.slots):
            progress.full = 1
            return
        branch.slots = progress.slots
        progress.slots += places
        for free in range(branch.slots, progress.slots):
            space.slots[free] = NONE
    row, wanted = np.uint32(branch.fan + left), _wanted_right_contexts(search.network, space, index)
    for number in range(tree.fan_starts[row], tree.fan_starts[row + 1]):
        variant = tree.variants[number]
        hopeless = score - acoustic_loss(search, variant.states[0], t - 1) < threshold
        if hopeless or not variant.right_contexts & wanted:
            continue
        slot = np.uint32(branch.slots + np.int64(variant.place))
        if space.slots[slot] == NONE:
            if progress.tokens == len(space.tokens):
                progress.full = 1
                return
            space.slots[slot] = progress.tokens
            token = space.tokens[np.uint64(progress.tokens)]
            progress.tokens += 1
            token.branch, token.variant, token.slot = index, number, slot
            token.first_exit = variant.first_exit
            for i in range(STATES):
                token.states[i], token.score[i + 1] = variant.states[i], FLOOR
        else:
            token = space.tokens[np.uint32(space.slots[slot])]
            if token.score[0] >= score:
                continue
        token.score[0], token.origin[0], token.entered[0] = score, origin, t
