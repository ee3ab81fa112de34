"""Learning how the user says a word, from the recordings in which it was corrected.

A loop of phones, in the word's place among its neighbours, proposes what was said. The best of the
proposed and the known pronunciations then takes over single phones of the others, while it gains.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.scorer import Scorer
from lvcsr.acoustic.topology import MAX_UNITS_IN_WORD, TiedPhones, Topology
from lvcsr.audio import read_stretches
from lvcsr.learning.corrections import Correction
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.model.learnt import Words
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.model.tuning import Tuning
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.language_models.phones import without_words
from lvcsr.search.network import WordNetwork, sentence_network
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree
from lvcsr.utterance import Utterance

MOST_TAKES = 4  # of one word: the latest
NEIGHBOURS = 3  # tokens on each side of a take
PAUSE, MARGIN = 0.3, 0.15  # seconds: a pause that ends a take, and how much of it is kept
LONGEST_TAKE = 12.0  # seconds
# These two are in the language model's nats.
CHANGE_COST = 2.0  # what a phone that differs from the known pronunciation must gain
PHONE_COSTS = 2.0, 0.5  # of a phone in the loop: one proposal is terse, and the other full
FEWEST_PHONES = 3  # a shorter pronunciation would be heard everywhere

Phones = tuple[str, ...]


class Take(NamedTuple):
    """A stretch in which a word is said between these others."""

    audio: Utterance
    before: Words
    after: Words


def find_takes(corrections: Sequence[Correction], words: Collection[str]) -> dict[str, list[Take]]:
    """Return the latest takes of those words that have any."""
    takes: dict[str, list[Take]] = defaultdict(list)
    for correction in filter(lambda each: each.has_audio, reversed(corrections)):
        for at, token in enumerate(correction.revised):
            for place, word in enumerate(token.words):
                is_wanted = word in words and len(takes.get(word, ())) < MOST_TAKES
                if is_wanted and (take := _take(correction, at, place)):
                    takes[word].append(take)
    return dict(takes)


def _take(correction: Correction, at: int, place: int) -> Take | None:
    """The word's own times are not used, since it was aligned with a guessed pronunciation."""
    tokens, own = correction.revised, correction.revised[at]
    ends = []
    for step in -1, 1:
        edge = at
        while 0 <= edge + step < len(tokens) and abs(edge - at) < NEIGHBOURS:
            left, right = tokens[min(edge, edge + step)], tokens[max(edge, edge + step)]
            if left.channel != right.channel or edge != at and right.start - left.end > PAUSE:
                break
            if not tokens[edge + step].is_timed:
                if edge == at:
                    return None  # the word cannot be told from its neighbour
                break
            edge += step
        ends.append(edge)
    first, last = ends
    # A word at the edge of its utterance has no neighbour to bound it there.
    start = tokens[first].start - (1.0 if first == at == 0 else _margin(correction, first, -1))
    is_last = last == at == len(tokens) - 1
    end = tokens[last].end + (1.0 if is_last else _margin(correction, last, 1))
    before = (*(word for each in tokens[first:at] for word in each.words), *own.words[:place])
    after = (
        *own.words[place + 1 :],
        *(w for each in tokens[at + 1 : last + 1] for w in each.words),
    )
    is_usable = 0.2 < end - start < LONGEST_TAKE
    return Take(correction.stretch(start, end, own.channel), before, after) if is_usable else None


def _margin(correction: Correction, at: int, step: int) -> float:
    tokens = correction.revised
    if not 0 <= at + step < len(tokens):
        return MARGIN
    pause = tokens[max(at, at + step)].start - tokens[min(at, at + step)].end
    return min(max(pause, 0.0), MARGIN)


