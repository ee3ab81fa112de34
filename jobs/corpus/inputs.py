"""From the inputs on a command line to utterances with distinct ids."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.folders import read_folder
from lvcsr.jobs.corpus.kaldi import read_kaldi
from lvcsr.jobs.corpus.manifest import read_manifest
from lvcsr.utterance import Utterance

MAX_LISTED = 1000  # problems of one kind that a message spells out
_MANIFEST_NAME = re.compile(r"(?i)\.(tsv|tab|csv|txt|jsonl|ndjson|json)(\.(gz|bz2|xz))?$")

logger = logging.getLogger(__name__)


def read_corpus(
    paths: str | Path | Iterable[str | Path], *, allow_commands: bool = False
) -> list[Utterance]:
    """The utterances of recordings, folders, manifests and Kaldi folders, in the order given.

    Duplicate ids are an error that lists them all. Missing recordings are listed in one warning
    and stay in the corpus, so that each gets an error of its own and stops no other.
    `allow_commands` accepts the entries of a wav.scp that are shell commands.
    """
    inputs = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    places, utterances = [], []
    seen: set[str] = set()
    for path in inputs:
        entries = list(_read_input(path, allow_commands))
        if not entries:
            logger.warning("%s holds no recordings.", path)
        for place, utterance in entries:
            if place == str(utterance.audio):  # a file, maybe named both alone and by its folder
                if os.path.normpath(place) in seen:
                    continue
                seen.add(os.path.normpath(place))
            places.append(place)
            utterances.append(utterance)
    if not utterances:
        raise InputError("no recordings found. Give audio files, folders of them, or a manifest.")
    for index, name in derived_ids(utterances).items():
        utterances[index] = replace(utterances[index], id=name)
    _check(utterances, places)
    return utterances


def _read_input(path: Path, allow_commands: bool) -> Iterator[tuple[str, Utterance]]:
    if path.name == "wav.scp" and os.path.isfile(path):
        path = path.parent
    if os.path.isfile(path / "wav.scp"):
        yield from read_kaldi(path, allow_commands)
    elif os.path.isdir(path):
        yield from read_folder(path)
    elif _MANIFEST_NAME.search(path.name):
        yield from read_manifest(path)
    elif path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a spreadsheet. Save it as CSV, and give that file.")
    else:
        yield str(path.absolute()), Utterance("", path.absolute())


def file_ids(paths: Iterable[Path]) -> dict[Path, str]:
    """Each file's name without its suffix, after as many folders as tell it from the others."""
    plain = {path: Path(os.path.abspath(path)) for path in paths}
    by_stem = defaultdict(list)
    for path in set(plain.values()):
        by_stem[path.stem].append(path)
    ids = {}
    for stem, clashing in by_stem.items():
        by_folder = defaultdict(list)
        for path in clashing:
            by_folder[path.parent.parts].append(path)
        depth = 0
        while len({parts[max(0, len(parts) - depth) :] for parts in by_folder}) < len(by_folder):
            depth += 1
        for parts, siblings in by_folder.items():
            for path in siblings:  # talk.wav beside talk.mp3 keeps its suffix
                name = stem if len(siblings) == 1 else path.name
                ids[path] = "/".join((*parts[max(1, len(parts) - depth) :], name))
    while unclear := _unclear_without_suffix(ids):
        for path in unclear:
            ids[path] += path.suffix
    # A name that is not UTF-8 could not be written to any result.
    return {
        path: os.fsencode(ids[full]).decode(errors="backslashreplace")
        for path, full in plain.items()
    }


def _unclear_without_suffix(ids: dict[Path, str]) -> list[Path]:
    """Such as talk.wav.flac, once talk.wav has kept its suffix."""
    uses = Counter(ids.values())
    return [path for path, name in ids.items() if uses[name] > 1 and Path(name).name != path.name]


def derived_ids(utterances: Sequence[Utterance]) -> dict[int, str]:
    files = {i: Path(str(entry.audio)) for i, entry in enumerate(utterances) if not entry.id}
    names = file_ids(files.values())
    ids = {}
    for index, path in files.items():
        entry = utterances[index]
        is_whole = entry.start == 0 and entry.end is None
        ids[index] = names[path] if is_whole else f"{names[path]}-{round(entry.start * 1000):08d}"
    return ids


def _check(utterances: Sequence[Utterance], places: Sequence[str]) -> None:
    first_places: dict[str, str] = {}
    duplicates, missing = [], {}
    for utterance, place in zip(utterances, places, strict=True):
        if utterance.id in first_places:
            duplicates.append(f"{utterance.id}: {first_places[utterance.id]} and {place}")
        first_places.setdefault(utterance.id, place)
        audio = utterance.audio
        if isinstance(audio, Path) and audio not in missing and not os.path.exists(audio):
            missing[audio] = place if place == str(audio) else f"{audio} ({place})"
    problems = []
    if duplicates:
        problems.append(_listing("duplicate id", "give each utterance its own", duplicates))
    if missing:
        problems.append(_listing("missing file", "check the paths", list(missing.values())))
    if duplicates:
        raise InputError("\n".join(problems))
    if missing:
        logger.warning("%s", problems[0])


def _listing(problem: str, remedy: str, items: Sequence[str]) -> str:
    lines = [f"{len(items)} {problem}{'s' * (len(items) > 1)}; {remedy}:", *items[:MAX_LISTED]]
    if len(items) > MAX_LISTED:
        lines.append(f"and {len(items) - MAX_LISTED} more")
    return "\n  ".join(lines)
