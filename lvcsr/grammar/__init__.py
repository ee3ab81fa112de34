"""Grammars: what may be said, as JSGF or as a list of phrases."""

from lvcsr.grammar.reading import grammar_files

__all__ = ["grammar_files"]
