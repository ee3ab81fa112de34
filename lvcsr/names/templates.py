"""A book as one model hears it: for each take, a template of its frames and its phones."""

import hashlib
import logging
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.interface import Acoustics, Decodable
from lvcsr.acoustic.phone_hmm import PhoneHmm
from lvcsr.acoustic.topology import MAX_UNITS_IN_WORD, STATES
from lvcsr.audio import SAMPLE_RATE
from lvcsr.errors import InputError
from lvcsr.features.cepstra import compute_cepstra
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.names.book import read_book, unpack_take
from lvcsr.runtime import ragged
from lvcsr.runtime.cache import Arrays, cached_arrays, fingerprint, pack_strings, unpack_strings
from lvcsr.search.language_models.phones import PhoneLoop
from lvcsr.search.settings import SearchSettings
from lvcsr.verifying.rivals import TEMPERATURE, PhoneScores, best_loop

logger = logging.getLogger(__name__)

VERSION = 1  # raise it when templates change, since they are cached
VOICE_SHARE = 0.25  # of a distance comes from the cepstral features, where a model has them
MARGIN_FRAMES, MIN_FRAMES = 3, 8
FAINT = 0.01  # of the loudest sound's power: breaths and clicks around a name stay under it


class Template(NamedTuple):
    vectors: np.ndarray  # (frames, dimensions) of length 1, without the silence around the name
    phones: tuple[str, ...]
    narrow: bool  # telephone bandwidth


class TaughtName(NamedTuple):
    name: str  # as it was typed
    templates: Sequence[Template]

    @property
    def pronunciations(self) -> list[Pronunciation]:
        return list(map(Pronunciation, dict.fromkeys(take.phones for take in self.templates)))


class Listener:
    """Describes sound by a model's posteriors of phone states, which any language excites."""

    def __init__(self, acoustics: Acoustics) -> None:
        if not isinstance(acoustics, PhoneHmm):
            raise InputError("a CTC model has no phones to learn names with. Give another --model.")
        self.acoustics: Acoustics = acoustics
        self.hears_voice = acoustics.has_features
        self._tuning, self._scores = acoustics.tuning, PhoneScores(acoustics)
        self._loop = PhoneLoop(acoustics)

    def encode(self, samples: np.ndarray) -> Decodable:
        """Alone, so that a take and an utterance are normalized alike."""
        return self.acoustics.encode([samples], "none")[0]

    def vectors(self, heard: Decodable) -> np.ndarray:
        """(frames, dimensions). The distance of two frames is 1 less their product."""
        return self._vectors(heard, self._scores.free(heard.scorer(second_pass=True)))

    def template(self, samples: np.ndarray) -> Template | None:
        """None if the take holds no speech."""
        if (heard := self.encode(samples)).silent:
            return None
        scorer, tuning = heard.scorer(second_pass=True), self._tuning
        free = self._scores.free(scorer)
        first, end = _endpoints(best_loop(free) >= STATES, samples)
        if end - first < MIN_FRAMES:
            return None
        settings = SearchSettings(tuning.lm_weight, 2 * tuning.phone_penalty, 0, 80, 40, 0, 600)
        result = self._loop.first_pass(scorer, settings)
        lattice, arcs = result.lattice, result.word_arcs
        middle = (result.frame[lattice.source[arcs]] + result.frame[lattice.target[arcs]]) / 2
        said = lattice.word[arcs[(first <= middle) & (middle < end)]][:MAX_UNITS_IN_WORD]
        if not len(said):
            return None
        frames = slice(max(first - MARGIN_FRAMES, 0), end + MARGIN_FRAMES)
        phones = tuple(lattice.words[phone] for phone in said)
        return Template(self._vectors(heard, free)[frames], phones, compute_cepstra(samples).narrow)

    def digest(self) -> str:
        """Of what it makes of a fixed sound, which any change of weights or profile alters."""
        seconds = np.arange(SAMPLE_RATE // 2, dtype=np.float32) / SAMPLE_RATE
        vectors = self.vectors(self.encode(np.sin(3000 * seconds**0.5) * (seconds > 0.2)))
        return hashlib.sha256(vectors.round(3).tobytes()).hexdigest()

    def _vectors(self, heard: Decodable, free: np.ndarray) -> np.ndarray:
        # The square roots of posteriors, so that a product is Bhattacharyya's coefficient.
        roots = _of_length_one(np.exp(free.reshape(len(free), -1) / (2 * TEMPERATURE)))
        if (features := heard.features) is None:
            return roots
        parts = (1 - VOICE_SHARE) ** 0.5 * roots, VOICE_SHARE**0.5 * _of_length_one(features)
        return np.hstack(parts, dtype=np.float32)


def taught_names(book: str | Path, listener: Listener) -> list[TaughtName]:
    """The names of a book. They are converted once for each model, and then come from the cache."""
    if not (entries := read_book(book)):
        raise InputError(f"{book} holds no names. Teach one with `lvcsr names add`.")

    def convert() -> Arrays:
        nothing = Template(np.zeros((0, 0)), (), False)
        takes = (unpack_take(take, book) for entry in entries for take in entry.takes)
        made = [listener.template(samples) or nothing for samples in takes]
        if not any(each.phones for each in made):
            raise InputError(f"this model hears no speech in {book}. Teach its names again.")
        return {
            "vectors": np.vstack([each.vectors for each in made if each.phones]),
            "starts": ragged.starts_of(np.array([len(each.vectors) for each in made])),
            "phones": pack_strings([" ".join(each.phones) for each in made]),
            "narrow": np.array([each.narrow for each in made]),
        }

    key = VERSION, fingerprint(Path(book)), listener.acoustics.topology.units, listener.digest()
    arrays = cached_arrays("names", key, convert)
    phones = (tuple(each.split()) for each in unpack_strings(arrays["phones"]))
    vectors = np.split(arrays["vectors"], arrays["starts"][1:-1])
    templates = map(Template, vectors, phones, arrays["narrow"].tolist())
    names = [
        TaughtName(name, [each for each in islice(templates, len(takes)) if each.phones])
        for name, takes in entries
    ]
    if lost := [each.name for each in names if not each.templates]:
        logger.warning("%s: this model hears no speech in %s. Teach them again.", book, lost[:10])
    return [each for each in names if each.templates]


def _endpoints(speech: np.ndarray, samples: np.ndarray) -> tuple[int, int]:
    """The first frame of the name and the one after its last, from (frames,) bool."""
    runs = np.flatnonzero(np.diff(speech, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs):
        return 0, 0
    hop = SAMPLE_RATE // 100
    power = np.pad(samples, (0, -len(samples) % hop)).reshape(-1, hop).var(axis=1)
    peaks = np.array([power[first:end].max(initial=0) for first, end in runs])
    runs = runs[peaks >= FAINT * peaks.max()]
    return int(runs[0, 0]), int(runs[-1, 1])


def _of_length_one(rows: np.ndarray) -> np.ndarray:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + np.float32(1e-9))
