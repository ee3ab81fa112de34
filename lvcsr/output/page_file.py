"""The file that the transcript's page saves, and `lvcsr revise` reads.

It is a JSON object with `format` ("lvcsr-edits"), `format_version`, the utterance's `id`, and
`paragraphs`. Those hold the whole transcript, each with `speaker`, `start`, `end` and `text`.
"""

import json
import math
from pathlib import Path
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.output.passages import one_line
from lvcsr.textfiles import read_text

FORMAT = "lvcsr-edits"
FORMAT_VERSION = 1


class EditedParagraph(NamedTuple):
    """A paragraph as a person left it. Its times are a hint, in seconds of the recording."""

    speaker: str | None
    start: float
    end: float
    text: str


class PageFile(NamedTuple):
    """The whole text of one page."""

    id: str
    paragraphs: tuple[EditedParagraph, ...]


def read_page_file(path: Path) -> PageFile:
    """Read what the page's Save button wrote. Paragraphs with no text are left out."""
    again = "Open the transcript's page and choose Save."
    try:
        content = json.loads(read_text(path), parse_int=float)
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{path} is not valid JSON: {reason}. {again}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} was not saved by a transcript's page. {again}")
    version = content.get("format_version")
    if isinstance(version, float) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version:g}, but this lvcsr reads version "
            f"{FORMAT_VERSION}. Upgrade lvcsr."
        )
    name, listed = content.get("id"), content.get("paragraphs")
    if version != FORMAT_VERSION or not isinstance(name, str) or not isinstance(listed, list):
        raise InputError(f"{path} lacks its format_version, id or paragraphs. {again}")
    paragraphs = []
    for number, fields in enumerate(listed, 1):
        if (paragraph := _paragraph(fields)) is None:
            raise InputError(
                f"{path}, paragraph {number}: it needs a speaker (a name or null), a start and "
                f"an end in seconds, and a text. {again}"
            )
        if paragraph.text:
            paragraphs.append(paragraph)
    return PageFile(name, tuple(paragraphs))


def _paragraph(fields: object) -> EditedParagraph | None:
    match fields:
        case {
            "speaker": str() | None as speaker,
            "start": float(start),
            "end": float(end),
            "text": str(text),
        } if math.isfinite(start) and math.isfinite(end):
            return EditedParagraph(speaker and _tidy(speaker) or None, start, end, _tidy(text))
    return None


def _tidy(text: str) -> str:
    """One line. Half of a surrogate pair, which a browser's string may hold, cannot be stored."""
    return one_line(text).encode(errors="replace").decode()
