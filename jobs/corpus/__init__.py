"""Corpora of every kind, read as one checked list of utterances, or streamed in waves."""

from lvcsr.jobs.corpus.waves import Corpus, read_corpus

__all__ = ["Corpus", "read_corpus"]
