"""File names that stay distinct on Windows and macOS, which ignore case."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable

from lvcsr.jobs.corpus.ids import SeenNames
from lvcsr.output.nist import percent_encoded

_MAX_NAME_BYTES = 200  # file systems allow 255, and a temporary name adds to it
_WINDOWS_DEVICE = re.compile(r"(?i)(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)")


class FileNames:
    """Names for the files of these ids. Ids that a file system would confuse gain a digest."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._seen, self._shared = SeenNames(), set[str]()
        self.add(ids)

    def add(self, ids: Iterable[str]) -> None:
        """Take further ids. Files that were named before keep their names."""
        names = (folded(file_name(each, "")) for each in set(ids))
        self._shared.update(name for name in names if not self._seen.add(name))

    def of(self, utterance_id: str, suffix: str) -> str:
        marked, plain = spellings(utterance_id, "")
        return (marked if folded(plain) in self._shared else plain) + suffix


def file_name(utterance_id: str, suffix: str) -> str:
    """A name that no other id has, that is not hidden, and that cannot leave its folder."""
    name = re.sub(r'^\.|[/\\:*?"<>|%\x00-\x1f]', percent_encoded, utterance_id)
    if _WINDOWS_DEVICE.match(name):
        name = f"%{ord(name[0]):02X}{name[1:]}"
    encoded = name.encode(errors="surrogatepass")
    if not 0 < len(encoded) <= _MAX_NAME_BYTES:
        digest = hashlib.sha256(encoded).hexdigest()[:24]
        name = f"{encoded[: _MAX_NAME_BYTES - 26].decode(errors='ignore')}%-{digest}"
    return name + suffix


def spellings(utterance_id: str, suffix: str) -> tuple[str, str]:
    """The two names that an id's file may have, in the order in which to look for them."""
    plain = file_name(utterance_id, "")
    digest = hashlib.sha256(utterance_id.encode(errors="surrogatepass")).hexdigest()[:8]
    return f"{plain}%-{digest}{suffix}", plain + suffix


def folded(name: str) -> str:
    """A name as a file system that ignores case and normalizes accents compares it."""
    # NTFS compares in upper case, where the dotless ı is I.
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).upper().casefold())
