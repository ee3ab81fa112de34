"""Reads a user's list of words that count as the same."""

import re
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.textfiles import read_lines

_ARROW = re.compile(r"=>|->|→")
_SEPARATOR = re.compile(r"[\t;=|]|(?<!\d),|,(?!\d{3})")


def read_equivalents(path: Path) -> dict[str, str]:
    """Each form, and the one that replaces it.

    A line is `form => replacement`, or a list of forms that all become its first.
    """
    replacements: dict[str, str] = {}
    for number, line in enumerate(read_lines(path), 1):
        if line.lstrip().startswith(("#", ";;")) or not _forms(line):
            continue
        if line.lstrip().startswith(("{", '["')):
            raise InputError(f"{path} looks like JSON. Write lines such as `okay => ok`.")
        if _ARROW.search(line):
            left, right = _ARROW.split(line, 1)
            target, forms = right.strip(), _forms(left)
        else:
            target, *forms = _forms(line) if _SEPARATOR.search(line.strip()) else line.split()
        if not forms:
            raise InputError(
                f"{path}, line {number}: only one form. Write `ok, okay` or `okay => ok`."
            )
        for form in forms:
            earlier = replacements.setdefault(form, target)
            if earlier != target:
                raise InputError(
                    f"{path}, line {number}: {form!r} already becomes {earlier!r}. "
                    "List all the forms of a word on one line."
                )
    return replacements


def _forms(text: str) -> list[str]:
    return [form for cell in _SEPARATOR.split(text) if (form := cell.strip().strip('"'))]
