"""A grammar as the language model of the search.

Rules are unfolded into a network of words only as far as the search gets. Pass 1 searches what is
open, opens the states that it reached, and repeats until it meets no closed one. Pass 2 searches
those paths of the word graph that the grammar allows.

Weights become probabilities, scaled by the language model's weight. The likeliest alternative never
counts as less than 1 in 30, so that a long list does not lose against a short one. Tags come from
the likeliest reading. A rejected utterance takes no part in adaptation.
"""

import logging
import math
import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.scorer import Scorer
from lvcsr.errors import InputError
from lvcsr.grammar.intersection import intersect
from lvcsr.grammar.loading import load_automaton
from lvcsr.grammar.syntax import WIDEST_CHOICE, WILDCARD
from lvcsr.grammar.unfolding import Unfolding
from lvcsr.lattice.graph import WordGraph
from lvcsr.lattice.lattice import Lattice
from lvcsr.lexicon.dictionary import collector_paused
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.model.tuning import Tuning
from lvcsr.runtime.cache import Arrays, cached_arrays, pack_strings, unpack_strings
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.language_models.expansion import SLACK_SECONDS
from lvcsr.search.network import SearchNetwork, WordNetwork
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import LexiconTree, build_tree

logger = logging.getLogger(__name__)

# In the units of `Unfolding.work`.
WORK_AHEAD = 20_000  # done beyond what the search has reached, to save it rounds
WORK_KEPT = 300_000  # from one utterance to the next
MAX_WORK = 2_000_000  # for one utterance

# What a sound of `<GARBAGE>` costs, in place of the word penalty, as a log-probability. If it is
# cheaper it swallows the grammar's words, and if dearer those are found in any speech.
WILDCARD_LOGPROB = -3.5


class GrammarModel:
    """A `LanguageModel` that unfolds a grammar only as far as the search gets."""

    fillers = np.zeros(0, np.int64)

    def __init__(
        self,
        acoustics: Acoustics,
        path: str | Path,
        language: str,
        dictionary: Lexicon,
        tuning: Tuning,
        names: Sequence[str] = (),
    ) -> None:
        """`names` are the words of `dictionary` that `<names>` stands for."""
        with collector_paused():
            words, self._automaton = load_automaton(path, language, dictionary, names)
            self._lock = threading.Lock()
            self._start_again()
        if self._unfolding.whole and not self._unfolding.final:
            raise InputError(f"{path} allows no sentence. Give each rule a way to end.")
        if not set(words) - {WILDCARD}:
            raise InputError(f"{path} holds no words. Write what may be said.")
        self.wildcard = words.index(WILDCARD) if WILDCARD in words else None  # its word id
        wildcard = _any_sound(acoustics, tuning) if WILDCARD in words else []
        self.decoder = Decoder(
            words,
            _tree(acoustics, path, words, dictionary, wildcard),
            acoustics.topology,
            acoustics.transitions,
            acoustics.frame_seconds,
        )

    def first_pass(self, scorer: Scorer, settings: SearchSettings) -> SearchResult:
        """One badly spoken word can put every whole sentence outside the beam: then widen it."""
        result = self._search(scorer, settings)
        if result.complete:
            return result
        wider = settings._replace(beam=3 * settings.beam, word_beam=3 * settings.word_beam)
        return self._search(scorer, wider)

    def expand(self, graph: WordGraph) -> WordNetwork:
        slack = round(SLACK_SECONDS / self.decoder.frame_seconds)
        with self._lock:
            return intersect(graph, self._unfolding, slack)

    def tags(self, result: SearchResult) -> tuple[str, ...]:
        words = result.lattice.word[result.word_arcs].tolist()
        if not set(words) - {self.wildcard} or not self._automaton.tagged:
            return ()
        with self._lock:
            return self._automaton.tags(words) or ()

    def without_wildcard(self, lattice: Lattice) -> Lattice:
        """What `<GARBAGE>` matched becomes silence."""
        return lattice.silenced(lattice.word == self.wildcard)

    def log_choices(self, result: SearchResult) -> float:
        """The mean logarithm of how many words the grammar allows at each word of the result."""
        states, choices = {0}, []
        with self._lock:
            for word in result.lattice.word[result.word_arcs].tolist():
                for state in states:
                    self._unfolding.open(state)
                if word != self.wildcard:
                    allowed = self._unfolding.words_after(states, WIDEST_CHOICE + 1)
                    choices.append(min(len(allowed - {self.wildcard}), WIDEST_CHOICE))
                states = {to for state in states for _, to in self._unfolding.after(state, word)}
        return float(np.log(choices).mean()) if choices else 0.0

    def _search(self, scorer: Scorer, settings: SearchSettings) -> SearchResult:
        """Search, open the states that were reached, and search again until all were open.

        The last search is that of the whole grammar, whatever earlier utterances have opened.
        """
        with self._lock:
            if self._unfolding.work > WORK_KEPT + 2 * self._automaton.size:
                self._start_again()
            unfolding = self._unfolding
            limit = unfolding.work + MAX_WORK + 2 * self._automaton.size
            while True:
                result = self.decoder.search(scorer, self._network(), settings)
                latest_first = dict.fromkeys(result.states_reached[::-1].tolist())
                closed = [state for state in latest_first if state not in unfolding.arcs]
                if not closed:
                    return result
                for state in closed:
                    unfolding.open(state)
                    if unfolding.work > limit:
                        raise self._automaton.too_large()
                unfolding.open_ahead(closed, WORK_AHEAD)

    def _start_again(self) -> None:
        self._unfolding = Unfolding(self._automaton)
        self._unfolding.open(0)
        self._unfolding.open_ahead([0], WORK_AHEAD)
        self._pronounced: tuple[int, SearchNetwork] | None = None

    def _network(self) -> SearchNetwork:
        opened = len(self._unfolding.arcs)
        if self._pronounced is None or self._pronounced[0] != opened:
            self._pronounced = opened, self._unfolding.network().pronounced(self.decoder.tree)
        return self._pronounced[1]


