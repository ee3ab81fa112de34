"""Train, store and use a joint-sequence letter-to-sound model."""

import hashlib
import math
import zipfile
import zlib
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

import numpy as np

from lvcsr.errors import InputError, ModelError
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.letter_to_sound.align import align_letters
from lvcsr.lexicon.letter_to_sound.ngram import BOUNDARY, Trie, estimate, search
from lvcsr.runtime.cache import cached_arrays
from lvcsr.textfiles import replacing

FORMAT_VERSION = 1
_ORDER = 7
_DISCOUNT_SCALE = 1.1  # chosen, with the order, on a tenth of cmudict other than the reported one
_CACHED_FROM = 500_000  # graphones; a smaller n-gram is quickly made again
_RIVAL = 0.4  # a second pronunciation is offered when it is this likely beside the first


@dataclass(frozen=True, eq=False)
class LetterToSound:
    """The aligned training words. Far smaller than their n-gram, which is made on first use."""

    letters: tuple[str, ...]  # of each graphone, sorted; "" for BOUNDARY
    sounds: tuple[tuple[str, ...], ...]  # the phones of each graphone
    sequence: np.ndarray  # the graphones of all words, with BOUNDARY before and after each

    @classmethod
    def train(cls, lexicon: Lexicon) -> "LetterToSound":
        """Learn from a dictionary. Entries with over two phones a letter are passed over."""
        entries = sorted(
            (word, variant.phones)
            for word, variants in lexicon.items()
            for variant in variants
            if len(variant.phones) <= 2 * len(word)
        )
        if not entries:
            raise InputError("no word has two phones a letter or fewer. Give a larger dictionary.")
        words, sounds = zip(*entries, strict=True)
        alphabet, phones = sorted(set(chain(*words))), ["", *sorted(set(chain(*sounds)))]
        letter_ids = {letter: index for index, letter in enumerate(alphabet)}
        phone_ids = {phone: index for index, phone in enumerate(phones)}
        spellings = [[letter_ids[letter] for letter in word] for word in words]
        base = len(phones)
        chunks = align_letters(spellings, [[phone_ids[p] for p in s] for s in sounds], base)
        pairs, graphones = np.unique(
            np.fromiter(chain(*spellings), np.int64) * base**2 + chunks, return_inverse=True
        )
        return cls(
            ("", *(alphabet[pair // base**2] for pair in pairs)),
            ((), *(tuple(phones[p] for p in divmod(pair % base**2, base) if p) for pair in pairs)),
            np.insert(graphones + 1, np.cumsum([0, *map(len, words)]), BOUNDARY),
        )

    def save(self, path: str | Path) -> None:
        with replacing(path) as temporary, temporary.open("wb") as stream:
            np.savez_compressed(
                stream,
                version=FORMAT_VERSION,
                letters=self.letters,
                sounds=[" ".join(sound) for sound in self.sounds],
                sequence=self.sequence.astype(np.min_scalar_type(len(self.letters))),
            )

    @classmethod
    def load(cls, path: str | Path) -> "LetterToSound":
        try:
            with open(path, "rb") as stream, np.load(stream) as arrays:
                if arrays["version"] != FORMAT_VERSION:
                    raise ValueError(f"format version {arrays['version']}, not {FORMAT_VERSION}")
                sounds = tuple(tuple(sound.split()) for sound in arrays["sounds"].tolist())
                return cls(tuple(arrays["letters"].tolist()), sounds, arrays["sequence"])
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
            raise ModelError(
                f"{path} is not a usable letter-to-sound model ({error}). Reinstall lvcsr."
            ) from None

    def pronounce(self, word: str) -> list[Pronunciation]:
        """The likeliest pronunciation, and a close rival if any. None for an unknown letter."""
        ranked = self.n_best(word)[:2]
        variants = [each._replace(probability=round(each.probability, 2)) for each in ranked]
        return [variant for variant in variants if variant.probability >= _RIVAL]

    def n_best(self, word: str) -> list[Pronunciation]:
        """Every pronunciation that is not most unlikely, the likeliest first."""
        if not word or not self._ranges.keys() >= set(word):
            return []
        ranges = np.array([self._ranges[letter] for letter in (*word, "")])
        paths, scores = search(self.trie, ranges)
        totals: dict[tuple[str, ...], float] = {}
        for path, score in zip(paths.tolist(), (scores - scores[0]).tolist(), strict=True):
            if score < -6 and totals:
                break
            if phones := tuple(chain.from_iterable(map(self.sounds.__getitem__, path))):
                totals[phones] = totals.get(phones, 0.0) + math.exp(score)
        ranked = sorted(totals, key=totals.__getitem__, reverse=True)
        return [Pronunciation(phones, totals[phones] / totals[ranked[0]]) for phones in ranked]

    @cached_property
    def trie(self) -> Trie:
        build = partial(estimate, self.sequence, _ORDER, _DISCOUNT_SCALE)
        if len(self.sequence) < _CACHED_FROM:
            return build()
        key = hashlib.sha256(self.sequence.tobytes()).hexdigest(), _ORDER, _DISCOUNT_SCALE
        return Trie(**cached_arrays("letter-to-sound", key, lambda: build()._asdict()))

    @cached_property
    def _ranges(self) -> dict[str, tuple[int, int]]:
        """The run of graphones of each letter."""
        ends = {letter: index + 1 for index, letter in enumerate(self.letters)}
        return {letter: (self.letters.index(letter), end) for letter, end in ends.items()}
