"""Reading a user's list of terms."""

import logging
import os
from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.grammar.lists import list_entries
from lvcsr.grammar.tokens import spoken_forms
from lvcsr.textfiles import read_blocks

logger = logging.getLogger(__name__)

MAX_TERMS, MAX_CHARACTERS = 10_000, 200
LARGEST_FILE = 5_000_000  # characters


class Term(NamedTuple):
    written: str  # exactly as the user spelled it
    words: tuple[str, ...]  # as it is said
    weight: float = 1.0  # how many times as likely as a term with no weight


def read_terms(
    source: str | Path | Iterable[str], language: str, dictionary: Container[str] = ()
) -> list[Term]:
    """The terms of a file or a list, in its order. A repeated term has its largest weight."""
    path = source if isinstance(source, str | os.PathLike) else "the list of hotwords"
    weights: dict[str, float] = {}
    for place, written, weight in _entries(source):
        if len(written) > MAX_CHARACTERS:
            raise InputError(
                f"{path}, {place}: a term has over {MAX_CHARACTERS} characters. "
                "Write one term a line; for running text use `lvcsr lm build` and --lm."
            )
        weights[written] = max(weight, weights.get(written, 0))
    if len(weights) > MAX_TERMS:
        raise _too_many(path, f"{MAX_TERMS:,} terms")
    forms = spoken_forms(weights, language, dictionary)
    terms = [Term(each, tuple(forms[each]), weights[each]) for each in weights if forms[each]]
    if not terms:
        raise InputError(f"{path} holds no terms. Write a word or a phrase on each line.")
    if silent := [each for each in weights if not forms[each]]:
        logger.warning("%s: left out, since nothing in them is said: %s", path, silent[:10])
    return terms


def read_hotwords(
    source: str | Path | Iterable[str], language: str, dictionary: Container[str] = ()
) -> dict[tuple[str, ...], float]:
    """The weight of each term, by the words that are said for it."""
    terms = sorted(read_terms(source, language, dictionary), key=lambda t: (t.words, t.weight))
    return {term.words: term.weight for term in terms}


def _entries(source: str | Path | Iterable[str]) -> Iterator[tuple[str, str, float]]:
    """Each term's place, text and weight. An item of a list is one term, whatever it holds."""
    if isinstance(source, str | os.PathLike):
        entries = list_entries(_text(source), Path(source), several_a_line=True)
        return ((f"line {line}", written, weight) for line, written, weight, _ in entries)
    return ((f"item {number}", written, 1.0) for number, written in enumerate(source, 1))


def _text(path: str | Path) -> str:
    text = ""
    for block in read_blocks(path):
        if len(text := text + block) > LARGEST_FILE:
            raise _too_many(path, f"{LARGEST_FILE:,} characters")
    return text


def _too_many(path: str | Path, limit: str) -> InputError:
    return InputError(
        f"{path} has over {limit}. Keep the terms that matter, or build a "
        "language model of them and give --lm."
    )
