"""The search, as Python calls it: scores and a network in, a lattice out."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvcsr.acoustic.scorer import LookAhead, Scorer
from lvcsr.acoustic.topology import Topology, Transitions
from lvcsr.errors import InputError
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lattice.paths import best_path
from lvcsr.runtime import ragged
from lvcsr.runtime.compiled import FLOOR
from lvcsr.search.frame_loop import run_frames
from lvcsr.search.linking import LINK, link_words
from lvcsr.search.network import SearchNetwork
from lvcsr.search.problem import Search
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import LexiconTree
from lvcsr.search.workspace import MAX_FRAMES, NONE, Workspace, cleared, new_workspace

USUAL_WORKSPACE, MAX_WORKSPACE = 2**21, 2**25  # branches
MAX_LINKS_PER_FRAME = 300  # beyond this the lattice beam narrows, so noise cannot fill memory
_COUNTED = {  # the names in summary.json, each with its field of the workspace's progress
    "tokens_scored": "tokens_scored",
    "tokens_kept": "tokens_kept",
    "word_ends": "word_ends_seen",
    "arrivals": "word_ends",
    "branches": "branches",
}
_per_thread = threading.local()


@dataclass(frozen=True)
class SearchResult:
    lattice: Lattice
    frame: np.ndarray  # by lattice node
    pronunciation: np.ndarray  # by lattice arc: 0 for silence, NONE on those that end the sentence
    complete: bool  # whether a path reached a final state with the last frame
    states_reached: np.ndarray  # of the network, with repeats
    counts: dict[str, int]

    @cached_property
    def path(self) -> np.ndarray:
        """The arcs of the best path."""
        return best_path(self.lattice)

    @property
    def score(self) -> float:
        return float(self.lattice.arc_scores()[self.path].sum())

    @property
    def word_arcs(self) -> np.ndarray:
        """The arcs of the best path that hold words."""
        return self.path[self.lattice.word[self.path] != NO_WORD]


@dataclass(frozen=True)
class Decoder:
    """A vocabulary, bound to the units and states of an acoustic model."""

    words: Sequence[str]
    tree: LexiconTree
    topology: Topology
    transitions: Transitions
    frame_seconds: float

    def search(
        self, scorer: Scorer, network: SearchNetwork, settings: SearchSettings
    ) -> SearchResult:
        if scorer.frames > MAX_FRAMES:
            raise ValueError(f"{scorer.frames} frames are more than the {MAX_FRAMES} of one search")
        if len(scorer.scores) != len(self.transitions.stay):
            raise ValueError("the scorer and the transitions have different states")
        look_ahead = self._look_ahead(scorer, settings.look_ahead_weight)
        settings = SearchSettings(*map(float, settings))  # one compiled signature
        search = Search(self.tree, network, self.transitions, look_ahead, settings)
        return self._result(search, _run(search, scorer), scorer.frames)

    def nothing(self) -> SearchResult:
        """The result for an utterance that was not worth searching."""
        first, second, none = np.array([[0], [1], [NONE]], np.int32)
        lattice = Lattice(self.words, np.zeros(2), first, second, none, np.zeros(1), np.zeros(1))
        return SearchResult(lattice, np.zeros(2, np.int64), none, True, first, {})

    def _look_ahead(self, scorer: Scorer, weight: float) -> LookAhead:
        """The scorer's, with `entering` weighted, and zeros for a part that it lacks."""
        (entering, within), frames = scorer.look_ahead, scorer.frames
        units, states = len(self.topology.units), len(scorer.scores)
        if len(entering) and entering.shape != (frames, units):
            raise ValueError(f"a look-ahead of shape {entering.shape} does not fit the units")
        if len(within) and (len(within) != frames or within.shape[1] < states):
            raise ValueError(f"a look-ahead of shape {within.shape} does not fit the states")
        return LookAhead(
            np.float32(weight) * entering if len(entering) else np.zeros((frames, units), "f4"),
            within if len(within) else np.zeros((1, states), np.uint8),
        )

    def _result(self, search: Search, space: Workspace, frames: int) -> SearchResult:
        lattice_nodes = space.lattice_nodes[: space.progress["lattice_nodes"][0]]
        finals, ending, complete = _final_nodes(lattice_nodes, search.network, frames)
        links = _links(search, space, lattice_nodes, finals, ending)
        used = np.zeros(len(lattice_nodes), bool)
        used[links["source"]] = used[links["target"]] = used[0] = True
        node_of = np.cumsum(used, dtype=np.int32) - 1
        finals, ending = finals[used[finals]], ending[used[finals]]

        last = np.zeros(len(finals), LINK)
        last["source"], last["pronunciation"], last["language"] = finals, NONE, ending
        order = np.argsort(np.append(links["source"], finals), kind="stable")
        arcs = {name: np.append(links[name], last[name])[order] for name in LINK.names or ()}
        pronunciation = arcs["pronunciation"]
        frame = np.append(lattice_nodes["frame"][used], frames)
        lattice = Lattice(
            words=self.words,
            time=frame * self.frame_seconds,
            source=node_of[arcs["source"]],
            target=np.where(pronunciation == NONE, node_of[-1] + 1, node_of[arcs["target"]]),
            word=self.tree.pronunciations["word"][pronunciation.clip(0)],
            acoustic=arcs["acoustic"],
            language=arcs["language"],
            lm_weight=search.settings.lm_weight,
            word_penalty=search.settings.word_penalty,
        )
        counts = {"frames": frames}
        counts |= {name: int(space.progress[field][0]) for name, field in _COUNTED.items()}
        return SearchResult(
            lattice, frame, pronunciation, complete, lattice_nodes["state"].copy(), counts
        )


