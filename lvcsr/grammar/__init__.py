"""Grammars: what may be said, as JSGF or as a list of phrases."""

from pathlib import Path

from lvcsr.grammar.reading import read_grammar

__all__ = ["grammar_files"]


def grammar_files(path: str | Path) -> list[Path]:
    """A grammar's file and all that it imports. Loads no compiled code."""
    return read_grammar(path).files