def _any_sound(acoustics: Acoustics, tuning: Tuning) -> list[Pronunciation]:
    """The wildcard's pronunciations. Their probability gives the word penalty back."""
    logprob = WILDCARD_LOGPROB + tuning.word_penalty / max(tuning.lm_weight, 1e-3)
    probability = math.exp(min(max(logprob, -40), 40))
    units = [unit for unit in acoustics.topology.units[1:] if unit != GARBAGE]  # 0 is silence
    return [Pronunciation((unit,), probability) for unit in units]


def _tree(
    acoustics: Acoustics,
    path: str | Path,
    words: Sequence[str],
    dictionary: Lexicon,
    wildcard: list[Pronunciation],
) -> LexiconTree:
    def build() -> Arrays:
        logger.info("pronouncing the %d words of %s; this is done once", len(words), path)
        lexicon, aliases, pauses, guessed = acoustics.pronounce(
            [word for word in words if word != WILDCARD], dictionary
        )
        if not lexicon:
            raise InputError(
                f"no word of {path} can be pronounced. Check its language, or give --lexicon."
            )
        lexicon = lexicon | {WILDCARD: wildcard}
        return {
            "guessed": pack_strings(guessed),
            "unsaid": pack_strings([word for word in words if word not in lexicon]),
            **build_tree(words, lexicon, acoustics.topology, aliases, pauses)._asdict(),
        }

    own = [
        (word, [pronunciation.facts() for pronunciation in dictionary[word]])
        for word in words
        if word in dictionary
    ]
    arrays = cached_arrays("grammar", (acoustics.identity, words, own, wildcard), build)
    for name, level, fate in (
        ("guessed", logging.INFO, "are in no dictionary and were pronounced by rule"),
        ("unsaid", logging.WARNING, "need --lexicon: until then their phrases are left out"),
    ):
        if listed := unpack_strings(arrays[name]):
            examples = ", ".join(word[:30] for word in listed[:3])
            logger.log(level, "%s: %d words, such as %s, %s", path, len(listed), examples, fate)
    return LexiconTree(*(arrays[name] for name in LexiconTree._fields))
