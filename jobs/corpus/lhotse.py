"""Lhotse's manifests of recordings, supervisions and cuts. Its channels count from 0."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from lvcsr.audio.samples import MAX_CHANNELS
from lvcsr.errors import InputError
from lvcsr.jobs.corpus.columns import own_columns
from lvcsr.jobs.corpus.fields import (
    locate,
    parse_sex,
    parse_stretch,
    recipe_folders,
    shell_command,
)
from lvcsr.jobs.corpus.stretches import Note
from lvcsr.jobs.corpus.tables import Record, cells_of, read_records, read_within_limits
from lvcsr.storage.addresses import File
from lvcsr.utterance import Command, Utterance

Json = dict[str, Any]

_LABELS = {name: (name,) for name in ("id", "speaker", "gender", "text")}
_ROUNDING_SECONDS = 0.02
_SHARED = ("channel", "speaker", "gender", "language")  # a whole cut has those that do not differ
_CROSSED = "is_crossed"
_SUPERVISION_KEYS = {
    *("id", "recording_id", "start", "duration", "channel", "text", "language", "speaker"),
    *("gender", "custom", "alignment"),
}


def is_lhotse(record: Json) -> bool:
    return (
        isinstance(record.get("sources"), list)
        or str(record.get("type")).endswith("Cut")
        or (isinstance(record.get("recording"), dict) and "sources" in record["recording"])
        or ("recording_id" in record and record.keys() <= _SUPERVISION_KEYS)
    )


def recordings_beside(supervisions: File) -> File | None:
    """The file that describes the audio of these supervisions, by Lhotse's way of naming both."""
    name = supervisions.name.replace("supervisions", "recordings")
    if name == supervisions.name:
        return None
    spellings = (supervisions.with_name(n) for n in (name, f"{name}.gz", name.removesuffix(".gz")))
    return next((file for file in spellings if file.is_file()), None)


def parts_of_cut(cut: Json) -> list[Json]:
    """What to decode of a cut, as supervisions on its recording's clock. None lies outside it.

    A supervision that runs past an edge has text for audio that the cut lacks. The cut is then
    decoded whole and has no text, unless it was trimmed to one of its supervisions.
    """
    offset, length = float(cut.get("start", 0)), float(cut["duration"])
    whole = {"id": cut["id"], "start": offset, "duration": length, "channel": cut.get("channel")}
    supervisions = [{"channel": cut.get("channel")} | s for s in cut.get("supervisions") or ()]
    spans = [_span_of(supervision) for supervision in supervisions]
    is_crossed = any(min(start, length - end) < -_ROUNDING_SECONDS for start, end in spans)
    for supervision, (start, end) in zip(supervisions, spans, strict=True):
        is_exact = max(abs(start), abs(length - end)) <= _ROUNDING_SECONDS
        if is_exact and (is_crossed or supervision.get("id") == cut["id"]):
            return [supervision | whole | {"channel": supervision["channel"]}]
    if is_crossed or not supervisions:
        by_channel = defaultdict(list)
        for supervision in supervisions:
            by_channel[str(supervision["channel"])].append(supervision)
        parts: list[dict] = []
        for own in by_channel.values():
            shared = {
                k: own[0].get(k) for k in _SHARED if all(s.get(k) == own[0].get(k) for s in own)
            }
            side = f"-{len(parts) + 1}" if len(by_channel) > 1 else ""
            parts.append(whole | shared | {"id": f"{cut['id']}{side}", _CROSSED: True})
        return parts or [whole]
    name = {"id": cut["id"]} if len(supervisions) == 1 else {}
    inside = [(max(0.0, start), min(length, end)) for start, end in spans]
    return [
        supervision | name | {"start": offset + start, "duration": end - start}
        for supervision, (start, end) in zip(supervisions, inside, strict=True)
    ]


def _span_of(supervision: Json) -> tuple[float, float]:
    start = float(supervision.get("start", 0))
    return start, start + float(supervision["duration"])


def cut_columns(cut: Json, part: Json) -> Json:
    """The fields of a supervision that results do not already give, and the custom ones."""
    fields = {name: part[name] for name in ("text", "language", "gender") if part.get(name)}
    return own_columns((cut.get("custom") or {}) | (part.get("custom") or {}) | fields)


def read_lhotse(
    path: File, records: Iterable[Record], allow_commands: bool, note: Note
) -> Iterator[tuple[str, Utterance]]:
    """Each utterance and its place, for messages."""
    reader, seen = _Reader(path, allow_commands), set[object]()
    for line, record in records:
        where = f"{path}, line {line}"
        try:
            utterances = reader.utterances(record, where)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"{where} is not a whole Lhotse recording, supervision or cut. Export it again."
            ) from None
        # Windows that overlap repeat the supervisions that lie in both.
        yield from ((where, each) for each in utterances if hash(each) not in seen)
        seen.update(map(hash, utterances))
    if reader.crossed:
        note(
            f"{path}: a supervision runs past the edge of {reader.crossed:,} cuts. "
            "Each of those is read whole, and has no text."
        )
    if reader.narrowed:
        note(f"{path}: of several channels, the first alone is used in {reader.narrowed:,} rows.")


