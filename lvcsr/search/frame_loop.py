"""The frame-synchronous Viterbi beam search by token passing, as a short list of phases."""

import numpy as np

from lvcsr.acoustic.scorer import Scorer, state_score
from lvcsr.acoustic.topology import STATES
from lvcsr.runtime.compiled import FLOOR, inlined, kernel, step
from lvcsr.search.branches import enter, grow, plant
from lvcsr.search.network import NO_STATE
from lvcsr.search.problem import Search, acoustic_loss
from lvcsr.search.settings import SearchSettings
from lvcsr.search.workspace import LEAF, NONE, Workspace

_LOGS = np.log(np.arange(1024).clip(1)).astype(np.float32)  # of durations, in frames


@kernel
def run_frames(search: Search, scorer: Scorer, space: Workspace) -> None:
    """Fill the workspace with the lattice nodes of an utterance, and the word ends at them."""
    progress = space.progress[0]
    start = space.lattice_nodes[0]
    start.score, start.frame, start.state, start.left = 0.0, 0, search.network.start, 0
    start.right_contexts, start.word_ends, start.sibling = ~np.uint64(0), NONE, NONE
    progress.lattice_nodes = 1
    new_lattice_nodes, threshold, best = np.int64(0), -1e9, np.float32(0)
    for t in range(scorer.frames):
        _start_words(search, space, new_lattice_nodes, threshold, t)
        best = _advance(search, scorer, space, best, t)
        if progress.full or best < FLOOR / 2:
            return
        last = t == scorer.frames - 1  # any path that can end now is worth keeping
        threshold = FLOOR / 2 if last else _prune(space, best, search.settings)
        new_word_ends, new_lattice_nodes = progress.word_ends, progress.lattice_nodes
        _leave_units(search, space, threshold, t + 1)
        _join_word_ends(search, space, new_word_ends, last, t + 1)


@step
def _advance(search: Search, scorer: Scorer, space: Workspace, shift: float, t: int) -> np.float32:
    """One Viterbi step in every token. Returns the best score."""
    progress, transitions = space.progress[0], search.transitions
    progress.offset += shift
    progress.tokens_scored += progress.tokens
    best = np.float32(FLOOR)
    for index in range(progress.tokens):
        token = space.tokens[index]
        token_best = np.float32(FLOOR)
        for i in range(STATES, 0, -1):
            state = token.states[i - 1]
            staying, arriving = token.score[i] + transitions.stay[state], token.score[i - 1]
            if i > 1:
                arriving += transitions.leave[token.states[i - 2]]
            source = np.uint64(i - (arriving > staying))
            token.origin[i], token.entered[i] = token.origin[source], token.entered[source]
            token.score[i] = max(staying, arriving) + (state_score(scorer, state, t) - shift)
            token_best = max(token_best, token.score[i] - acoustic_loss(search, state, t))
        token.score[0], token.best = FLOOR, token_best
        best = max(best, token_best)
    return best


@inlined
def _count(histogram: np.ndarray, behind: float, beam: float) -> None:
    histogram[np.uint64(min(behind / beam, 1.0) * (len(histogram) - 1))] += 1


@step
def _narrowed(histogram: np.ndarray, beam: float, cap: float) -> float:
    """Histogram pruning: the beam that keeps about `cap` of those counted. Clears the counts."""
    kept, narrowed = 0, beam
    for index in range(len(histogram)):
        kept += histogram[index]
        histogram[index] = 0
        if kept > cap:
            narrowed = min(narrowed, beam * (index + 1) / (len(histogram) - 1))
    return narrowed


