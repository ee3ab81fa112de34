"""The output formats. Each is described here once, for the command and for Python."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.output import nist, page, plain, subtitles, whisper_json, word_document
from lvcsr.output.document import Document


@dataclass(frozen=True)
class Format:
    """How a format is written, and how several recordings are stored in it."""

    name: str  # also the suffix of its files
    render: Callable[[Document], str | bytes]
    shared_file: str | None = None  # in a run, all recordings' lines go in a file of this name
    holds_one_recording: bool = False  # two such files cannot be printed one after the other


FORMATS = {
    each.name: each
    for each in (
        Format("text", nist.format_text, shared_file="text"),
        Format("trn", nist.format_trn, shared_file="results.trn"),
        Format("ctm", nist.format_ctm, shared_file="results.ctm"),
        Format("rttm", nist.format_rttm, shared_file="results.rttm"),
        Format("srt", subtitles.format_srt, holds_one_recording=True),
        Format("vtt", subtitles.format_vtt, holds_one_recording=True),
        Format("txt", plain.format_txt),
        Format("json", whisper_json.format_json),
        Format("html", page.format_page, holds_one_recording=True),
        Format("docx", word_document.format_docx, holds_one_recording=True),
    )
}


def find_format(name: str) -> Format:
    """The format of this name, in any case."""
    if found := FORMATS.get(name.strip().lower()):
        return found
    raise InputError(f"there is no format {name.strip()!r}. Choose from {', '.join(FORMATS)}.")


def format_of_file(path: Path) -> Format:
    """The format that a file's suffix names."""
    if found := FORMATS.get(path.suffix[1:].lower()):
        return found
    suffixes = ", ".join(f".{name}" for name in FORMATS)
    raise InputError(f"cannot tell a format from the name {path}. End it in one of {suffixes}.")


def parse_formats(formats: str | Collection[str]) -> list[str]:
    """The formats' names, from a list or a string with commas. `all` stands for every one."""
    names: list[str] = []
    for name in formats.split(",") if isinstance(formats, str) else formats:
        names += FORMATS if name.strip().lower() == "all" else [find_format(name).name]
    return names
