"""What `lvcsr revise` stores in a run folder: a person's version, beside the recognizer's."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.jobs.output.names import spellings
from lvcsr.jobs.output.results import Result
from lvcsr.textfiles import write_text

FORMAT_VERSION = 1
_FOLDER = Path(".lvcsr", "revisions")


class Revision(NamedTuple):
    """The two versions of one utterance. Both have the fields of results.jsonl."""

    recognized: Result
    revised: Result

    @property
    def is_corrected(self) -> bool:
        """Whether a person gave the text, and did not only rename its speakers."""
        return self.revised.record["revised"] == "text"


def read_revisions(run: Path) -> Iterator[Revision]:
    """The revisions in a run folder, in the order of their files' names."""
    return map(_read, sorted((run / _FOLDER).glob("[!.]*.json")))


def find_revision(run: Path, utterance_id: str) -> Revision | None:
    path = _path(run, utterance_id)
    return _read(path) if path.exists() else None


def has_revisions(run: Path) -> bool:
    return (run / _FOLDER).is_dir()


def store_revision(run: Path, revision: Revision) -> None:
    content = {
        "format_version": FORMAT_VERSION,
        "recognized": revision.recognized.record,
        "revised": revision.revised.record,
    }
    path = _path(run, revision.revised.record["id"])
    write_text(path, json.dumps(content, ensure_ascii=False) + "\n")


def _path(run: Path, utterance_id: str) -> Path:
    with_digest, _ = spellings(utterance_id, ".json")
    return run / _FOLDER / with_digest


def _read(path: Path) -> Revision:
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) == FORMAT_VERSION:
            return Revision(Result(dict(content["recognized"])), Result(dict(content["revised"])))
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged. Restore it, or delete it and give `lvcsr revise` the text again."
        ) from None
    raise InputError(
        f"{path} has format version {version}, but this lvcsr reads version {FORMAT_VERSION}. "
        "Upgrade lvcsr."
    )
