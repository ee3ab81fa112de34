"""Folders of recordings, also as LibriSpeech and Hugging Face lay them out."""

import logging
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import is_media, parse_sex
from lvcsr.jobs.corpus.kaldi import read_pairs
from lvcsr.jobs.corpus.lhotse import recordings_beside
from lvcsr.jobs.corpus.manifest import read_manifest
from lvcsr.jobs.corpus.sidecars import Sidecars
from lvcsr.textfiles import files_under, read_lines
from lvcsr.utterance import Utterance

logger = logging.getLogger(__name__)

MAX_NAMED = 20  # of the files that are passed over
_METADATA = ("metadata.csv", "metadata.jsonl", "metadata.tsv")
# The manifests of a folder without audio: Lhotse's, the most telling first, and WeNet's.
_MANIFESTS = [
    *(rf".*{kind}.*\.jsonl?(\.gz)?" for kind in ("supervisions", "cuts", "recordings")),
    r"data\.list",
]

Entries = list[tuple[str, Utterance]]


def find_files(folder: Path, suffixes: Collection[str]) -> Iterator[Path]:
    """The files with these suffixes in and below a folder, sorted, without hidden ones."""
    return (path for path in files_under(folder) if path.suffix.lower() in suffixes)


def read_folder(folder: Path, allow_commands: bool, sidecars: Sidecars) -> Entries:
    """Each recording's place, for messages, and its utterance, which may have no id yet."""
    files = list(files_under(folder.absolute()))
    media = [path for path in files if is_media(path.name)]
    entries: Entries = []
    used = {text for path in media for text in sidecars.of(path)}
    for path in _manifests_among(files, bool(media)):
        try:
            entries += list(read_manifest(path, allow_commands, logger.warning))
            used.update((path, recordings_beside(path) or path))
        except InputError as error:
            if not media:
                raise
            logger.warning("%s Its folder is read without it.", error)
    listed = {os.path.normpath(str(utterance.audio)) for _, utterance in entries}
    entries += _recordings([path for path in media if os.path.normpath(path) not in listed])
    others = (path for path in files if not is_media(path.name) and path not in used)
    _report(folder, [path for path in others if not _is_taken(path, listed)])
    return entries


def _manifests_among(files: Sequence[Path], has_media: bool) -> list[Path]:
    if has_media:
        return [path for path in files if path.name.lower() in _METADATA]
    kinds = ([path for path in files if re.fullmatch(name, path.name)] for name in _MANIFESTS)
    return next(filter(None, kinds), [])


def _is_taken(path: Path, listed: Collection[str]) -> bool:
    return os.path.normpath(path) in listed or path.name.endswith((".trans.txt", "SPEAKERS.TXT"))


def _report(folder: Path, passed_over: Sequence[Path]) -> None:
    if not (count := len(passed_over)):
        return
    # The rarest kinds first, since a recording under an odd name would be among them.
    kinds = Counter(path.suffix.lower() or "no suffix" for path in passed_over)
    ordered = sorted(passed_over, key=lambda path: kinds[path.suffix.lower() or "no suffix"])
    names = ", ".join(str(path.relative_to(folder.absolute())) for path in ordered[:MAX_NAMED])
    if count > MAX_NAMED:
        totals = ", ".join(f"{n:,} {kind}" for kind, n in kinds.most_common(MAX_NAMED))
        names += f" and {count - MAX_NAMED:,} more (in all: {totals})"
    logger.warning(
        "%s: passed over %s file%s with no suffix of audio or video: %s. Name one to have it read.",
        *(folder, f"{count:,}", "s" * (count > 1), names),
    )


def _recordings(paths: Sequence[Path]) -> Iterator[tuple[str, Utterance]]:
    parent = None
    texts: dict[str, str] = {}
    sexes: dict[Path, dict[str, str]] = {}
    for path in paths:
        if path.parent != parent:
            parent, texts = path.parent, {}
            for transcripts in sorted(parent.glob("[!.]*.trans.txt")):
                texts |= read_pairs(transcripts)
        if path.stem not in texts:
            yield str(path), Utterance("", path)
            continue
        root = (parent / "../../..").resolve()  # above subset/speaker/chapter
        if root not in sexes:
            sexes[root] = _read_speakers(root / "SPEAKERS.TXT")
        speaker = path.stem.partition("-")[0]
        yield (
            str(path),
            Utterance("", path, speaker, sexes[root].get(speaker, ""), texts[path.stem]),
        )


def _read_speakers(path: Path) -> dict[str, str]:
    rows = (line.split("|") for line in read_lines(path)) if path.is_file() else ()
    return {row[0].strip(): parse_sex(row[1]) for row in rows if len(row) > 1}
