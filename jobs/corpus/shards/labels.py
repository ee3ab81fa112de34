"""What is known of a shard's recordings: from their columns, NeMo's manifest, or Shar's cuts."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.columns import COLUMNS, own_columns
from lvcsr.jobs.corpus.fields import audio_heading, parse_sex, parse_stretch
from lvcsr.jobs.corpus.lhotse import cut_columns, parts_of_cut
from lvcsr.jobs.corpus.shards.samples import Sample, Shard
from lvcsr.jobs.corpus.tables import plain, read_json_objects
from lvcsr.storage.addresses import File
from lvcsr.storage.columnar import with_stamp
from lvcsr.storage.stored import Stamp

Json = dict[str, Any]

_COLUMNS = COLUMNS | {"id": (*COLUMNS["id"], "_key_", "audio_id", "segment_id")}
_NEMO_PART = re.compile(r"-sub\d+(?=\.[^.]*$|$)")  # further entries for one member


class Label(NamedTuple):
    """What a shard says of an utterance."""

    id: str
    speaker: str = ""
    sex: str = ""
    text: str = ""
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    columns: Json = {}


class Labeller:
    def __init__(self, shard: Shard) -> None:
        self._shard = shard
        self._is_shar = shard.labels is not None and shard.labels.name.startswith("cuts.")
        self._entries: Mapping[str, list[Json]] = {}
        if shard.labels is not None:
            number = re.search(r"(\d+)\.tar", shard.file.name)
            by_shard = _read_entries(*with_stamp(shard.labels), self._is_shar)
            self._entries = by_shard.get(None) or by_shard.get(int(number[1]) if number else 0, {})
        self.expected = len(self._entries)  # recordings that the manifest puts in this shard
        self.found = 0

    def labels(self, sample: Sample) -> list[Label]:
        stem = sample.name.rpartition(".")[0]
        entries = self._entries.get(stem if self._is_shar else sample.name)
        if not entries:
            return [self._from_columns(sample, {} if self._is_shar else sample.columns)]
        self.found += 1
        try:
            if self._is_shar:
                return [label for cut in entries for label in _from_cut(cut)]
            return [self._from_nemo(sample, entry) for entry in entries]
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"{self._shard.labels}: the entry of {sample.name} is not whole. Export it again."
            ) from None

    def _from_columns(self, sample: Sample, columns: Json) -> Label:
        if isinstance(inner := columns.get("json"), dict):  # WebDataset, converted to Parquet
            columns = inner | {name: cell for name, cell in columns.items() if name != "json"}
        cells = {
            plain(str(name)): str(cell).strip().encode(errors="replace").decode()
            for name, cell in reversed(columns.items())
            if isinstance(cell, str | int) and not isinstance(cell, bool)
        }
        row = {
            column: next(filter(None, map(cells.get, headings)), "")
            for column, headings in _COLUMNS.items()
        }
        path = sample.name or cells.get(audio_heading(cells) or "", "").partition("?")[0]
        numbered = f"{self._shard.file.name.partition('.')[0]}-{sample.number + 1}"
        return Label(
            id=row["id"] or sample.key or PurePosixPath(path.replace("\\", "/")).stem or numbered,
            speaker=row["speaker"],
            sex=parse_sex(row["sex"]),
            text=" ".join(row["text"].split()),
            columns=own_columns(columns),
        )

    def _from_nemo(self, sample: Sample, entry: Json) -> Label:
        name = str(entry["audio_filepath"])
        others = {key: cell for key, cell in entry.items() if key != "audio_filepath"}
        label = self._from_columns(sample._replace(key=name.rpartition(".")[0]), others)
        if entry.get("offset") is None:
            return label
        start, length = float(entry["offset"]), float(entry.get("duration") or 0)
        end = f"{start + length:.6f}" if length else ""
        start, last = parse_stretch(str(start), end, f"{self._shard.labels}, at {name}")
        return label._replace(start=start, end=last)


def _from_cut(cut: Json) -> list[Label]:
    """Shar holds each cut's own audio, and only the channels that the cut has."""
    labels = []
    held = cut["channel"] if isinstance(cut.get("channel"), list) else [cut.get("channel")]
    for part in parts_of_cut(cut | {"start": 0}):
        start, end = float(part["start"]), round(part["start"] + part["duration"], 6)
        is_whole = start < 0.001 and abs(end - cut["duration"]) < 0.001
        own = (
            part.get("channel") if isinstance(part.get("channel"), list) else [part.get("channel")]
        )
        labels.append(
            Label(
                id=str(part["id"]),
                speaker=str(part.get("speaker") or ""),
                sex=parse_sex(str(part.get("gender") or "")),
                text=" ".join(str(part.get("text") or "").split()),
                start=0.0 if is_whole else start,
                end=None if is_whole else end,
                channel=held.index(own[0]) + 1 if own and len(own) < len(held) else None,
                columns=cut_columns(cut, part),
            )
        )
    return labels


@lru_cache(1)
def _read_entries(
    file: File, stamp: Stamp, is_shar: bool
) -> dict[int | None, dict[str, list[Json]]]:
    """The entries by their shard's number, if they give one, and then by their member."""
    found: dict[int | None, dict[str, list[Json]]] = defaultdict(lambda: defaultdict(list))
    for line, entry in read_json_objects(file):
        if not isinstance(name := entry.get("id" if is_shar else "audio_filepath"), str):
            raise InputError(f"{file}, line {line} names no recording. Export it again.")
        number = entry.get("shard_id") if file.name.startswith("tarred") else None
        member = name if is_shar else _NEMO_PART.sub("", name)
        found[number if isinstance(number, int) else None][member].append(entry)
    return found
