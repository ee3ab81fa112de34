"""The phones of words, how rare each word is, and what it costs to take one phone for another.

A substitution costs more the further apart two phones' Gaussians are, and a short phone is cheap to
drop. The table is built once for a model, and cached.
"""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.phones import own_data_files, phone_set
from lvcsr.model.folder import ACOUSTIC, BIGRAM, LEXICON, ModelFolder
from lvcsr.runtime import ragged
from lvcsr.runtime.cache import Arrays, cached_arrays, fingerprint, pack_strings, unpack_strings

logger = logging.getLogger(__name__)

Phones = tuple[int, ...]

MAX_VARIANTS = 3  # pronunciations of one word or term
RAREST = -8.0  # log10 of the probability of a word outside the vocabulary
GAP_COST = 0.65  # of a missing or extra phone of usual length


class PhoneCosts(NamedTuple):
    """Two unlike phones are 1 apart. The last phone stands for a word that nobody can say."""

    substitution: np.ndarray  # (phones, phones)
    gap: np.ndarray  # (phones,)


class _Dictionary(Mapping[str, list[Pronunciation]]):
    """The model's words, and then the language's others. An entry is unpacked when it is needed."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self.phones = arrays, tuple(unpack_strings(arrays["symbols"]))
        words = unpack_strings(arrays["words"])
        self.rows = dict(zip(words, range(len(words)), strict=True))

    def __getitem__(self, word: str) -> list[Pronunciation]:
        return [Pronunciation(tuple(self.phones[p] for p in each)) for each in self.said(word)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def said(self, word: str) -> list[Phones]:
        row, phones = self.rows[word], self._arrays["phones"]
        first, stop = self._arrays["word_starts"][row : row + 2].tolist()
        starts = self._arrays["starts"][first : stop + 1].tolist()
        return [tuple(phones[start:end].tolist()) for start, end in pairwise(starts)]


class Sounds:
    """A model's dictionary, under the user's. Other words are pronounced by rule."""

    def __init__(self, folder: ModelFolder) -> None:
        files = [folder.file(name) for name in (LEXICON, BIGRAM, ACOUSTIC)]
        files += own_data_files(folder.language)
        key = folder.language, [fingerprint(path) for path in files if path.exists()]
        arrays = cached_arrays("sounds", key, lambda: _arrays(folder))
        self._listed, self._logprob = _Dictionary(arrays), arrays["logprob"]
        self._said: dict[str, list[Phones]] = {}
        self.folder, self.phones = folder, self._listed.phones
        self.costs = PhoneCosts(arrays["substitution"], arrays["gap"])

    def add(self, dictionary: Lexicon) -> None:
        """These pronunciations replace any others."""
        for word, variants in dictionary.items():
            said = (self.numbered(each.phones) for each in _likeliest(variants))
            self._said[word] = list(filter(None, dict.fromkeys(said)))

    def numbered(self, phones: Iterable[str]) -> Phones:
        """Pauses and foreign symbols are dropped."""
        return tuple(self.phones.index(phone) for phone in phones if phone in self.phones)

    def of(self, words: Sequence[str]) -> list[list[Phones]]:
        """The pronunciations of each word, likeliest first; none if it cannot be said."""
        new = {word: word in self._listed.rows for word in words if word not in self._said}
        self._said |= {word: self._listed.said(word) if new[word] else [] for word in new}
        if unlisted := [word for word in new if not new[word]]:
            self.add(self._by_rule(unlisted))
        return [self._said[word] for word in words]

    def knows(self, word: str) -> bool:
        """Whether the word is in the model's vocabulary."""
        return self._listed.rows.get(word, len(self._logprob)) < len(self._logprob)

    def logprob(self, words: Iterable[str]) -> float:
        """log10 of the words' unigram probabilities, but no less than an unknown word's."""
        rows = self._listed.rows
        each = (float(self._logprob[rows[word]]) if self.knows(word) else RAREST for word in words)
        return max(sum(each), RAREST)

    def _by_rule(self, words: Sequence[str]) -> Lexicon:
        language = self.folder.language
        if language == "en" and not own_data_files(language):
            from lvcsr.spotting.guessing import guess_english

            return guess_english(words, self._listed)
        from lvcsr.model.pronouncing import Pronouncer

        examples = {} if phone_set(language) else dict(self._listed)  # to pronounce by analogy
        return Pronouncer(language, self.phones, self.folder.rules).look_up(words, examples)[0]


