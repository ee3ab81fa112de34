"""The folder of a run: who may write to it, with which settings, and what it remembers."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import locket

from lvcsr import __version__
from lvcsr.errors import InputError
from lvcsr.jobs.output.destinations import OUTPUT_NAMES
from lvcsr.jobs.run.journal import Journal, writing_to
from lvcsr.textfiles import write_text

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
STATE_FOLDER = ".lvcsr"
_FILE_SUFFIXES = (".txt", ".trn", ".ctm", ".srt", ".vtt", ".json", ".jsonl")


class History(NamedTuple):
    """What earlier runs left."""

    journal: Journal
    died: bool = False  # the last one ended without a word, perhaps killed by a recording


@contextmanager
def open_run_folder(folder: Path, settings: dict[str, Any]) -> Iterator[History]:
    """Lock a folder for one run, refusing it if it holds other work."""
    state = folder / STATE_FOLDER
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder} is a file. Give -o a folder.")
    if not os.path.exists(folder) and folder.suffix.lower() in _FILE_SUFFIXES:
        logger.warning("-o makes %s a folder. For one file, use `> %s` instead.", folder, folder)
    taken = [name for name in OUTPUT_NAMES if os.path.lexists(folder / name)]
    if taken and not os.path.exists(state / "run.json"):
        raise InputError(
            f"{folder / taken[0]} is not from a run that can be continued, and would be "
            "overwritten. Give -o another folder."
        )
    with ExitStack() as stack:
        with writing_to(folder):
            state.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(locket.lock_file(state / "lock", timeout=0))
            except locket.LockError:
                raise InputError(
                    f"another run is writing to {folder}. Wait for it, or give -o another folder."
                ) from None
            _claim(folder, {"lvcsr": __version__, **settings})
            died = (state / "running").exists()
            (state / "running").touch()
        stack.callback((state / "running").unlink, missing_ok=True)
        yield History(stack.enter_context(closing(Journal(state / "journal"))), died)


def _claim(folder: Path, settings: dict[str, Any]) -> None:
    description, journal = folder / STATE_FOLDER / "run.json", folder / STATE_FOLDER / "journal"
    if description.exists():
        before = _stored_settings(description)
        changes = [
            _describe_change(name, before.get(name), value)
            for name, value in settings.items()
            if before.get(name) != value
        ]
        if not changes:
            return
        if _holds_words(journal):
            raise InputError(
                f"{folder} holds a run with other settings: {'; '.join(changes)}. "
                "Use the same settings to continue it, or give -o another folder."
            )
    content = {"format_version": FORMAT_VERSION, "settings": settings}
    write_text(description, json.dumps(content, indent=2) + "\n")


def _stored_settings(description: Path) -> dict[str, Any]:
    try:
        content = json.loads(description.read_bytes())
        if (version := content["format_version"]) == FORMAT_VERSION:
            return dict(content["settings"])
        problem = f"has format version {version}, but this lvcsr reads version {FORMAT_VERSION}"
    except (ValueError, KeyError, TypeError):
        problem = "is damaged"
    raise InputError(f"{description} {problem}. Give -o another folder.")


def _holds_words(journal: Path) -> bool:
    """A run that a wrong setting stopped before any result must not block the corrected one."""
    if not journal.exists():
        return False
    with open(journal, "rb") as lines:
        return any(line.startswith(b"group-") for line in lines)


def _describe_change(name: str, before: object, now: object) -> str:
    was_file, is_file = (str(value).startswith("sha256:") for value in (before, now))
    if was_file and is_file:
        return f"{name} is another file, or has changed"
    was = "a file" if was_file else json.dumps(before)
    return f"{name} was {was} and is now {'a file' if is_file else json.dumps(now)}"
