"""The values that corpora of several kinds share: times, sex and paths."""

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from lvcsr.audio import MEDIA_SUFFIXES
from lvcsr.errors import InputError
from lvcsr.lm.reading.columns import plain_heading
from lvcsr.storage.addresses import Address, File, is_address
from lvcsr.storage.secrets import without_secrets
from lvcsr.storage.stored import StorageError
from lvcsr.utterance import Command

MAX_PATH_CHARACTERS = 4096
AUDIO_HEADINGS = (
    *("audio", "audio_filepath", "audio_path", "audio_file", "path", "file_name", "file"),
    *("wav", "wav_filename", "wav_path", "filename", "file_path", "filepath", "audio_file_name"),
    *("audio_url", "audio_uri"),
)
_SEXES = {
    **dict.fromkeys(("m", "male", "man", "male_masculine", "homme", "h"), "male"),
    **dict.fromkeys(("f", "female", "woman", "female_feminine", "femme"), "female"),
}


def parse_sex(cell: str) -> str:
    """`male`, `female`, or "" for anything else."""
    return _SEXES.get(cell.strip().lower(), "")


def parse_stretch(start: str, end: str, where: str) -> tuple[float, float | None]:
    """Seconds. An empty end, or Kaldi's -1, is the end of the recording."""
    first = parse_seconds(start, where) if start else 0.0
    last = None if re.fullmatch(r"(-1([.,]0*)?)?", end) else parse_seconds(end, where)
    if last is not None and last <= first:
        raise InputError(f"{where}: the end, {end}, is not after the start, {first:g}. Mend one.")
    return first, last


def parse_seconds(cell: str, where: str) -> float:
    """`75.5`, `75,5`, `75.5 s`, `1:15.5` or `0:01:15.5`."""
    try:
        parts = [float(part) for part in cell.removesuffix("s").replace(",", ".").split(":", 2)]
    except ValueError:
        parts = [math.nan]
    if "-" in cell[:1] or not all(0 <= part < 1e9 for part in parts):
        raise InputError(f"{where}: {cell[:40]!r} is not a time. Give seconds, such as 75.5.")
    return sum(part * 60**place for place, part in enumerate(reversed(parts)))


def is_media(name: str) -> bool:
    return name[name.rfind(".") :].lower() in MEDIA_SUFFIXES


def audio_heading(headings: Iterable[str]) -> str | None:
    """The best of these headings for a column of recordings, if any is one."""
    by_plain = {plain_heading(heading): heading for heading in reversed(list(headings))}
    hubs = [plain for plain in reversed(by_plain) if is_file_column(plain)]
    return next((by_plain[plain] for plain in (*AUDIO_HEADINGS, *hubs) if plain in by_plain), None)


def is_file_column(heading: str) -> bool:
    """Hugging Face takes any plain heading with these endings for a column of files."""
    return heading.endswith(("_file_name", "_file_names")) or heading == "file_names"


def recipe_folders(data: File) -> list[File]:
    """Toolkits' paths start from the recipe's folder: the working one, or one above the data."""
    if isinstance(data, Address):
        return [data]
    return [data.absolute(), Path.cwd(), *data.resolve().parents[:3]]


def shell_command(line: str, where: str, allow_commands: bool) -> Command:
    if not allow_commands:
        raise InputError(
            f"{where} is a shell command: `{without_secrets(line)}`. "
            "If you trust every command in that file, pass --allow-commands."
        )
    return Command(line.removesuffix("|").strip(), Path.cwd())


def locate(name: str, folders: Sequence[File], where: str) -> File:
    """The file that `name` means in the first folder that has it; else where it should be.

    No request is made. A manifest at an address cannot name a file on this machine.
    """
    if not name or "\0" in name or len(name) > MAX_PATH_CHARACTERS:
        raise InputError(
            f"{where}: {without_secrets(name)[:40]!r} cannot be a file. "
            f"Give a path of at most {MAX_PATH_CHARACTERS:,} characters."
        )
    if is_address(name):
        try:
            return Address.parse(name)
        except StorageError as error:
            raise InputError(f"{where}: {error}") from None
    forward = name.replace("\\", "/")
    if isinstance(folders[0], Address):
        return folders[0] / forward
    # macOS stores accents apart from their letters, and editors join them.
    accents = (unicodedata.normalize(form, forward) for form in ("NFC", "NFD"))
    spellings = dict.fromkeys((name, forward, *accents, os.path.expanduser(forward)))
    for folder in folders:
        for spelling in spellings:
            if os.path.exists(candidate := os.path.join(str(folder), spelling)):
                return Path(candidate)
    return folders[0] / forward
