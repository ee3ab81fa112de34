"""Corpora of every kind, read as one checked list of utterances."""

from lvcsr.jobs.corpus.inputs import read_corpus

__all__ = ["read_corpus"]
