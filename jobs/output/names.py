"""File names that stay distinct on Windows and macOS, which ignore case."""

import hashlib
import os
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from lvcsr.jobs.output.writers import file_name


class FileNames:
    """Names for the files of these ids. Ids that a file system would confuse gain a digest."""

    def __init__(self, ids: Iterable[str]) -> None:
        uses = Counter(_folded(file_name(each, "")) for each in set(ids))
        self._shared = {name for name, count in uses.items() if count > 1}

    def of(self, utterance_id: str, suffix: str) -> str:
        marked, plain = spellings(utterance_id, "")
        return (marked if _folded(plain) in self._shared else plain) + suffix


def spellings(utterance_id: str, suffix: str) -> tuple[str, str]:
    """The two names that an id's file may have, in the order in which to look for them."""
    plain = file_name(utterance_id, "")
    digest = hashlib.sha256(utterance_id.encode(errors="surrogatepass")).hexdigest()[:8]
    return f"{plain}%-{digest}{suffix}", plain + suffix


def remove_others(found: Iterable[Path], kept: Iterable[Path]) -> None:
    """Delete the files that are not to be kept, under whichever spelling they are listed."""
    wanted = set(kept)
    twins = {_folded(str(path)): path for path in wanted}
    for path in set(found) - wanted:
        twin = twins.get(_folded(str(path)))
        if twin is None or not os.path.samefile(path, twin):
            path.unlink()


def _folded(name: str) -> str:
    # NTFS compares in upper case, where the dotless ı is I.
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).upper().casefold())