class Listener:
    """Hears the takes of one word after another."""

    def __init__(self, acoustics: Acoustics, tuning: Tuning, takes: dict[str, list[Take]]) -> None:
        self._acoustics, self._takes, self._weight = acoustics, takes, tuning.lm_weight
        around = (word for own in takes.values() for t in own for word in t.before + t.after)
        pronounced = acoustics.pronounce(sorted({*takes, *around}), {}, widely=True)
        self._lexicon, self._aliases = pronounced.lexicon, pronounced.aliases
        self._phones = [unit for unit in acoustics.topology.units[1:] if unit != GARBAGE]
        self._settings = SearchSettings(
            lm_weight=tuning.lm_weight,
            silence_penalty=tuning.lm_weight / 2,
            beam=3 * tuning.beam,
            max_tokens=2000,
        )

    def pronunciation(self, word: str) -> Phones | None:
        """Return how the word was said, where that is clearly not a way that the model knows."""
        takes = [t for t in self._takes[word] if self._lexicon.keys() >= {*t.before, *t.after}]
        heard = [(take, scorer) for take in takes if (scorer := self._scorer(take.audio))]
        proposals = [self._by_loop(*each, cost) for each in heard for cost in PHONE_COSTS]
        proposals = list(dict.fromkeys(filter(_is_sayable, proposals)))
        if not proposals:
            return None
        known = list(dict.fromkeys(self._real(way.phones) for way in self._lexicon.get(word, ())))
        fit = cache(lambda phones: sum(self._fit(*each, phones) for each in heard))

        def score(phones: Phones) -> float:
            changes = min((Levenshtein.distance(phones, each) for each in known), default=0)
            return fit(phones) - CHANGE_COST * self._weight * changes

        said = _climbed(score, known, proposals)
        return None if said in known else said

    def _real(self, phones: Phones) -> Phones:
        return tuple(self._aliases.get(phone, phone) for phone in phones)

    def _scorer(self, audio: Utterance) -> Scorer | None:
        samples = read_stretches(audio.audio, [(audio.start, audio.end)], channel=audio.channel)
        [decodable] = self._acoustics.encode(list(samples), "auto")
        return None if decodable.silent else decodable.aligner()

    def _fit(self, take: Take, scorer: Scorer, phones: Phones) -> float:
        """The space keeps the candidate's name apart from any word."""
        decoder = self._decoder(take, {" word": [Pronunciation(phones)]}, self._acoustics.topology)
        ids = [decoder.words.index(word) for word in (*take.before, " word", *take.after)]
        result = self._search(decoder, scorer, sentence_network(ids))
        return result.score if result.complete else -1e6

    def _by_loop(self, take: Take, scorer: Scorer, cost: float) -> Phones:
        units = {f" {phone}": [Pronunciation((phone,))] for phone in self._phones}
        topology = self._acoustics.topology
        inner = without_words(topology) if isinstance(topology, TiedPhones) else topology
        decoder = self._decoder(take, units, inner)
        chain = sentence_network([decoder.words.index(word) for word in take.before + take.after])
        loop = np.array([decoder.words.index(name) for name in units])
        here = np.full(len(loop), len(take.before))
        network = replace(
            chain,
            source=np.append(chain.source, here),
            word=np.append(chain.word, loop),
            logprob=np.append(chain.logprob, np.full(len(loop), -cost)),
            target=np.append(chain.target, here),
        )
        result = self._search(decoder, scorer, network)
        names = [decoder.words[word] for word in result.lattice.word[result.word_arcs]]
        return tuple(name[1:] for name in names if name in units) if result.complete else ()

    def _decoder(self, take: Take, own: Lexicon, topology: Topology) -> Decoder:
        lexicon = {word: self._lexicon[word] for word in take.before + take.after} | own
        acoustics, names = self._acoustics, list(lexicon)
        tree = build_tree(names, lexicon, topology, self._aliases)
        return Decoder(names, tree, topology, acoustics.transitions, acoustics.frame_seconds)

    def _search(self, decoder: Decoder, scorer: Scorer, network: WordNetwork) -> SearchResult:
        return decoder.search(scorer, network.pronounced(decoder.tree), self._settings)


def _climbed(
    score: Callable[[Phones], float], known: Sequence[Phones], proposals: Sequence[Phones]
) -> Phones:
    best, goals = max([*known, *proposals], key=score), [*proposals, *known[:2]]
    while True:
        steps = (step for goal in goals for step in _steps(best, goal) if _is_sayable(step))
        if (better := max([best, *steps], key=score)) == best:
            return best
        best = better


def _steps(phones: Phones, goal: Phones) -> Iterator[Phones]:
    """Yield `phones` with each one of the changes that lead to `goal`."""
    for edit in Levenshtein.editops(phones, goal):
        kind, at = edit.tag, edit.src_pos
        new = () if kind == "delete" else (goal[edit.dest_pos],)
        yield phones[:at] + new + phones[at + (kind != "insert") :]
        if kind == "replace":  # both phones may be there
            yield from (phones[:place] + new + phones[place:] for place in (at, at + 1))


def _is_sayable(phones: Phones) -> bool:
    is_doubled = any(a == b for a, b in zip(phones, phones[1:], strict=False))
    return FEWEST_PHONES <= len(phones) <= MAX_UNITS_IN_WORD and not is_doubled
