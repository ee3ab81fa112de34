"""Chooses the column of a table, or the field of JSON records, that holds the text."""

import re
from collections.abc import Mapping, Sequence

from lvcsr.errors import InputError

# Usual headings for running text, best first.
TEXT_HEADINGS = (
    *("text", "body", "content", "article", "full_text", "article_text", "body_text", "maintext"),
    *("sentence", "paragraph", "transcript", "transcription", "texte", "contenu", "phrase"),
)
SAMPLE_ROWS = 100


def plain_heading(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def choose_column(sample: Mapping[str, Sequence[str]], wanted: str | None, name: str) -> str:
    """The heading that is `wanted`, else a usual one, else that with most words under it."""
    headings = {plain_heading(heading): heading for heading in reversed(list(sample))}
    listing = ", ".join(list(sample)[:20])[:400] or "none"
    if wanted is not None:
        if plain_heading(wanted) in headings:
            return headings[plain_heading(wanted)]
        if wanted.isdecimal() and len(wanted) < 6 and 0 < int(wanted) <= len(sample):
            return list(sample)[int(wanted) - 1]
        raise InputError(f"{name} has no column `{wanted}`. Give --text-column one of: {listing}.")
    spaces = {heading: sum(map(_spaces, cells)) for heading, cells in sample.items()}
    most = max(spaces.values(), default=0)
    for usual in TEXT_HEADINGS:
        # `article` may also be a number or a title, beside the real text.
        if usual in headings and (usual == "text" or spaces[headings[usual]] * 4 >= most):
            return headings[usual]
    if not most and len(sample) != 1:
        raise InputError(f"{name} has no column of text. Give --text-column one of: {listing}.")
    return max(spaces, key=spaces.__getitem__)


def _spaces(cell: str) -> int:
    return max(len(cell.split()) - 1, 0)
