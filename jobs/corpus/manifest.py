"""Manifests, under our headings or those of other toolkits, and plain lists of paths."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.columns import COLUMNS, own_columns
from lvcsr.jobs.corpus.fields import (
    audio_heading,
    is_file_column,
    is_media,
    locate,
    parse_sex,
    recipe_folders,
)
from lvcsr.jobs.corpus.lhotse import is_lhotse, read_lhotse
from lvcsr.jobs.corpus.shards.tables import read_parquet_rows
from lvcsr.jobs.corpus.stretches import Entry, Note, Selection, is_channel, may_select
from lvcsr.jobs.corpus.tables import (
    Fields,
    NoHeaderError,
    Record,
    as_fields,
    cells_of,
    plain,
    read_records,
    read_within_limits,
)
from lvcsr.storage.addresses import Address, File, is_address
from lvcsr.utterance import Utterance

__all__ = ["COLUMNS", "read_manifest"]

ROWS_AT_ONCE = 50_000  # a longer manifest is read in portions, and each decides what times mean
# Beside `wav`, as in WeNet and SpeechBrain. Elsewhere these headings mean other things.
_BESIDE_WAV = COLUMNS | {"id": (*COLUMNS["id"], "key"), "text": (*COLUMNS["text"], "words")}
_DATA_ROOT = re.compile(r"\A(?:\$\w+|\$?\{\w+\})[/\\]+")  # SpeechBrain's placeholder
_SAMPLE_LINES = 20


def read_manifest(
    path: File,
    allow_commands: bool = False,
    note: Note = lambda message: None,
    allow_addresses: bool = False,
) -> Iterator[tuple[str, Utterance]]:
    """Each row's place, for messages, and its utterance. The id is "" where none is given.

    Without `allow_addresses`, the addresses in it are listed but never asked for.
    """
    note = cache(note)  # each portion has the same to say
    if path.suffix.lower() == ".parquet":
        rows = enumerate(map(_parquet_fields, read_parquet_rows(path)), 1)
        return _read_rows(path, rows, note, allow_addresses)
    rest = read_within_limits(path)
    first = next(rest, "")
    try:
        records = read_records(path, chain([first], rest), COLUMNS, "audio", _is_wanted)
    except NoHeaderError:
        if not _is_list(path, first):
            raise
        return _read_list(path, chain([first], rest))
    head = list(islice(records, 1))
    if head and is_lhotse(head[0][1]):
        return read_lhotse(path, chain(head, records), allow_commands, note)
    return _read_rows(path, chain(head, records), note, allow_addresses)


def _is_wanted(heading: str) -> bool:
    return heading in ("key", "words") or may_select(heading)


def _parquet_fields(row: dict[str, Any]) -> Fields:
    fields = as_fields(row)
    for heading, cell in fields.items():
        if isinstance(cell, int | float):
            fields[heading] = str(cell) if cell == cell else None  # NaN is an empty cell
    return fields


def _read_rows(
    path: File, records: Iterable[Record], note: Note, allow_addresses: bool
) -> Iterator[tuple[str, Utterance]]:
    folders: list[File] = []
    entries: list[Entry] = []
    rows: list[tuple[dict[str, str], dict[str, Any]]] = []
    speechbrain = needs_all_rows = False

    def utterances() -> Iterator[tuple[str, Utterance]]:
        chosen = Selection(entries, path, speechbrain, note, allow_addresses)
        for entry, (row, columns), (start, end), channel in zip(
            entries, rows, chosen.stretches, chosen.channels, strict=True
        ):
            utterance = Utterance(
                id=row.get("id", ""),
                audio=entry.audio,
                speaker=row.get("speaker", ""),
                sex=parse_sex(row.get("sex", "")),
                text=" ".join(row.get("text", "").split()),
                start=start,
                end=end,
                channel=channel,
                columns=columns or None,
            )
            yield entry.where, utterance

    for line, record in records:
        where = f"{path}, line {line}"
        heading = _audio_heading(record, path, note)
        headings = (_BESIDE_WAV if "wav" in record else COLUMNS) | {"audio": (heading,)}
        row = cells_of(record, headings, where)
        if not (name := row.pop("audio", "")):
            raise InputError(f"{where}: no file under `audio`. Name one, or delete the row.")
        if "wav" in record:
            name, speechbrain = _DATA_ROOT.sub("", name), speechbrain or "stop" in record
        if not folders:
            folders = _folders_of(path, name)
            further = [*folders, *recipe_folders(folders[0])]
        is_toolkits = "wav" in record or "audio_filepath" in record
        audio = locate(name, further if is_toolkits else folders, where)
        cells = {
            heading: value.strip() if isinstance(value, str) else "..."
            for heading, value in record.items()
            if may_select(heading) and value is not None
        }
        # Any one row can show that channels count from 0, or that times count samples.
        needs_all_rows = needs_all_rows or speechbrain or any(map(is_channel, cells))
        if len(entries) >= ROWS_AT_ONCE and audio != entries[-1].audio and not needs_all_rows:
            yield from utterances()
            entries, rows = [], []
        entries.append(Entry(where, audio, {h: cell for h, cell in cells.items() if cell}))
        others = {own: cell for own, cell in record.given.items() if plain(own) != heading}
        rows.append((row, own_columns(others)))
    yield from utterances()


def _audio_heading(record: Fields, path: File, note: Note) -> str:
    """One of ours, or else the first of Hugging Face's `*_file_name` that names a recording."""
    ours = next((heading for heading in COLUMNS["audio"] if heading in record), None)
    hubs = [heading for heading in map(plain, record.given) if is_file_column(heading)]
    for heading in hubs:
        if isinstance(names := record.get(heading), list) and len(names) == 1:
            record[heading] = names[0]
    recordings = [heading for heading in hubs if is_media(str(record.get(heading)).strip())]
    chosen = ours or next(iter(recordings), None) or audio_heading(hubs) or "audio"
    if others := [heading for heading in recordings if heading != chosen]:
        note(f"{path}: each row describes the recording under `{chosen}`, not `{others[0]}`.")
    return chosen


