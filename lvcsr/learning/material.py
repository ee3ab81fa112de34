"""The corrections and documents that a model has learnt from, kept in its folder.

Learning again starts from all of them, so earlier runs need not be given again, or even kept.
"""

import gzip
import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from lvcsr.errors import ModelError
from lvcsr.learning.corrections import Correction, Token
from lvcsr.textfiles import read_lines, replacing

MATERIAL = "material"  # a subfolder, so that it is not sent to workers with the model
_CORRECTIONS = "corrections.jsonl.gz"


class Material:
    """The material of the model that is being written to `folder`."""

    def __init__(self, folder: Path, earlier: Path | None = None) -> None:
        """It starts as a copy of the material of the model in `earlier`."""
        self._folder = folder / MATERIAL
        if earlier and (earlier / MATERIAL).is_dir():
            shutil.copytree(earlier / MATERIAL, self._folder)
        self._folder.mkdir(exist_ok=True)
        stored = _read(earlier / MATERIAL / _CORRECTIONS) if earlier else []
        self._corrections = {each.key: each for each in stored}

    @property
    def corrections(self) -> list[Correction]:
        """The oldest come first."""
        return list(self._corrections.values())

    def add_corrections(self, corrections: Iterable[Correction]) -> None:
        """A later revision of a transcript takes the place of the earlier one."""
        self._corrections |= {each.key: each for each in corrections}
        records = (vars(replace(each, source=None)) for each in self._corrections.values())
        lines = (json.dumps(record, ensure_ascii=False) for record in records)
        _write(self._folder / _CORRECTIONS, lines)

    def add_document(self, place: str, paragraphs: Iterable[str]) -> bool:
        """Keep a document's text, instead of any from the same place. Say whether it has any."""
        name = hashlib.sha256(os.fsencode(place)).hexdigest()[:16]
        return _write(self._folder / f"document-{name}.txt.gz", paragraphs) > 0

    def paragraphs(self) -> Iterator[str]:
        """Yield the documents' paragraphs. A copy under another path counts once."""
        seen = set()
        for path in sorted(self._folder.glob("document-*.txt.gz")):
            with open(path, "rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").digest()
            if digest not in seen:
                seen.add(digest)
                yield from filter(None, map(str.strip, read_lines(path)))


def _write(path: Path, lines: Iterable[str]) -> int:
    """Return the number of lines. The same lines give the same bytes."""
    count = 0
    with (
        replacing(path) as temporary,
        open(temporary, "wb") as stream,
        gzip.GzipFile("", "wb", 3, stream, mtime=0) as packed,
    ):
        for line in lines:
            packed.write(line.encode(errors="replace") + b"\n")
            count += 1
    return count


def _read(path: Path) -> list[Correction]:
    if not path.is_file():
        return []
    try:
        records = map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
        return [
            Correction(
                **record | {name: _tokens(record[name]) for name in ("recognized", "revised")}
            )
            for record in records
        ]
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, RecursionError):
        raise ModelError(
            f"{path} is damaged. Delete it, and give `lvcsr learn` all the runs again."
        ) from None


def _tokens(stored: list[list]) -> list[Token]:
    return [Token(text, tuple(words), *rest) for text, words, *rest in stored]
