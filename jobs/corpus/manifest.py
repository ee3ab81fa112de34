"""Manifests, under our headings or those of other toolkits, and plain lists of paths."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import is_media, locate, parse_sex, recipe_folders
from lvcsr.jobs.corpus.lhotse import is_lhotse, read_lhotse
from lvcsr.jobs.corpus.stretches import Entry, Note, Selection, may_select
from lvcsr.jobs.corpus.tables import (
    NoHeaderError,
    Record,
    cells_of,
    read_records,
    read_within_limits,
)
from lvcsr.utterance import Utterance

COLUMNS = {
    "id": ("id", "utterance_id", "utt_id"),
    "audio": (
        *("audio", "audio_filepath", "audio_path", "audio_file", "path", "file_name", "file"),
        *("wav", "wav_filename", "wav_path", "filename", "file_path", "filepath"),
    ),
    "speaker": ("speaker", "speaker_id", "client_id", "spk_id", "spk"),
    "sex": ("sex", "gender"),
    "text": ("text", "sentence", "transcript", "transcription", "txt", "wrd", "normalized_text"),
}
# Beside `wav`, as in WeNet and SpeechBrain. Elsewhere these headings mean other things.
_BESIDE_WAV = COLUMNS | {"id": (*COLUMNS["id"], "key"), "text": (*COLUMNS["text"], "words")}
_DATA_ROOT = re.compile(r"\A(?:\$\w+|\$?\{\w+\})[/\\]+")  # SpeechBrain's placeholder
_SAMPLE_LINES = 20


def read_manifest(
    path: Path, allow_commands: bool = False, note: Note = lambda message: None
) -> Iterator[tuple[str, Utterance]]:
    """Each row's place, for messages, and its utterance. The id is "" where none is given."""
    blocks = read_within_limits(path)
    try:
        records = read_records(path, blocks, COLUMNS, "audio", _is_wanted)
    except NoHeaderError:
        if not _is_list(path, blocks):
            raise
        return _read_list(path, blocks)
    head = list(islice(records, 1))
    if head and is_lhotse(head[0][1]):
        return read_lhotse(path, chain(head, records), allow_commands, note)
    return _read_rows(path, chain(head, records), note)


def _is_wanted(heading: str) -> bool:
    return heading in ("key", "words") or may_select(heading)


def _read_rows(
    path: Path, records: Iterable[Record], note: Note
) -> Iterator[tuple[str, Utterance]]:
    folders = [path.absolute().parent]
    if (clips := folders[0] / "clips").is_dir():  # where Common Voice keeps its audio
        folders.append(clips)
    further = [*folders, *recipe_folders(folders[0])]
    entries, rows, speechbrain = [], [], False
    for line, record in records:
        where = f"{path}, line {line}"
        row = cells_of(record, _BESIDE_WAV if "wav" in record else COLUMNS, where)
        if not (name := row.pop("audio", "")):
            raise InputError(f"{where}: no file under `audio`. Name one, or delete the row.")
        if "wav" in record:
            name, speechbrain = _DATA_ROOT.sub("", name), speechbrain or "stop" in record
        is_toolkits = "wav" in record or "audio_filepath" in record
        audio = locate(name, further if is_toolkits else folders, where)
        cells = {
            heading: value.strip() if isinstance(value, str) else "..."
            for heading, value in record.items()
            if may_select(heading) and value is not None
        }
        entries.append(Entry(where, audio, {h: cell for h, cell in cells.items() if cell}))
        rows.append(row)
    chosen = Selection(entries, path, speechbrain, note)
    for entry, row, stretch, channel in zip(
        entries, rows, chosen.stretches, chosen.channels, strict=True
    ):
        sex, text = parse_sex(row.get("sex", "")), " ".join(row.get("text", "").split())
        name, speaker = row.get("id", ""), row.get("speaker", "")
        yield entry.where, Utterance(name, entry.audio, speaker, sex, text, *stretch, channel)


def _listed(blocks: list[str]) -> Iterator[tuple[int, str]]:
    lines = (line for block in blocks for line in block[:-1].split("\n"))
    for number, line in enumerate(lines, 1):
        name = line.strip().rstrip("\t,;").strip('"')
        if name and (not name.startswith("#") or is_media(name) and name[1] != " "):
            yield number, name


def _is_list(path: Path, blocks: list[str]) -> bool:
    names = [name for _, name in islice(_listed(blocks), _SAMPLE_LINES)]
    paths = sum(
        os.path.isfile(name)
        or os.path.isfile(path.parent / name)
        or (is_media(name) and not re.search("[\t,;|]", name))
        for name in names
    )
    return 2 * paths > len(names)


def _read_list(path: Path, blocks: list[str]) -> Iterator[tuple[str, Utterance]]:
    folders = [path.absolute().parent, Path.cwd()]
    for number, name in _listed(blocks):
        audio = locate(name, folders, where := f"{path}, line {number}")
        # With its path as its place, a file that is also named by itself counts once.
        yield str(audio) if os.path.exists(audio) else where, Utterance("", audio)
