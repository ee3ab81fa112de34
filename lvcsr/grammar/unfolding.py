"""Lazy expansion of a grammar: the part that the search has reached, as a network of words."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeAlias

import numpy as np

from lvcsr.grammar.automaton import BRANCH, END, Automaton, Path, Place
from lvcsr.runtime.compiled import FLOOR
from lvcsr.search.network import NO_STATE, WordNetwork, new_states

# A word that leads to more places than this leads to one state for them all, so a thousand Johns
# are one path until the surname. Always merging could turn a loop into endless states.
MAX_ARCS_OF_WORD = 4
# A choice among more than this is unfolded once, as the back-off of all states that lead to it.
LONG_LIST = 500

# A state is its places, each with its log-probability against the best one.
Members: TypeAlias = tuple[tuple[Place, float], ...]
Arcs: TypeAlias = dict[int, list[tuple[float, int]]]  # by word: log-probability and target


class Unfolding:
    """State 0 is the start. A state has no arcs until it is opened."""

    def __init__(self, automaton: Automaton) -> None:
        self.automaton = automaton
        self.work = 0  # places visited so far; a measure of both time and memory
        self.members: list[Members] = []
        self.arcs: dict[int, Arcs] = {}  # by open state
        self.final: dict[int, float] = {}
        self._numbers: dict[Members, int] = {}
        self._backoff: dict[int, tuple[float, int]] = {}
        self._long_lists: dict[Place, int] = {}
        self._table = np.zeros((0, 4))  # source, word, log-probability, target
        self._new_rows: list[tuple[int, int, float, int]] = []
        self._state(((automaton.settled(automaton.start), 0.0),))

    @property
    def whole(self) -> bool:
        return len(self.arcs) == len(self.members)

    def open_ahead(self, states: Iterable[int], work: int) -> None:
        """Open what follows these open states, breadth first, for about this much work."""
        waiting, limit = deque(states), self.work + work
        while waiting:
            for arcs, _ in self._levels(waiting.popleft()):
                for target in (target for own in arcs.values() for _, target in own):
                    if self.work >= limit:
                        return
                    if target not in self.arcs:
                        self.open(target)
                        waiting.append(target)

    def open(self, state: int) -> None:
        if state not in self.arcs:
            self._open(state, LONG_LIST)

    def after(self, state: int, word: int) -> Iterator[tuple[float, int]]:
        """The log-probability and target of each arc for a word from an open state."""
        for arcs, backoff in self._levels(state):
            for logprob, target in arcs.get(word, ()):
                yield backoff + logprob, target

    def words_after(self, states: Iterable[int], most: int) -> set[int]:
        """The words that may follow these open states. Of a long list only `most` are taken."""
        levels = (arcs for state in states for arcs, _ in self._levels(state))
        return {word for arcs in levels for word in islice(arcs, most)}

    def network(self) -> WordNetwork:
        states = new_states(len(self.members))
        states["final"][list(self.final)] = list(self.final.values())
        for state, (logprob, shared) in self._backoff.items():
            states["backoff"][state], states["backoff_state"][state] = logprob, shared
        self._table = np.vstack([self._table, np.reshape(self._new_rows, (-1, 4))])
        self._new_rows.clear()
        source, word, target = self._table[:, [0, 1, 3]].T.astype(np.int64)
        return WordNetwork(states, source, word, self._table[:, 2], target)

    def _levels(self, state: int) -> list[tuple[Arcs, float]]:
        logprob, shared = self._backoff.get(state, (0.0, NO_STATE))
        own = [(self.arcs[state], 0.0)]
        return own if shared == NO_STATE else [*own, (self.arcs[shared], logprob)]

    def _state(self, members: Members) -> int:
        number = self._numbers.setdefault(members, len(self.members))
        if number == len(self.members):
            self.members.append(members)
        return number

    def _open(self, state: int, wide: int | None) -> None:
        automaton, final = self.automaton, FLOOR
        reached: dict[int, dict[Place, float]] = {}
        paths: list[Path] = [(place, logprob, None) for place, logprob in self.members[state]]
        before, pronunciations = automaton.steps, list(automaton.onward(paths, wide))
        self.work += automaton.steps - before
        for (node, stack), logprob, _ in pronunciations:
            kind, word, following = automaton.nodes[node]
            if node == END:
                final = max(final, logprob)
            elif kind == BRANCH:
                shared = self._long_list((node, stack))
                self._backoff[state] = logprob, shared
                final = max(final, logprob + self.final.get(shared, FLOOR))
            else:
                places, place = reached.setdefault(word, {}), automaton.settled((following, stack))
                places[place] = max(logprob, places.get(place, FLOOR))
        if final > FLOOR / 2:
            self.final[state] = final
        self.arcs[state] = arcs = {word: self._arcs_to(places) for word, places in reached.items()}
        self._new_rows += [(state, word, *arc) for word, own in arcs.items() for arc in own]

    def _long_list(self, place: Place) -> int:
        """A state that no arc leads to, and that has no back-off of its own."""
        if place not in self._long_lists:
            self.members.append(((place, 0.0),))
            self._open(state := len(self.members) - 1, None)
            self._long_lists[place] = state
        return self._long_lists[place]

    def _arcs_to(self, places: dict[Place, float]) -> list[tuple[float, int]]:
        if len(places) <= MAX_ARCS_OF_WORD:
            return [(logprob, self._state(((place, 0.0),))) for place, logprob in places.items()]
        best = max(places.values())
        members = sorted((place, round(logprob - best, 6)) for place, logprob in places.items())
        return [(best, self._state(tuple(members)))]
