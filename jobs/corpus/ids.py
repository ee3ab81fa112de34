"""Ids for the utterances that have none, and names for the recordings that they are parts of."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from lvcsr.storage.addresses import Address
from lvcsr.utterance import Utterance

_RECENT_NAMES = 50_000


class SeenNames:
    """A set of names that takes 8 bytes for each, since a corpus may have many millions."""

    def __init__(self) -> None:
        self._recent: set[int] = set()
        self._older = np.empty(0, np.int64)  # sorted

    def add(self, name: str) -> bool:
        """Note a name, and say whether it is new."""
        code = hash(name)
        place = self._older.searchsorted(code)
        if code in self._recent or place < len(self._older) and self._older[place] == code:
            return False
        self._recent.add(code)
        if len(self._recent) == _RECENT_NAMES:
            recent = np.sort(np.fromiter(self._recent, np.int64))
            self._older = np.insert(self._older, self._older.searchsorted(recent), recent)
            self._recent.clear()
        return True


def path_of(utterance: Utterance) -> Path:
    """The path by which its recording is named."""
    audio = utterance.audio
    return Path(unquote(str(audio)) if isinstance(audio, Address) and audio.is_web else str(audio))


def name_recordings(utterances: list[Utterance]) -> None:
    """Give each part of a recording the id that the whole would have."""
    parts = {i: path_of(u) for i, u in enumerate(utterances) if u.recording or not u.is_whole}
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
    files = {i: path_of(entry) for i, entry in enumerate(utterances) if not entry.id}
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