def _folders_of(path: File, first_name: str) -> list[File]:
    """Where a manifest's names start from. Common Voice keeps its audio in `clips`."""
    folder = path.absolute().parent
    if isinstance(folder, Path):
        return [folder, folder / "clips"] if (folder / "clips").is_dir() else [folder]
    could_be_clip = path.suffix == ".tsv" and first_name.startswith("common_voice")
    is_clip = could_be_clip and (folder / "clips" / first_name).exists()
    return [folder / "clips" if is_clip else folder]


def _listed(blocks: Iterable[str]) -> Iterator[tuple[int, str]]:
    lines = (line for block in blocks for line in block[:-1].split("\n"))
    for number, line in enumerate(lines, 1):
        name = line.strip().rstrip("\t,;").strip('"')
        if name and (not name.startswith("#") or is_media(name) and name[1] != " "):
            yield number, name


def _is_list(path: File, head: str) -> bool:
    names = [name for _, name in islice(_listed([head]), _SAMPLE_LINES)]
    paths = sum(
        (isinstance(path, Path) and (os.path.isfile(name) or os.path.isfile(path.parent / name)))
        or (is_address(name) and not re.search(r"[\t|]", name))
        or ((is_media(name) or name.endswith(".tar")) and not re.search("[\t,;|]", name))
        for name in names
    )
    return 2 * paths > len(names)


def _read_list(path: File, blocks: Iterable[str]) -> Iterator[tuple[str, Utterance]]:
    folders: Sequence[File] = [path.absolute().parent, Path.cwd()]
    for number, name in _listed(blocks):
        audio = locate(name, folders, where := f"{path}, line {number}")
        # With its path as its place, a file that is also named by itself counts once.
        is_found = isinstance(audio, Address) or os.path.exists(audio)
        yield str(audio) if is_found else where, Utterance("", audio)
