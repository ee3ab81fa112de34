"""The head over letters as an acoustic model of the search, for the words of one language.

The search's states are the columns of one table: the head's outputs, then three of our own.

    UNKNOWN_START  any letter, for a sign that does not show its sound
    UNKNOWN_REST   any further letters and blanks of that sign
    PAUSE          a blank between words
"""

import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lvcsr.acoustic.ctc.acoustics import PAUSE, UNKNOWN_REST, UNKNOWN_START
from lvcsr.acoustic.encoder.acoustics import EncoderDecodable
from lvcsr.acoustic.encoder.endpoints import HOP
from lvcsr.acoustic.encoder.front_end import EncoderFrontEnd
from lvcsr.acoustic.encoder.head import Head, delays_of, shapes
from lvcsr.acoustic.interface import Pronounced
from lvcsr.acoustic.letters.emissions import BLANK, VOWEL_CLASSES, column_of, pause_costs, pooled
from lvcsr.acoustic.scorer import NO_LOOK_AHEAD, Scorer, table_scorer
from lvcsr.acoustic.topology import MAX_UNITS_IN_WORD, STATES, Transitions
from lvcsr.audio import SAMPLE_RATE
from lvcsr.errors import InputError, ModelError
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import SILENCE, Lexicon, Pronunciation
from lvcsr.lexicon.phones import language_code
from lvcsr.lexicon.romanizing import LETTERS, UNREAD, romanize
from lvcsr.model.folder import HEAD, ModelFolder
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.model.tuning import Tuning

SPELLING_VERSION = 1  # raise it when `romanize` changes, since the search's tables are cached
HALVES = 2  # frames of the search in one of the head
DELAY = 2  # frames by which a letter's peak follows the start of its sound
UNREAD_LETTER = 2.5  # the cost of each letter of such a sign, or it would match any speech best
WORST_SCORE = -9.0  # of a state on a frame, so that one letter cannot rule a word out
_OMIT_VOWELS = {"ar", "fa", "he", "ps", "sd", "ur"}