@step
def _prune(space: Workspace, best: float, settings: SearchSettings) -> float:
    """Drop the tokens outside the beam or beyond the cap. Returns the threshold."""
    progress, beam = space.progress[0], settings.beam
    if progress.tokens > settings.max_tokens:
        for index in range(progress.tokens):
            _count(space.histogram, best - space.tokens[index].best, beam)
        beam = _narrowed(space.histogram, beam, settings.max_tokens)
    threshold, kept = best - beam, np.uint64(0)
    for index in range(progress.tokens):
        # Without a test to mispredict: a dropped token is copied too, and then overwritten.
        alive = space.tokens[index].best >= threshold
        space.slots[space.tokens[index].slot] = np.int64(kept) if alive else NONE
        space.tokens[kept] = space.tokens[index]
        kept += np.uint64(alive)
    progress.tokens = kept
    progress.tokens_kept += progress.tokens
    return threshold


@step
def _leave_units(search: Search, space: Workspace, threshold: float, t: int) -> None:
    """Move paths that finish a unit into the next units of their word, or to its end."""
    transitions = search.transitions
    for index in range(space.progress[0].tokens):
        token = space.tokens[index]
        score, way_out = token.score[STATES] + transitions.leave[token.states[STATES - 1]], STATES
        for i in range(token.first_exit + 1, STATES):
            if token.score[i] + transitions.leave[token.states[i - 1]] > score:
                score, way_out = token.score[i] + transitions.leave[token.states[i - 1]], i
        loss = acoustic_loss(search, token.states[way_out - 1], t - 1)
        if score - loss < threshold:
            continue
        frames, middle = min(t - token.entered[way_out], len(_LOGS) - 1), token.states[1]
        score += transitions.duration[middle, 0] * _LOGS[frames]
        score += transitions.duration[middle, 1] * np.float32(frames)
        score += transitions.duration[middle, 2] - space.branches[token.branch].lookahead
        origin = token.origin[way_out]
        if space.branches[token.branch].children == LEAF:
            _end_words(search, space, index, score, origin, threshold, loss)
        elif t < len(search.look_ahead.entering):
            _enter_children(search, space, np.int64(token.branch), 0, score, origin, threshold, t)


@inlined
def _enter_children(
    search: Search,
    space: Workspace,
    parent: int,
    left: int,
    score: float,
    origin: int,
    threshold: float,
    t: int,
) -> None:
    branch = space.branches[parent]
    if branch.children == NONE:
        grow(space, search.tree, search.network, search.settings.lm_weight, parent)
    for index in range(branch.children, branch.children + branch.child_count):
        child = space.branches[np.uint64(index)]
        if score + child.lookahead < threshold:
            break
        entry = np.float32(score + child.lookahead)
        if entry + search.look_ahead.entering[np.uint64(t), child.unit] >= threshold:
            enter(search, space, index, left, entry, origin, threshold, t)


@inlined
def _end_words(
    search: Search,
    space: Workspace,
    index: int,
    score: float,
    origin: int,
    threshold: float,
    loss: float,
) -> None:
    """Note a word end for each word that ends with this token's leaf."""
    network, progress, token = search.network, space.progress[0], space.tokens[index]
    leaf, right_contexts = (
        space.branches[token.branch],
        search.tree.variants[token.variant].right_contexts,
    )
    silence = leaf.first_arc == NONE
    for arc in range(leaf.first_arc, 0 if silence else leaf.end_arc):
        pronunciation = 0 if silence else np.int64(network.pronunciation[arc])
        pron = search.tree.pronunciations[pronunciation]
        logprob = pron.logprob + (pron.pause if right_contexts == 1 else pron.no_pause)
        total = score + search.settings.lm_weight * (
            0 if silence else network.logprob[arc] + logprob
        )
        if total - loss < threshold or not right_contexts & pron.before:
            continue
        if progress.word_ends == len(space.word_ends):
            progress.full = 1
            return
        word_end = space.word_ends[progress.word_ends]
        progress.word_ends += 1
        word_end.score, word_end.right_contexts = (
            total + progress.offset,
            right_contexts & pron.before,
        )
        word_end.pruning_score = total - loss
        word_end.pronunciation, word_end.arc, word_end.origin = pronunciation, arc, origin
        word_end.state = leaf.end_arc if silence else network.target[arc]


