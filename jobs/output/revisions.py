"""What `lvcsr revise` stores in a run folder: a person's version, beside the recognizer's."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.jobs.output.names import spellings
from lvcsr.jobs.output.results import Result
from lvcsr.textfiles import write_text

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
_FOLDER = Path(".lvcsr", "revisions")
_REVISED_FIELDS = (
    *("text", "words", "written", "written_words", "speakers", "speaker", "turns"),
    *("layout", "unaligned", "lacked_audio", "revised"),
)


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


def with_revision(run: Path, result: Result) -> Result:
    """The recognizer's result as a person has revised it, if they have."""
    name = result.record["id"]
    if (revision := find_revision(run, name)) is None:
        return result
    if not result.error and result.record["text"] != revision.recognized.record["text"]:
        logger.warning(
            "%s is now recognized differently than when it was revised. The revised text is kept. "
            "To have the recognizer's instead, delete %s.",
            name,
            _path(run, name),
        )
    return overlaid(result, revision)


def overlaid(result: Result, revision: Revision) -> Result:
    """The result with the revision's text and speakers. Its audio may have moved since."""
    if result.error:
        return revision.revised
    stored = revision.revised.record
    record = {key: value for key, value in result.record.items() if key not in _REVISED_FIELDS}
    record |= {key: stored[key] for key in _REVISED_FIELDS if key in stored}
    return result._replace(record={key: record[key] for key in stored | record if key in record})


def revised_at(run: Path, utterance_id: str) -> float:
    """When an utterance was last revised, as a file's time, or 0 if it never was."""
    path = _path(run, utterance_id)
    return path.stat().st_mtime if path.exists() else 0.0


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