def _run(search: Search, scorer: Scorer) -> Workspace:
    if not hasattr(_per_thread, "space"):
        _per_thread.space = new_workspace(USUAL_WORKSPACE)
    memory = _per_thread.space
    while True:
        space = cleared(memory, len(search.network.states))
        run_frames(search, scorer, space)
        if not space.progress["full"][0]:
            return space
        if len(memory.branches) >= MAX_WORKSPACE:
            raise InputError("the search ran out of room. Use a narrower beam.")
        memory = new_workspace(4 * len(memory.branches))


def _final_nodes(
    lattice_nodes: np.ndarray, network: SearchNetwork, frames: int
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Where paths end, the log-probability of ending there, and whether those are proper ends."""
    latest = np.flatnonzero(lattice_nodes["frame"] == lattice_nodes["frame"][-1])
    ending = network.states["final"][lattice_nodes["state"][latest]].astype(np.float64)
    proper = (ending > FLOOR / 2) & (lattice_nodes["right_contexts"][latest] & np.uint64(1) > 0)
    if proper.any():
        return latest[proper], ending[proper], bool(lattice_nodes["frame"][-1] == frames)
    return latest, np.zeros(len(latest)), False


def _links(
    search: Search,
    space: Workspace,
    lattice_nodes: np.ndarray,
    finals: np.ndarray,
    ending: np.ndarray,
) -> np.ndarray:
    frames = int(lattice_nodes["frame"][-1]) + 1
    frame_starts = ragged.starts_of_sorted(lattice_nodes["frame"], frames)
    to_end = search.settings.lm_weight * ending
    totals = lattice_nodes["score"][finals] + to_end
    links = np.empty(max(frames * MAX_LINKS_PER_FRAME, 100_000), LINK)
    beam = search.settings.lattice_beam
    while True:
        cutoff = totals.max() - beam - 1e-6
        rest = np.full(len(lattice_nodes), FLOOR)
        rest[finals[totals >= cutoff]] = to_end[totals >= cutoff]
        count = link_words(search, space, frame_starts, rest, cutoff, links)
        if count != NONE:
            return links[:count]
        # With no beam left, only paths that tie remain, and all of those must fit.
        beam, links = (0.75 * beam, links) if beam > 0.01 else (0, np.empty(2 * len(links), LINK))
