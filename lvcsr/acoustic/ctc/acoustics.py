"""A CTC network as an acoustic model of the search.

The search's states are the columns of one table: the model's units, then three of our own.

    UNKNOWN_START  the first letter of a word outside the vocabulary, whichever letter that is
    UNKNOWN_REST   its other letters and blanks
    PAUSE          a blank or a further delimiter, between words

So `<unk>` is a word like any other in both passes, and is spelled out in the finished lattice.

It has a unigram probability of at least 1%, and each of its letters costs more. Utterances are
never padded into a batch, which would change wav2vec2-base's output.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from lvcsr.acoustic.ctc.alphabet import BLANK, DELIMITER, WORD_START, Alphabet
from lvcsr.acoustic.ctc.windows import in_windows
from lvcsr.acoustic.interface import Pronounced
from lvcsr.acoustic.scorer import NO_LOOK_AHEAD, Scorer, table_scorer
from lvcsr.acoustic.topology import LAST, STATES, Transitions
from lvcsr.audio import SAMPLE_RATE
from lvcsr.features.silence import is_silent
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.phones import match_symbols
from lvcsr.lm.model import UNKNOWN
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.model.tuning import Tuning
from lvcsr.transcript import Transcript

logger = logging.getLogger(__name__)

UNKNOWN_START, UNKNOWN_REST, PAUSE = -3, -2, -1
# What spelling out an unknown word costs beyond `<unk>`, in natural-log units of language score.
WORD_COST, LETTER_COST = 3.0, 2.0
_NEVER = -1000.0


class Network(Protocol):
    @property
    def alphabet(self) -> Alphabet: ...

    @property
    def frame_samples(self) -> int:
        """From one frame to the next, at 16 kHz."""

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """(frames, units) log-probabilities."""


@dataclass(frozen=True)
class CtcTopology:
    """A letter is (letter, blank, blank), and may be left at once unless the same one follows."""

    units: tuple[str, ...]  # the alphabet's, then GARBAGE
    cross_word: bool = False

    @property
    def states(self) -> int:
        return len(self.units) - 1 - UNKNOWN_START

    def hmms(
        self, position: np.ndarray, left: np.ndarray, unit: np.ndarray, right: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        last = position & LAST > 0
        first = np.where(unit == BLANK, self.states + PAUSE, unit)
        # Blanks after a word's last unit belong to the pause, so that they do not lengthen it.
        rest = np.where(last, first, BLANK)
        rest = np.where(unit == self.states + UNKNOWN_START, self.states + UNKNOWN_REST, rest)
        return np.stack([first, *[rest] * (STATES - 1)], axis=-1), 1 * ((unit == right) & ~last)


class CtcAcoustics:
    """An `interface.Acoustics`. It has no genders, and nothing to adapt."""

    encoding_stage = "network"

    def __init__(self, network: Network, tuning: Tuning) -> None:
        self.network, self.alphabet, self.tuning = network, network.alphabet, tuning
        self.frame_seconds = network.frame_samples / SAMPLE_RATE
        self.topology = CtcTopology((*self.alphabet.units, GARBAGE))
        self.identity = "ctc", self.alphabet.units
        free = np.zeros(self.topology.states, np.float32)
        self.transitions = Transitions(free, free, np.zeros((len(free), 3), np.float32))
        self.open_vocabulary: Lexicon = {UNKNOWN: [Pronunciation((GARBAGE,))]}
        self._ending = () if self.alphabet.delimiter is None else (DELIMITER,)

    def read_dictionary(self, path: str | Path) -> Lexicon:
        """A dictionary in the model's own units. Of one in phones, only the words are of use."""
        listed = read_lexicon(path)
        symbols = {
            symbol
            for pronunciations in listed.values()
            for pronunciation in pronunciations
            for symbol in pronunciation.phones
        }
        unit_of = match_symbols(symbols, self.alphabet.units)
        if len(unit_of) < len(symbols):
            logger.info(
                "%s is not in the model's letters, so its words are spelled as written", path
            )
            return {word: [] for word in listed}
        return {
            word: [
                pronunciation._replace(phones=tuple(map(unit_of.__getitem__, pronunciation.phones)))
                for pronunciation in pronunciations
            ]
            for word, pronunciations in listed.items()
        }

    def pronounce(
        self, words: Sequence[str], dictionary: Lexicon, widely: bool = False
    ) -> Pronounced:
        lexicon = {}
        for word in words:
            pronunciations = dictionary.get(word) or [Pronunciation(self.alphabet.spell(word))]
            ended = [
                pronunciation._replace(phones=pronunciation.phones + self._ending)
                for pronunciation in pronunciations
                if pronunciation.phones
            ]
            if ended:
                # An elided word, such as the French l', runs into the next.
                lexicon[word] = (
                    ended + pronunciations if self._ending and word.endswith("'") else ended
                )
        return Pronounced(lexicon, {}, {}, [])

    def encode(self, group: Sequence[np.ndarray], gender: str) -> list["CtcDecodable"]:
        """One at a time: padding into a batch would change wav2vec2-base's output."""
        return [CtcDecodable(self, self._emissions(samples)) for samples in group]

    def adapt(
        self, group: Sequence["CtcDecodable"], states: Sequence[np.ndarray]
    ) -> list["CtcDecodable"]:
        return list(group)

    def _emissions(self, samples: np.ndarray) -> np.ndarray:
        # The network scales its input to one loudness, and would find letters in a faint hiss.
        if is_silent(samples):
            return np.zeros((0, len(self.alphabet.units)), np.float32)
        emissions = in_windows(self.network, samples, self.network.frame_samples)
        delimiter = self.alphabet.delimiter
        return emissions if delimiter is None else _with_last_delimiter(emissions, delimiter)


