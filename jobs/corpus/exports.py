"""The marker by which a folder of `lvcsr export` is known, and which says what to read in it."""

import json
import os
import re
from pathlib import Path
from typing import NamedTuple

from lvcsr.errors import InputError

FORMAT_VERSION = 1
MARKER = Path(".lvcsr", "export.json")
_ENTRANCE = re.compile(r"(\w+/)?[\w-]+\*?\.[\w.]+")  # it cannot lead out of the folder


class Marker(NamedTuple):
    format: str
    entrance: str  # the manifest, or a pattern of the shards
    finished: bool


def read_marker(folder: Path) -> Marker | None:
    """None for any other folder."""
    if not os.path.isfile(path := folder / MARKER):
        return None
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) == FORMAT_VERSION:
            if not _ENTRANCE.fullmatch(content["entrance"]):
                raise ValueError(content["entrance"])
            return Marker(content["format"], content["entrance"], content["finished"])
        problem = f"has format version {version}, but this lvcsr reads version {FORMAT_VERSION}"
    except (ValueError, KeyError, TypeError, RecursionError):
        problem = "is damaged"
    raise InputError(f"{path} {problem}. Export again, into a new folder.")


def exported_files(folder: Path) -> list[Path] | None:
    """The manifest or the shards of an export. None for any other folder."""
    if (marker := read_marker(folder)) is None:
        return None
    if not marker.finished:
        raise InputError(f"{folder} is not finished. Run its `lvcsr export` again.")
    return sorted(folder.glob(marker.entrance))
