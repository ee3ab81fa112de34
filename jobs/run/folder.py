"""The folder of a run: who may write to it, with which settings, and what it remembers."""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import locket

from lvcsr import __version__
from lvcsr.errors import InputError
from lvcsr.jobs.output.destinations import OUTPUT_NAMES, STATE_FOLDER
from lvcsr.jobs.run.journal import Journal, writing_to
from lvcsr.jobs.run.locks import locked
from lvcsr.jobs.run.upgrades import Description, Provided, differences, provided_by_first_release
from lvcsr.textfiles import write_text

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
_FILE_SUFFIXES = (".txt", ".trn", ".ctm", ".srt", ".vtt", ".json", ".jsonl", ".html", ".rttm")


class History(NamedTuple):
    """What earlier runs left."""

    journal: Journal
    died: bool = False  # the last one ended without a word, perhaps killed by a recording
    upgrades: Sequence[str] = ()  # what changed in lvcsr since the first results were stored


@contextmanager
def open_run_folder(
    folder: Path, settings: dict[str, Any], provided: Provided | None = None
) -> Iterator[History]:
    """Lock a folder for one run, refusing it if it holds other work.

    A change of version is not a conflict.
    """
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
                stack.enter_context(locked(state / "lock", wait=False))
            except locket.LockError:
                raise InputError(
                    f"another run is writing to {folder}. Wait for it, or give -o another folder."
                ) from None
            upgrades = _claim(folder, {"lvcsr": __version__, **settings}, provided or Provided())
            died = (state / "running").exists()
            (state / "running").touch()
        stack.callback((state / "running").unlink, missing_ok=True)
        yield History(stack.enter_context(closing(Journal(state / "journal"))), died, upgrades)


def bundled_model_of(folder: Path) -> str | None:
    """The name of the bundled model that made the results in a run folder, if one did."""
    state = folder / STATE_FOLDER
    if not (os.path.isfile(state / "run.json") and _holds_words(state / "journal")):
        return None
    description, _ = _read_description(state / "run.json")
    return description.provided.bundled.get("model")


def _claim(folder: Path, settings: dict[str, Any], provided: Provided) -> list[str]:
    """Store the settings, and return all the upgrades that the folder's results have seen."""
    path, journal = folder / STATE_FOLDER / "run.json", folder / STATE_FOLDER / "journal"
    content = {"format_version": FORMAT_VERSION, "settings": settings, **provided._asdict()}
    upgrades: list[str] = []
    if path.exists():
        before, upgrades = _read_description(path)
        now = _description(json.loads(json.dumps(content)))  # as it will be read back
        upgraded, changed = differences(before, now)
        if not _holds_words(journal):
            if upgraded:  # nothing worth keeping, and recordings may be measured otherwise now
                journal.unlink(missing_ok=True)
        elif changed:
            raise InputError(
                f"{folder} holds a run with other settings: {'; '.join(changed)}. "
                "Use the same settings to continue it, or give -o another folder."
            )
        elif upgraded:
            logger.warning(
                "%s was begun before an upgrade: %s. Its finished results are kept; "
                "to decode them anew, give -o another folder.",
                folder,
                "; ".join(upgraded),
            )
            upgrades += upgraded
    write_text(path, json.dumps(content | {"upgrades": upgrades}, indent=2) + "\n")
    return upgrades


def _read_description(path: Path) -> tuple[Description, list[str]]:
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) == FORMAT_VERSION:
            return _description(content), list(content.get("upgrades", ()))
        problem = f"has format version {version}, but this lvcsr reads version {FORMAT_VERSION}"
    except (ValueError, KeyError, TypeError):
        problem = "is damaged"
    raise InputError(f"{path} {problem}. Give -o another folder.")


def _description(content: dict[str, Any]) -> Description:
    settings = dict(content["settings"])
    if settings.get("passes") == 3 and any(map(settings.get, ("grammar", "names", "phones"))):
        settings["passes"] = 2  # the second release stored 3 here, although it ran two
    if "defaults" not in content:
        return Description(settings, provided_by_first_release(settings))
    return Description(settings, Provided(dict(content["defaults"]), dict(content["bundled"])))


def _holds_words(journal: Path) -> bool:
    """A run that a wrong setting stopped before any result must not block the corrected one."""
    if not journal.exists():
        return False
    with open(journal, "rb") as lines:
        return any(line.startswith(b"group-") for line in lines)
