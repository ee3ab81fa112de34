"""Lattice generation: from the word ends of a search to the arcs of its lattice.

A tree keeps only the best predecessor of a word, which would starve the lattice. So each word is
linked to every lattice node at its first frame that offers the same context, with that node's
own language score. Working backwards, only words within the lattice beam are ever linked.
"""

import numpy as np

from lvcsr.runtime.compiled import FLOOR, inlined, kernel
from lvcsr.search.network import NO_STATE, SearchNetwork, first_arc_from
from lvcsr.search.problem import Search
from lvcsr.search.workspace import NONE, Workspace

LINK = np.dtype(
    [
        ("source", "i4"),
        ("target", "i4"),
        ("pronunciation", "i8"),
        ("acoustic", "f8"),
        ("language", "f8"),
    ]
)


@kernel
def link_words(
    search: Search,
    space: Workspace,
    frame_starts: np.ndarray,
    to_end: np.ndarray,
    cutoff: float,
    links: np.ndarray,
) -> int:
    """Write the links on paths that score above `cutoff`. Returns how many, or NONE if too many.

    `frame_starts` gives the nodes of each frame. `to_end` is the best score from each node
    to the end: FLOOR on entry, except at the final ones.
    """
    network, settings, count = search.network, search.settings, 0
    for target in range(len(to_end) - 1, 0, -1):
        lattice_node = space.lattice_nodes[target]
        index = np.int64(lattice_node.word_ends) if to_end[target] > FLOOR else NONE
        while index != NONE:
            word_end = space.word_ends[index]
            origin = space.lattice_nodes[word_end.origin]
            skip = word_end.score + to_end[target] < cutoff and word_end.score < lattice_node.score
            if skip or _is_repeat(space, lattice_node.word_ends, index):
                index = np.int64(word_end.previous)
                continue
            silence = word_end.arc == NONE
            penalty = 0.0 if silence else settings.word_penalty
            searched = 0.0 if silence else _logprob_of_arc(network, origin.state, word_end.arc)
            acoustic = word_end.score - origin.score - settings.lm_weight * searched + penalty
            onward = acoustic - penalty + to_end[target]
            first = np.uint64(search.tree.pronunciations[word_end.pronunciation].first)
            for source in range(frame_starts[origin.frame], frame_starts[origin.frame + 1]):
                before = space.lattice_nodes[source]
                own = (
                    source == word_end.origin
                )  # always linked, so that no node is left unreachable
                if before.score + onward < cutoff and not own:
                    continue
                if not before.right_contexts >> first & np.uint64(1):
                    continue
                if silence:
                    language = 0.0 if before.state == lattice_node.state else FLOOR
                elif before.left != origin.left:
                    continue
                else:
                    language = _logprob(
                        network, before.state, word_end.pronunciation, lattice_node.state
                    )
                rest = settings.lm_weight * language + onward
                if before.score + rest < cutoff and not own:
                    continue
                if count == len(links):
                    return NONE
                link = links[count]
                count += 1
                link.source, link.target, link.pronunciation = (
                    source,
                    target,
                    word_end.pronunciation,
                )
                link.acoustic, link.language = acoustic, language
                to_end[source] = max(to_end[source], rest)
            index = np.int64(word_end.previous)
    return count


@inlined
def _is_repeat(space: Workspace, other: int, index: int) -> bool:
    """Whether the same word reached this node from the same frame and context, and better."""
    word_end = space.word_ends[index]
    origin = space.lattice_nodes[word_end.origin]
    while other != NONE:
        rival = space.word_ends[other]
        if rival.pronunciation == word_end.pronunciation and (rival.score, other) > (
            word_end.score,
            index,
        ):
            start = space.lattice_nodes[rival.origin]
            if start.frame == origin.frame and start.left == origin.left:
                return True
        other = rival.previous
    return False


@inlined
def _logprob_of_arc(network: SearchNetwork, state: int, arc: int) -> float:
    """What the search paid to take an arc from a state, with any back-off on the way."""
    logprob = np.float64(network.logprob[arc])
    while not network.arc_starts[state] <= arc < network.arc_starts[state + 1]:
        logprob += network.states[state].backoff
        state = network.states[state].backoff_state
    return logprob


@inlined
def _logprob(network: SearchNetwork, state: int, pronunciation: int, target: int) -> float:
    """The log-probability of going from a state to `target` by this word, or FLOOR."""
    logprob = 0.0
    while state != NO_STATE:
        end = network.arc_starts[state + 1]
        low = first_arc_from(network, network.arc_starts[state], end, pronunciation)
        while low < end and network.pronunciation[low] == pronunciation:
            if network.target[low] == target:
                return logprob + network.logprob[low]
            low += 1
        logprob += network.states[state].backoff
        state = network.states[state].backoff_state
    return FLOOR
