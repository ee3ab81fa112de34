"""Folders of recordings, also as LibriSpeech and Hugging Face lay them out."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import is_media, parse_sex
from lvcsr.jobs.corpus.kaldi import read_pairs
from lvcsr.jobs.corpus.lhotse import recordings_beside
from lvcsr.jobs.corpus.shards.finding import shards_among
from lvcsr.jobs.corpus.sidecars import Sidecars
from lvcsr.storage.addresses import File
from lvcsr.textfiles import files_under, read_lines
from lvcsr.utterance import Utterance

logger = logging.getLogger(__name__)

MAX_NAMED = 20  # of the files that are passed over
_METADATA = ("metadata.csv", "metadata.jsonl", "metadata.tsv", "metadata.parquet")
# The manifests of a folder without audio: Lhotse's, the most telling first, and WeNet's.
_MANIFESTS = [
    *(rf".*{kind}.*\.jsonl?(\.gz)?" for kind in ("supervisions", "cuts", "recordings")),
    r"data\.list",
]

Entries = Iterable[tuple[str, Utterance]]


def find_files(folder: Path, suffixes: Collection[str]) -> Iterator[Path]:
    """The files with these suffixes in and below a folder, sorted, without hidden ones."""
    return (path for path in files_under(folder) if path.suffix.lower() in suffixes)


def read_folder(
    folder: File, files: Sequence[File], read: Callable[[File], Entries], sidecars: Sidecars
) -> Entries:
    """Each recording's place, for messages, and its utterance, which may have no id yet.

    `read` reads a manifest. A folder without audio or manifests may hold shards.
    """
    media = [path for path in files if is_media(path.name)]
    shards, others = ([], files) if media else shards_among(files)
    listed = set()
    used = {str(text) for path in media for text in sidecars.of(path)}
    manifests = _manifests_among(others, bool(media))
    for path in manifests:
        try:
            for place, utterance in list(read(path)) if media else read(path):
                listed.add(os.path.normpath(str(utterance.audio)))
                yield place, utterance
            used.update((str(path), str(recordings_beside(path))))
        except InputError as error:
            if not media:
                raise
            logger.warning("%s Its folder is read without it.", error)
    if manifests:
        others = [*others, *shards]
    else:
        yield from ((str(shard), Utterance("", shard)) for shard in shards)
    unlisted = [path for path in media if os.path.normpath(str(path)) not in listed]
    yield from _recordings(unlisted, files)
    unused = (path for path in others if not is_media(path.name) and str(path) not in used)
    _report(folder, [path for path in unused if not _is_taken(path, listed)])


def _manifests_among(files: Sequence[File], has_media: bool) -> list[File]:
    if has_media:
        return [path for path in files if path.name.lower() in _METADATA]
    kinds = ([path for path in files if re.fullmatch(name, path.name)] for name in _MANIFESTS)
    return next(filter(None, kinds), [])


def _is_taken(path: File, listed: Collection[str]) -> bool:
    is_listed = os.path.normpath(str(path)) in listed
    return is_listed or path.name.endswith((".trans.txt", ".turns.tsv", "SPEAKERS.TXT"))


def _report(folder: File, passed_over: Sequence[File]) -> None:
    if not (count := len(passed_over)):
        return
    # The rarest kinds first, since a recording under an odd name would be among them.
    kinds = Counter(path.suffix.lower() or "no suffix" for path in passed_over)
    ordered = sorted(passed_over, key=lambda path: kinds[path.suffix.lower() or "no suffix"])
    inside = len(str(folder.absolute()).rstrip("/")) + 1
    names = ", ".join(str(path)[inside:] for path in ordered[:MAX_NAMED])
    if count > MAX_NAMED:
        totals = ", ".join(f"{n:,} {kind}" for kind, n in kinds.most_common(MAX_NAMED))
        names += f" and {count - MAX_NAMED:,} more (in all: {totals})"
    logger.warning(
        "%s: passed over %s file%s with no suffix of audio or video: %s. Name one to have it read.",
        *(folder, f"{count:,}", "s" * (count > 1), names),
    )


def _recordings(paths: Sequence[File], files: Sequence[File]) -> Entries:
    transcripts_in = defaultdict(list)
    for file in files:
        if file.name.endswith(".trans.txt"):
            transcripts_in[file.parent].append(file)
    parent = None
    texts: dict[str, str] = {}
    sexes: dict[File, dict[str, str]] = {}
    for path in paths:
        if path.parent != parent:
            parent, texts = path.parent, {}
            for transcripts in transcripts_in.get(parent, ()):
                texts |= read_pairs(transcripts)
        if path.stem not in texts:
            yield str(path), Utterance("", path)
            continue
        root = parent / "../../.."  # above subset/speaker/chapter
        root = root.resolve() if isinstance(root, Path) else root
        if root not in sexes:
            sexes[root] = _read_speakers(root / "SPEAKERS.TXT")
        speaker = path.stem.partition("-")[0]
        yield (
            str(path),
            Utterance("", path, speaker, sexes[root].get(speaker, ""), texts[path.stem]),
        )


def _read_speakers(path: File) -> dict[str, str]:
    rows = (line.split("|") for line in read_lines(path)) if path.is_file() else ()
    return {row[0].strip(): parse_sex(row[1]) for row in rows if len(row) > 1}
