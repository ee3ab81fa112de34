"""Viterbi alignment: the state at each frame, along the best path of a search."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lvcsr.acoustic.scorer import Scorer, state_score
from lvcsr.acoustic.topology import STATES, Transitions
from lvcsr.runtime import ragged
from lvcsr.runtime.compiled import FLOOR, kernel
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.network import sentence_network, with_right_contexts
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import units_in_context


@dataclass(frozen=True)
class Alignment:
    """Silences count as words of one unit."""

    pronunciation: np.ndarray  # by word
    unit_starts: np.ndarray  # word w has the units unit_starts[w]:unit_starts[w + 1]
    contexts: tuple[np.ndarray, ...]  # (position, left, unit, right), each by unit
    step: np.ndarray  # by frame: STATES * (the unit's index) + the state's place in the unit
    state: np.ndarray  # by frame: the tied state

    def unit_frames(self) -> np.ndarray:
        """(units + 1,) the frame at which each unit starts."""
        return ragged.starts_of_sorted(self.step // STATES, len(self.contexts[0]))


def force_align(
    decoder: Decoder, scorer: Scorer, words: np.ndarray, attempts: Iterable[SearchSettings]
) -> Alignment | None:
    """Align known words, with the first of these settings that reaches the end."""
    network = with_right_contexts(sentence_network(words).pronounced(decoder.tree), decoder.tree)
    for settings in attempts:
        result = decoder.search(scorer, network, settings)
        if result.complete:
            return align_states(decoder, scorer, result)
    return None


def align_states(decoder: Decoder, scorer: Scorer, result: SearchResult) -> Alignment:
    """Align within each word. The words, their pronunciations and their times are kept."""
    arcs = result.path[:-1]
    pronunciation, tree = result.pronunciation[arcs], decoder.tree
    word, index = ragged.gather(tree.unit_starts, pronunciation)
    unit_starts = ragged.starts_of_sorted(word, len(arcs))
    contexts = units_in_context(tree.units[index], unit_starts)
    states, first_exit = decoder.topology.hmms(*contexts)
    states = states.astype(np.uint16).ravel()
    frame_starts = np.append(0, result.frame[result.lattice.target[arcs]])
    step = np.zeros(frame_starts[-1], np.int64)
    if len(arcs):
        width = STATES * np.diff(unit_starts).max()
        came_from = np.zeros((np.diff(frame_starts).max() + 1, width + 1), np.int16)
        chain = (states, first_exit.astype(np.int64), unit_starts, frame_starts)
        _align(scorer, decoder.transitions, chain, np.empty(width + 1), came_from, step)
    return Alignment(pronunciation, unit_starts, contexts, step, states[step])


@kernel
def _align(
    scorer: Scorer,
    transitions: Transitions,
    chain: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    scores: np.ndarray,
    came_from: np.ndarray,
    step: np.ndarray,
) -> None:
    """Viterbi in each word. One extra frame leads into one extra state, past the word's end."""
    states, first_exit, unit_starts, frame_starts = chain
    for word in range(len(frame_starts) - 1):
        base, first_frame = STATES * unit_starts[word], frame_starts[word]
        size, frames = STATES * unit_starts[word + 1] - base, frame_starts[word + 1] - first_frame
        for i in range(size + 1):
            scores[i] = FLOOR if i else 0.0
        for t in range(1, frames + 1):
            for i in range(size):
                if scores[i] > FLOOR / 2:
                    scores[i] += state_score(scorer, states[base + i], first_frame + t - 1)
            for i in range(size, -1, -1):
                best = scores[i] + transitions.stay[states[base + i]] if i < size else FLOOR
                came_from[t, i] = i
                lowest = max(i - 1, 0)
                if i and i % STATES == 0:
                    lowest = i - STATES + first_exit[(base + i) // STATES - 1]
                for before in range(lowest, i):
                    if scores[before] + transitions.leave[states[base + before]] > best:
                        best = scores[before] + transitions.leave[states[base + before]]
                        came_from[t, i] = before
                scores[i] = best
        i = size
        for t in range(frames, 0, -1):
            i = min(came_from[t, i], size - 1)
            step[first_frame + t - 1] = base + i
