"""Reading a user's list of terms."""

import re
from collections.abc import Container
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.grammar.tokens import spoken_forms
from lvcsr.search.language_models.hotwords import Terms
from lvcsr.textfiles import read_lines

MAX_TERMS, MAX_CHARACTERS = 10_000, 200
_COMMENT = re.compile(r"(?:^|\s)#.*")
_SEPARATOR = re.compile(r"[;\t]|(?<!\d),|,(?!\d)")


def read_hotwords(path: str | Path, language: str, dictionary: Container[str] = ()) -> Terms:
    """The terms of a file, one a line or between commas, each as the words that are said."""
    written: set[str] = set()
    for number, line in enumerate(read_lines(path), 1):
        for term in _SEPARATOR.split(_COMMENT.sub("", line)):
            if len(term := term.strip().strip('"')) > MAX_CHARACTERS:
                raise InputError(
                    f"{path}, line {number}: a term has over {MAX_CHARACTERS} characters. "
                    "Write one term a line; for running text use `lvcsr lm build` and --lm."
                )
            written.add(term)
        if len(written) > MAX_TERMS + ("" in written):
            raise InputError(
                f"{path} has over {MAX_TERMS:,} terms. Keep the ones that matter, or build a "
                "language model of them and give --lm."
            )
    terms = {tuple(words) for words in spoken_forms(written, language, dictionary).values()} - {()}
    if not terms:
        raise InputError(f"{path} holds no terms. Write a word or a phrase on each line.")
    return sorted(terms)
