"""Which files are shards, and which manifest goes with each."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from lvcsr.jobs.corpus.shards.samples import Shard
from lvcsr.storage.addresses import File
from lvcsr.storage.columnar import with_stamp
from lvcsr.storage.stored import StorageError

logger = logging.getLogger(__name__)

_SHARD = re.compile(r"(?i)\.(parquet|arrow|feather|tar|tar\.(gz|bz2|xz)|tgz)$")
_SHAR_AUDIO = re.compile(r"recording\.(\d+)\.tar")
_SHAR_CUTS = re.compile(r"cuts\.(\d+)\.jsonl(\.gz)?")
_SHAR_FIELD = re.compile(r"\w+\.\d+\.(tar|jsonl(\.gz)?)")
_NEMO_AUDIO = re.compile(r"audio_(\d+)\.tar")
_NEMO_MANIFEST = "tarred_audio_manifest.json"
_NEMO_FILES = re.compile(rf"{_NEMO_MANIFEST}|manifest_\d+\.json|metadata\.yaml")
_HUB_FILES = re.compile(r"(dataset_info|dataset_dict|state)\.json|cache-.*\.arrow|README\.md")


def is_shard(file: File) -> bool:
    return bool(_SHARD.search(file.name))


def shards_among(files: Sequence[File]) -> tuple[list[File], list[File]]:
    """The shards, and the files that neither are shards nor only go with them."""
    patterns = [_HUB_FILES] if any(map(is_shard, files)) else []
    for audio, others in (_SHAR_AUDIO, _SHAR_FIELD), (_NEMO_AUDIO, _NEMO_FILES):
        patterns += [others] * any(audio.fullmatch(file.name) for file in files)
    own = [
        file
        for file in files
        if _SHAR_AUDIO.fullmatch(file.name) or not any(p.fullmatch(file.name) for p in patterns)
    ]
    return [file for file in own if is_shard(file)], [file for file in own if not is_shard(file)]


def tars_of(manifest: File) -> list[File]:
    """The shards that Shar's cuts or NeMo's manifest describe; none for any other file."""
    if cuts := _SHAR_CUTS.fullmatch(manifest.name):
        tar = manifest.with_name(f"recording.{cuts[1]}.tar")
        return [tar] if tar.exists() else []
    if manifest.name != _NEMO_MANIFEST:
        return []
    folder = manifest.absolute().parent
    beside = folder.iterdir() if isinstance(folder, Path) else folder.files_in(is_recursive=False)
    numbered = ((_NEMO_AUDIO.fullmatch(file.name), file) for file in beside)
    return [file for _, file in sorted((int(name[1]), file) for name, file in numbered if name)]


def with_labels(files: Iterable[File]) -> Iterator[Shard]:
    """Each shard as it is reached, since looking for its manifest may take a request."""
    find = cache(_found)
    for file in files:
        names = []
        if shar := _SHAR_AUDIO.fullmatch(file.name):
            names = [f"cuts.{shar[1]}.jsonl.gz", f"cuts.{shar[1]}.jsonl"]
        elif nemo := _NEMO_AUDIO.fullmatch(file.name):
            names = [f"sharded_manifests/manifest_{nemo[1]}.json", _NEMO_MANIFEST]
        labels = next(filter(None, (find(file.parent / name) for name in names)), None)
        with suppress(StorageError):  # it gets its error when it is read
            file, _ = with_stamp(file)
        yield Shard(file, labels)


def _found(file: File) -> File | None:
    try:
        return with_stamp(file)[0] if file.exists() else None
    except StorageError as error:
        logger.warning("%s Its shards are read without it.", error)
        return None