@dataclass(frozen=True)
class LetterTopology:
    """A letter is (letter, blank, blank), and may be left at once."""

    units: tuple[str, ...] = (SILENCE, *LETTERS, GARBAGE)
    cross_word: bool = False

    @property
    def states(self) -> int:
        return len(self.units) - 1 - UNKNOWN_START

    def hmms(
        self, position: np.ndarray, left: np.ndarray, unit: np.ndarray, right: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        first = np.where(unit == BLANK, self.states + PAUSE, unit)
        rest = np.where(unit == self.states + UNKNOWN_START, self.states + UNKNOWN_REST, BLANK)
        rest = np.where(unit == BLANK, first, rest)
        return np.stack([first, *[rest] * (STATES - 1)], axis=-1), np.zeros(unit.shape, int)


@dataclass(frozen=True)
class LetterDecodable(EncoderDecodable):
    """Its `bottleneck` is the (frames of 10 ms, states) table of the search."""

    logprobs: np.ndarray = field(kw_only=True)  # the head's output, for frames of 20 ms


@dataclass
class LetterAcoustics:
    """A `HeadAcoustics` for `folder.language`. It has no genders, and nothing to adapt."""

    folder: ModelFolder
    tuning: Tuning
    front_end: EncoderFrontEnd
    head: Head

    encoding_stage = "encoder"
    has_features, has_network = False, True
    frame_seconds = HOP / SAMPLE_RATE
    topology = LetterTopology()
    open_vocabulary: Lexicon = field(default_factory=dict)  # the decoder spells new words

    def __post_init__(self) -> None:
        self.encoder, self.language = self.front_end.encoder, language_code(self.folder.language)
        self.identity = "letters", SPELLING_VERSION, self.language
        free = np.zeros(self.topology.states, np.float32)
        self.transitions = Transitions(free, free, np.zeros((len(free), 3), np.float32))

    def read_dictionary(self, path: str | Path) -> Lexicon:
        """Each pronunciation respells its word, in any script that shows the sound."""
        lexicon = {}
        for word, pronunciations in read_lexicon(path).items():
            spellings = [self.spell("".join(each.phones)) for each in pronunciations]
            if not all(spellings):
                raise InputError(f"{path}: the pronunciation of {word!r} has no letters. Mend it.")
            lexicon[word] = list(map(Pronunciation, dict.fromkeys(spellings)))
        return lexicon

    def spell(self, word: str) -> tuple[str, ...]:
        """Return the units of a word, or none if it has no letters or too many."""
        letters = romanize(word, self.language)
        units = tuple(GARBAGE if letter == UNREAD else letter for letter in letters)
        return units if len(units) < MAX_UNITS_IN_WORD else ()

    def pronounce(
        self, words: Sequence[str], dictionary: Lexicon, widely: bool = False
    ) -> Pronounced:
        lexicon = {
            word: dictionary.get(word) or [Pronunciation(self.spell(word))] for word in words
        }
        return Pronounced({word: own for word, own in lexicon.items() if own[0].phones}, {}, {}, [])

    def encode(self, group: Sequence[np.ndarray], gender: str) -> list[LetterDecodable]:
        decodables = []
        for samples in group:
            encoded = self.front_end(samples)
            logprobs = self._logprobs(encoded.inputs)
            decodable = LetterDecodable(
                acoustics=self,
                samples=samples,
                heard=encoded.heard,
                bottleneck=self._table(logprobs)[: len(samples) // HOP],
                encoded=encoded.last_layer,
                embeddings=encoded.embeddings,
                logprobs=logprobs[: len(samples) // (HALVES * HOP)],
            )
            decodables.append(decodable)
        return decodables

    def adapt(
        self, group: Sequence[LetterDecodable], states: Sequence[np.ndarray]
    ) -> list[LetterDecodable]:
        return list(group)

    def scorer(self, bottleneck: np.ndarray) -> Scorer:
        return table_scorer(bottleneck)

    def first_pass_scorer(self, bottleneck: np.ndarray) -> Scorer:
        """The look-ahead is exact, since a unit's first state is the unit itself."""
        entering = bottleneck[:, :UNKNOWN_REST] - bottleneck.max(axis=1, keepdims=True)
        look_ahead = NO_LOOK_AHEAD._replace(entering=np.ascontiguousarray(entering))
        return table_scorer(bottleneck)._replace(look_ahead=look_ahead)

    def speech_probabilities(self, bottleneck: np.ndarray) -> np.ndarray:
        """Return (frames,): 1 where a blank is cheaper within a word than between two."""
        return (bottleneck[:, BLANK] > bottleneck[:, PAUSE]).astype(np.float32)

    def _table(self, logprobs: np.ndarray) -> np.ndarray:
        """Return the states' scores every 10 ms, on the scale of the other heads' scores."""
        any_letter = pooled(logprobs, LETTERS) - UNREAD_LETTER
        blank = logprobs[:, BLANK]
        table = np.column_stack([logprobs, any_letter, np.maximum(any_letter, blank), blank])
        if self.language in _OMIT_VOWELS:
            for letter, own in VOWEL_CLASSES.items():
                table[:, column_of(letter) if letter else BLANK] = pooled(logprobs, own, not letter)
        table = np.maximum(table, WORST_SCORE)
        within_word, between_words = pause_costs(logprobs)
        table[:, [BLANK, UNKNOWN_REST]] -= within_word[:, None]
        table[:, PAUSE] -= between_words
        return (table * self.tuning.dnn_weight).astype(np.float32).repeat(HALVES, axis=0)

    def _logprobs(self, inputs: np.ndarray) -> np.ndarray:
        if not len(inputs):
            return np.zeros((0, 1 + len(LETTERS)), np.float32)
        scores = (
            self.head.bottleneck(self.head.hidden(inputs, None, rounded=True))
            @ self.head.weights["output"]
        )
        logprobs = scores - np.logaddexp.reduce(scores, axis=1, keepdims=True)
        return logprobs[(np.arange(len(logprobs)) + DELAY).clip(max=len(logprobs) - 1)]


def load_letter_head(folder: ModelFolder, width: int) -> Head:
    """Read the head for an encoder of this width."""
    path = folder.file(HEAD)
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            weights = {name[5:]: arrays[name].astype(np.float32) for name in arrays}
        expected = shapes(3 * width, 1 + len(LETTERS), len(delays_of(weights)), upsampling=1)
        for name, shape in (expected | dict.fromkeys(["mean", "scale"], (3 * width,))).items():
            if weights[name].shape != shape or not np.isfinite(weights[name]).all():
                raise ValueError(f"{name} does not fit")
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{path} is damaged. Copy the model again.") from None
    return Head(weights)