class _Reader:
    def __init__(self, path: File, allow_commands: bool) -> None:
        self._path, self._allow_commands = path, allow_commands
        self._folders = recipe_folders(path.absolute().parent)
        self._recordings: dict[str, Json] | None = None
        self.narrowed = self.crossed = 0

    def utterances(self, record: Json, where: str) -> list[Utterance]:
        if "sources" in record:
            return self._whole(record, where)
        if "recording_id" in record:
            return [self._part(record, self._recording(record["recording_id"], where), {}, where)]
        if "recording" not in record:
            raise InputError(
                f"{where}: this cut is mixed, padded or only features. Give cuts of one recording."
            )
        parts = parts_of_cut(record)
        self.crossed += _CROSSED in parts[0]
        return [self._part(part, record["recording"], record, where) for part in parts]

    def _whole(self, recording: Json, where: str) -> list[Utterance]:
        """An utterance for each file: the sides of a call may be kept apart."""
        name, sources = cells_of(recording, _LABELS, where)["id"], recording["sources"]
        found = [Utterance(name, self._audio(source, where)) for source in sources]
        if len(sources) == 1:
            return found
        firsts = (int(source["channels"][0]) + 1 for source in sources)
        return [replace(u, id=f"{name}-ch{n}") for u, n in zip(found, firsts, strict=True)]

    def _part(self, part: Json, recording: Json, cut: Json, where: str) -> Utterance:
        transforms = recording.get("transforms") or ()
        if any(t["name"] in ("Speed", "Tempo") for t in transforms):
            raise InputError(
                f"{where}: its times are those of a copy at another speed. Give the manifest "
                "from before perturbation."
            )
        channels = (len(each.get("channels", "0")) or 1 for each in recording["sources"])
        if max(sum(channels), len(transforms)) > MAX_CHANNELS:  # each part looks through them
            raise InputError(f"{where}: give at most {MAX_CHANNELS} channels, or transforms.")
        first = round(float(part.get("start", 0)), 6)
        start, end = parse_stretch(str(first), f"{first + float(part['duration']):.6f}", where)
        if not start and end and abs(end - float(recording.get("duration", 0))) < 0.001:
            end = None
        source, channel = self._source(recording["sources"], part.get("channel"))
        labels = cells_of(part, _LABELS, where)
        is_one_file = len(recording["sources"]) == 1
        return Utterance(
            id=labels["id"],
            audio=self._audio(source, where),
            speaker=labels.get("speaker", ""),
            sex=parse_sex(labels.get("gender", "")),
            text=" ".join(labels.get("text", "").split()),
            start=start,
            end=end,
            channel=channel,
            recording=cells_of(recording, _LABELS, where).get("id", "") if is_one_file else "",
            columns=cut_columns(cut, part) or None,
        )

    def _source(self, sources: list[Json], channels: Any) -> tuple[Json, int | None]:
        """The source that holds these channels, and which of its own they are, if not all."""
        wanted = channels if isinstance(channels, list) else [channels or "0"]
        if len(wanted) > MAX_CHANNELS:
            raise ValueError(wanted)
        source = [each for each in sources if wanted[0] in each.get("channels", wanted)][0]
        held = source.get("channels", wanted)
        if set(held) == set(wanted):
            return source, None
        self.narrowed += len(wanted) > 1
        return source, held.index(wanted[0]) + 1 if len(held) > 1 else None

    def _audio(self, source: Json, where: str) -> File | Command:
        name = cells_of(source, {"source": ("source",)}, where)["source"]
        if (kind := source.get("type", "file")) == "command":
            return shell_command(name, where, self._allow_commands)
        if kind not in ("file", "url"):
            raise InputError(f"{where}: its audio is of type `{kind}`. Save the audio as files.")
        return locate(name, self._folders, where)

    def _recording(self, name: str, where: str) -> Json:
        if self._recordings is None:
            if (path := recordings_beside(self._path)) is None:
                raise InputError(
                    f"{self._path} holds Lhotse's supervisions, which name no files. Put their "
                    "recordings beside it, with `recordings` for `supervisions` in the name."
                )
            records = read_records(path, read_within_limits(path), _LABELS, "id")
            self._recordings = {record["id"]: record for _, record in records}
        if name not in self._recordings:
            raise InputError(f"{where}: {name} is not among the recordings. Add it there.")
        return self._recordings[name]