@step
def _join_word_ends(search: Search, space: Workspace, first: int, keep_all: bool, t: int) -> None:
    """Prune this frame's word ends, and recombine the others at lattice nodes."""
    progress, end = space.progress[0], space.progress[0].word_ends
    progress.word_ends_seen += end - first
    best, beam = FLOOR, -FLOOR if keep_all else search.settings.word_beam
    for index in range(first, end):
        best = max(best, space.word_ends[index].pruning_score)
    if end - first > search.settings.max_word_ends and not keep_all:
        for index in range(first, end):
            _count(space.histogram, best - space.word_ends[index].pruning_score, beam)
        beam = _narrowed(space.histogram, beam, search.settings.max_word_ends)
    progress.word_ends, first_lattice_node = first, progress.lattice_nodes
    for index in range(first, end):
        if space.word_ends[index].pruning_score < best - beam:
            continue
        space.word_ends[progress.word_ends] = space.word_ends[index]
        word_end = space.word_ends[progress.word_ends]
        left = search.tree.pronunciations[word_end.pronunciation].last
        found = np.int64(space.last_lattice_node[word_end.state])
        while found >= first_lattice_node and (
            space.lattice_nodes[found].right_contexts != word_end.right_contexts
            or space.lattice_nodes[found].left != left
        ):
            found = space.lattice_nodes[found].sibling
        if found < first_lattice_node:
            if progress.lattice_nodes == len(space.lattice_nodes):
                progress.full = 1
                return
            found = progress.lattice_nodes
            progress.lattice_nodes += 1
            new = space.lattice_nodes[found]
            new.score, new.right_contexts, new.left, new.frame = (
                FLOOR,
                word_end.right_contexts,
                left,
                t,
            )
            new.state, new.word_ends = word_end.state, NONE
            new.sibling, space.last_lattice_node[word_end.state] = (
                space.last_lattice_node[new.state],
                found,
            )
        lattice_node = space.lattice_nodes[found]
        lattice_node.score = max(lattice_node.score, word_end.score)
        word_end.previous, lattice_node.word_ends = lattice_node.word_ends, progress.word_ends
        progress.word_ends += 1


@step
def _start_words(search: Search, space: Workspace, first: int, threshold: float, t: int) -> None:
    """From each new node, enter silence and the first units of the words that may follow."""
    tree, network, settings = search.tree, search.network, search.settings
    for origin in range(first, space.progress[0].lattice_nodes):
        lattice_node = space.lattice_nodes[origin]
        state, score = np.int64(lattice_node.state), lattice_node.score - space.progress[0].offset
        window = network.states[state]
        if t > window.latest:
            continue
        pause = np.float32(score - settings.silence_penalty)
        score -= settings.word_penalty
        while state != NO_STATE:
            if space.top_branch[state] == NONE:
                plant(space, tree, network, state)
                planted = np.int64(space.top_branch[state])
                if not space.progress[0].full:
                    grow(space, tree, network, settings.lm_weight, planted)
            if space.progress[0].full:
                return
            top = space.branches[space.top_branch[state]]
            if state == lattice_node.state and lattice_node.right_contexts & np.uint64(1):
                enter(search, space, space.top_branch[state] + 1, 0, pause, origin, FLOOR, t)
            if t < window.earliest:
                break
            for index in range(top.children, top.children + top.child_count):
                sound = space.branches[np.uint64(index)]
                if score + sound.lookahead < threshold:
                    break
                context = np.uint64(tree.first_context[sound.node])
                allowed = lattice_node.right_contexts >> context & np.uint64(1)
                look_ahead = search.look_ahead.entering[np.uint64(t), sound.unit]
                if allowed and score + sound.lookahead + look_ahead >= threshold:
                    left = np.int64(lattice_node.left)
                    _enter_children(search, space, index, left, score, origin, threshold, t)
            score += settings.lm_weight * network.states[state].backoff
            state = network.states[state].backoff_state
