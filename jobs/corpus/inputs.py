"""From the inputs on a command line to utterances with distinct ids."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import is_media
from lvcsr.jobs.corpus.folders import read_folder
from lvcsr.jobs.corpus.kaldi import read_kaldi
from lvcsr.jobs.corpus.lhotse import recordings_beside
from lvcsr.jobs.corpus.manifest import read_manifest
from lvcsr.jobs.corpus.sidecars import TEXT_SUFFIXES, Sidecars, read_sidecar
from lvcsr.utterance import Utterance

STANDARD_INPUT = Path("-")
MAX_LISTED = 1000  # problems of one kind that a message spells out
_MANIFEST_NAME = re.compile(
    r"(?i)\.(tsv|tab|csv|txt|jsonl|ndjson|json|list|lst|flist)(\.(gz|bz2|xz))?$"
)

logger = logging.getLogger(__name__)


def read_corpus(
    paths: str | Path | Iterable[str | Path], *, allow_commands: bool = False, texts: bool = True
) -> list[Utterance]:
    """The utterances of recordings, folders, manifests and Kaldi folders, in the order given.

    Duplicate ids are an error that lists them all. Missing recordings are listed in one warning
    and stay in the corpus, so that each gets an error of its own and stops no other.
    `allow_commands` accepts the entries of a wav.scp that are shell commands.
    With `texts`, a recording that has none takes that of a file beside it.
    """
    inputs = [str(paths)] if isinstance(paths, str | Path) else list(map(str, paths))
    places, utterances = [], []
    seen: set[str] = set()
    sidecars = Sidecars()
    for path, entries in _read_inputs(inputs, allow_commands, sidecars):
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
    _name_recordings(utterances)
    return list(_with_texts(utterances, sidecars)) if texts else utterances


def _read_inputs(
    inputs: Sequence[str], allow_commands: bool, sidecars: Sidecars
) -> Iterator[tuple[str, list[tuple[str, Utterance]]]]:
    """`*` also names the files that only go with another input: its text, or Lhotse's audio."""
    paths = [Path(name).absolute() for name in inputs]
    are_texts_named = any(path.suffix.lower() in TEXT_SUFFIXES for path in paths)
    named_media = (path for path in paths if are_texts_named and is_media(path.name))
    texts = {text for path in named_media for text in sidecars.of(path)}
    partners = {recordings_beside(path) for path in paths if "supervisions" in path.name}
    for name, path in zip(inputs, paths, strict=True):
        try:
            if name == "-":
                yield name, [(name, Utterance("stdin", STANDARD_INPUT))]
            elif path in texts and path.suffix.lower() != ".txt":  # which may be a manifest
                continue
            elif path not in partners:
                yield name, list(_read_input(Path(name), allow_commands, sidecars))
        except InputError:
            if path not in texts:
                raise
            logger.warning("%s is no manifest, and is taken as its recording's text.", name)


def _read_input(
    path: Path, allow_commands: bool, sidecars: Sidecars
) -> Iterable[tuple[str, Utterance]]:
    suffix = path.suffix.lower()
    if os.path.isfile(path / "wav.scp"):
        return read_kaldi(path / "wav.scp", allow_commands)
    if os.path.isdir(path):
        return read_folder(path, allow_commands, sidecars)
    if suffix == ".scp":
        return read_kaldi(path, allow_commands)
    if _MANIFEST_NAME.search(path.name):
        return read_manifest(path, allow_commands, logger.warning)
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a spreadsheet. Save it as CSV, and give that file.")
    if suffix in (".parquet", ".arrow"):
        raise InputError(
            f"{path} is a packed data set. Save its audio as files, beside a metadata.csv with "
            "the columns `file_name` and `text`, and give that folder."
        )
    return [(str(path.absolute()), Utterance("", path.absolute()))]


def _with_texts(utterances: Sequence[Utterance], sidecars: Sidecars) -> Iterator[Utterance]:
    lacking, found = [], 0
    for utterance in utterances:
        audio = utterance.audio
        if utterance.text or not utterance.is_whole or not isinstance(audio, Path):
            yield utterance
        elif candidates := sidecars.of(audio):
            found += 1
            if len(rivals := [p for p in candidates if p.suffix == candidates[0].suffix]) > 1:
                logger.warning("%s has several texts: reading %s.", audio, rivals[0].name)
            try:
                utterance = replace(utterance, text=read_sidecar(candidates[0]))
            except InputError as error:
                logger.warning("%s", error)
            yield utterance
        else:
            lacking.append(f"{audio.parent / audio.stem}.txt is missing")
            yield utterance
    if found and lacking:
        logger.warning("%s", _listing("missing text", "put one beside each recording", lacking))


def _name_recordings(utterances: list[Utterance]) -> None:
    """Give each part of a recording the id that the whole would have."""
    parts = {
        i: Path(str(u.audio)) for i, u in enumerate(utterances) if u.recording or not u.is_whole
    }
    wholes = {u.id for i, u in enumerate(utterances) if i not in parts}
    names = file_ids(set(parts.values()))
    uses = Counter(name for name, _ in {(utterances[i].recording, p) for i, p in parts.items()})
    for index, path in parts.items():
        given = utterances[index].recording
        name = given if given and uses[given] == 1 else names[path]
        while name in wholes:  # whose words must not be mixed with these
            name += "-parts"
        utterances[index] = replace(utterances[index], recording=name)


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
    channels = defaultdict(set)
    for index, path in files.items():
        channels[path].add(utterances[index].channel)
    ids = {}
    for index, path in files.items():
        entry, ids[index] = utterances[index], names[path]
        if entry.channel and len(channels[path]) > 1:
            ids[index] += f"-ch{entry.channel}"
        if entry.start or entry.end is not None:
            ids[index] += f"-{round(entry.start * 1000):08d}"
    return ids


def _check(utterances: Sequence[Utterance], places: Sequence[str]) -> None:
    first_places: dict[str, str] = {}
    duplicates, missing = [], {}
    for utterance, place in zip(utterances, places, strict=True):
        if utterance.id in first_places:
            duplicates.append(f"{utterance.id}: {first_places[utterance.id]} and {place}")
        first_places.setdefault(utterance.id, place)
        audio = utterance.audio
        is_file = isinstance(audio, Path) and audio != STANDARD_INPUT
        if is_file and audio not in missing and not os.path.exists(str(audio)):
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