def _with_last_delimiter(emissions: np.ndarray, delimiter: int) -> np.ndarray:
    """Every word ends with a delimiter here, but many models write none after their last."""
    best = emissions.argmax(axis=1)
    letters = np.flatnonzero((best != BLANK) & (best != delimiter))
    after = letters[-1] + 1 if len(letters) else 0
    if after == len(best):  # no frame is left for it: give up one that only repeats another
        repeats = np.flatnonzero(np.diff(best) == 0)[-1:]
        ending = np.where(np.arange(emissions.shape[1]) == delimiter, 0, _NEVER)
        return np.vstack([np.delete(emissions, repeats, axis=0), ending], dtype=np.float32)
    emissions = emissions.copy()
    emissions[after, delimiter] = np.logaddexp(*emissions[after, [BLANK, delimiter]])
    return emissions


@dataclass(frozen=True)
class CtcDecodable:
    acoustics: CtcAcoustics
    emissions: np.ndarray  # (frames, the alphabet's units) log-probabilities
    gender = features = embeddings = None
    adapted = False

    @property
    def silent(self) -> bool:
        return len(self.emissions) == 0

    def scorer(self, second_pass: bool = False) -> Scorer:
        """The look-ahead is exact, since a unit's first state is the unit itself."""
        entering = self._table[:, :UNKNOWN_REST] - self._table.max(axis=1, keepdims=True)
        look_ahead = NO_LOOK_AHEAD._replace(entering=np.ascontiguousarray(entering, np.float32))
        return table_scorer(self._table)._replace(look_ahead=look_ahead)

    aligner = scorer

    def retimed(self, transcript: Transcript) -> Transcript:
        return transcript

    def finish(self, lattice: Lattice) -> Lattice:
        """Spell out each `<unk>`. What that cost goes to the language score, for rescoring."""
        lattice = lattice.standalone()
        if UNKNOWN not in lattice.words:
            return lattice
        ids = {word: number for number, word in enumerate(lattice.words)}
        frame = np.rint(lattice.time / self.acoustics.frame_seconds).astype(int).tolist()
        word, costs, spell = lattice.word.copy(), np.zeros(len(lattice.word)), cache(self._spell)
        for arc in np.flatnonzero(word == ids[UNKNOWN]):
            spelling, costs[arc] = spell(frame[lattice.source[arc]], frame[lattice.target[arc]])
            word[arc] = ids.setdefault(spelling, len(ids)) if spelling else NO_WORD
        acoustic = lattice.acoustic + lattice.lm_weight * costs
        scores = {"acoustic": acoustic, "language": lattice.language - costs}
        return replace(lattice, words=list(ids), word=word, **scores).standalone()

    def _spell(self, start: int, end: int) -> tuple[str, float]:
        """The unknown word on these frames, and its cost."""
        alphabet = self.acoustics.alphabet
        if alphabet.delimiter is not None:
            rows = self._table[start + 1 : end - 1]
            gains = np.cumsum(rows[:, UNKNOWN_REST] - rows[:, alphabet.delimiter])
            end = start + 1 + int(np.append(0, gains).argmax())
        cost = WORD_COST + LETTER_COST * self._new_letter[start:end].sum()
        return alphabet.write(self._letters[start:end]), float(cost)

    @cached_property
    def _letters(self) -> np.ndarray:
        """(frames,) the likeliest letter or blank."""
        units = np.arange(self.emissions.shape[1])
        is_delimiter = units == self.acoustics.alphabet.delimiter
        return np.where(is_delimiter, _NEVER, self.emissions).argmax(axis=1)

    @cached_property
    def _new_letter(self) -> np.ndarray:
        return (self._letters != BLANK) & (np.diff(self._letters, prepend=BLANK) != 0)

    @cached_property
    def _table(self) -> np.ndarray:
        alphabet, weight = self.acoustics.alphabet, self.acoustics.tuning.lm_weight
        letters, new = self._letters, self._new_letter
        free = self.emissions[np.arange(len(letters)), letters] - weight * LETTER_COST * new
        marked = np.char.startswith(alphabet.units, WORD_START)
        opens = marked[letters] if marked.any() else letters != BLANK
        start = np.where(opens, free - weight * WORD_COST, _NEVER)
        rest = np.where(marked[letters] & new, _NEVER, free)
        pause = self.emissions[:, BLANK]
        if alphabet.delimiter is not None:
            pause = np.logaddexp(pause, self.emissions[:, alphabet.delimiter])
        return np.column_stack([self.emissions, start, rest, pause]).astype(np.float32)
