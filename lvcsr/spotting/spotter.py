"""The spotter: a list of terms and a model's sounds, put together for use."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.grammar.terms import Term, read_terms
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lm.normalize import spoken_words
from lvcsr.model.names import DEFAULT_MODEL
from lvcsr.spotting.calibration import scores, stored_weights, weights_name
from lvcsr.spotting.candidates import Candidates, Query, find_candidates
from lvcsr.spotting.hits import DEFAULT_THRESHOLD, LOWEST_SCORE, Hit, check_threshold
from lvcsr.spotting.index import TICKS, Index
from lvcsr.spotting.sounds import MAX_VARIANTS, Sounds
from lvcsr.transcript import Transcript

logger = logging.getLogger(__name__)

BATCH_SECONDS = 3600  # of utterances that are searched together, and so held in memory
TERMS_AT_ONCE = 500


class Spotter:
    """Finds terms in transcripts and their lattices. Make one with `Spotter.load`."""

    def __init__(self, queries: Sequence[Query], sounds: Sounds) -> None:
        self.queries, self.sounds, self._weights = queries, sounds, stored_weights()
        if mute := [query.written for query in self.queries if not query.variants]:
            logger.warning(
                "%d terms cannot be pronounced, and are found only as spelt: %s. "
                "Give their sounds with --lexicon.",
                len(mute),
                ", ".join(mute[:10]),
            )

    @classmethod
    def of(cls, terms: Sequence[Term], sounds: Sounds) -> "Spotter":
        sounds.of([word for term in terms for word in term.words])  # quicker all at once
        return cls([_query(term, sounds) for term in terms], sounds)

    @classmethod
    def load(
        cls,
        terms: str | Path,
        model: str | Path = DEFAULT_MODEL,
        *,
        language: str | None = None,
        lexicon: str | Path | None = None,
        encoder: str | Path | None = None,
    ) -> "Spotter":
        """`terms` is a term list or a book of names. `model` is the one that transcribes."""
        loader = choose_loader(model, language)
        sounds = Sounds(loader.folder)
        dictionary = read_lexicon(lexicon, sounds.phones) if lexicon else {}
        sounds.add(dictionary)
        if _is_archive(terms):
            from lvcsr.spotting.books import book_queries  # which loads the whole recognizer

            return cls(book_queries(terms, loader, encoder, sounds), sounds)
        return cls.of(read_terms(terms, loader.folder.language, dictionary), sounds)

    def search(self, transcript: Transcript, *, threshold: float = DEFAULT_THRESHOLD) -> list[Hit]:
        """The hits in one transcript, in order of time. Their `id` is empty."""
        return list(self.search_all([("", transcript)], threshold=threshold))

    def search_all(
        self, transcripts: Iterable[tuple[str, Transcript]], *, threshold: float = DEFAULT_THRESHOLD
    ) -> Iterator[Hit]:
        """The hits in (id, transcript) pairs, in their order and then that of time."""
        check_threshold(threshold)
        for index in in_batches(transcripts):
            weights, hits = (
                self._weights[weights_name(self.sounds.folder.kind, index.is_written)],
                [],
            )
            for first in range(0, len(self.queries), TERMS_AT_ONCE):
                queries = self.queries[first : first + TERMS_AT_ONCE]
                found = find_candidates(index, queries, self.sounds)
                hits += hits_of(found, scores(found, weights).round(3), threshold, index, queries)
            order = {name: number for number, name in enumerate(index.ids)}
            yield from sorted(hits, key=lambda hit: (order[hit.id], hit.start, -hit.score))


def _is_archive(path: str | Path) -> bool:
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    with open(path, "rb") as stream:
        return stream.read(4) == b"PK\x03\x04"


def in_batches(transcripts: Iterable[tuple[str, Transcript]]) -> Iterator[Index]:
    index = Index()
    for name, transcript in transcripts:
        index.add(name, transcript)
        if index.ticks > BATCH_SECONDS * TICKS:
            yield index
            index = Index()
    if index.ids:
        yield index


def hits_of(
    found: Candidates, score: np.ndarray, threshold: float, index: Index, queries: Sequence[Query]
) -> list[Hit]:
    """The candidates that reach the threshold, on the clocks of their utterances."""
    kept = score >= max(threshold, LOWEST_SCORE)
    utterance = np.searchsorted(index.offsets, found.start[kept], side="right") - 1
    offset = np.array(index.offsets)[utterance]
    times = ((found.start[kept] - offset) / TICKS, (found.end[kept] - offset) / TICKS)
    columns = utterance, found.query[kept], *times, score[kept]
    return [
        Hit(index.ids[number], queries[query].written, *rest)
        for number, query, *rest in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _query(term: Term, sounds: Sounds) -> Query:
    """A phrase's second variant has each word's second, and so on: edits reach the mixtures."""
    said, variants = sounds.of(term.words), []
    for rank in range(MAX_VARIANTS if all(said) else 0):
        variants.append(tuple(chain(*(each[min(rank, len(each) - 1)] for each in said))))
    is_known = all(map(sounds.knows, term.words))
    logprob, spellings = sounds.logprob(term.words), {term.words}
    if re.search("[A-Z]{2}", term.written):
        spellings.add(tuple(spoken_words(term.written, sounds.folder.language)) or term.words)
    words = sorted(spellings)
    return Query(term.written, words, words, list(dict.fromkeys(variants)), logprob, is_known)