def _likeliest(variants: Sequence[Pronunciation]) -> list[Pronunciation]:
    return sorted(variants, key=lambda variant: -variant.probability)[:MAX_VARIANTS]


def _arrays(folder: ModelFolder) -> Arrays:
    from lvcsr.lexicon.dictionary import read_lexicon
    from lvcsr.lexicon.languages import base_lexicon
    from lvcsr.lm.formats.load import load_ngram

    logger.info("building the table of sounds for %s; this is done once", folder.path.name)
    own = read_lexicon(folder.file(LEXICON))
    symbols = sorted({phone for word in own.values() for each in word for phone in each.phones})
    ids = {phone: number for number, phone in enumerate(symbols)}
    lexicon = {word: _likeliest(variants) for word, variants in own.items()}
    for word, variants in base_lexicon(folder.language).items():
        if word not in own and all(ids.keys() >= set(each.phones) for each in variants):
            lexicon[word] = _likeliest(variants)
    said = [variant.phones for variants in lexicon.values() for variant in variants]
    model = load_ngram(folder.file(BIGRAM))
    unigrams = dict(zip(model.words, model.levels[0].logprob.tolist(), strict=True))
    return {
        "words": pack_strings(list(lexicon)),
        "logprob": np.array([unigrams.get(word, RAREST) for word in own], np.float32),
        "word_starts": ragged.starts_of(np.array(list(map(len, lexicon.values())))),
        "starts": ragged.starts_of(np.array(list(map(len, said)))),
        "phones": np.array([ids[phone] for phones in said for phone in phones], np.uint16),
        "symbols": pack_strings(symbols),
        **_phone_costs(folder, symbols)._asdict(),
    }


def _phone_costs(folder: ModelFolder, symbols: Sequence[str]) -> PhoneCosts:
    """From the model's Gaussians, or those that it shares. With none, all phones are unlike."""
    from lvcsr.acoustic.gmm.model import PLAIN, load_model
    from lvcsr.acoustic.gmm.shortlist import context_free_states
    from lvcsr.acoustic.topology import STATES

    substitution, gap = 1 - np.eye(len(symbols) + 1), np.full(len(symbols) + 1, GAP_COST)
    gap[-1] = 3  # a whole word
    if folder.kind not in ("gmm", "encoder") or not folder.file(ACOUSTIC).exists():
        return PhoneCosts(substitution, gap)
    model = load_model(folder.file(ACOUSTIC))
    known = [number for number, phone in enumerate(symbols) if phone in model.topology.units]
    units = [model.topology.units.index(symbols[number]) for number in known]
    mixtures = model.sets[PLAIN]
    # A state has more Gaussians the more it was heard, so each Gaussian counts once.
    free = context_free_states(model.topology, mixtures.states)[mixtures.owners()]
    shares = free == (STATES * np.array(units)[:, None] + np.arange(STATES))[..., None]
    shares = shares / shares.sum(axis=-1, keepdims=True).clip(1)  # (phones, STATES, Gaussians)
    means = shares @ mixtures.means
    variances = (shares @ (mixtures.variances + mixtures.means**2) - means**2).clip(1e-6)
    squares = (means[:, None] - means) ** 2 / (variances[:, None] + variances)
    distance = np.sqrt(squares.sum(axis=(2, 3)))
    substitution[np.ix_(known, known)] = (distance / (np.median(distance) or 1)).clip(
        max=1.2
    ) ** 1.5
    frames = (shares @ np.exp(-model.transitions.leave)[mixtures.owners()]).sum(axis=1)
    gap[known] *= np.sqrt(frames / np.median(frames)).clip(0.5, 1.5)  # short phones go unheard
    return PhoneCosts(substitution, gap)
