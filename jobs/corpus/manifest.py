"""Manifests, and Common Voice tables, which are manifests under other headings."""

from collections.abc import Iterator
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import locate, parse_seconds, parse_sex, parse_stretch
from lvcsr.jobs.corpus.tables import read_table
from lvcsr.utterance import Utterance

COLUMNS = {
    "id": ("id", "utterance_id", "utt_id"),
    "audio": ("audio", "audio_filepath", "audio_path", "audio_file", "path", "file_name", "file"),
    "speaker": ("speaker", "speaker_id", "client_id"),
    "sex": ("sex", "gender"),
    "text": ("text", "sentence", "transcript", "transcription"),
    "start": ("start",),
    "end": ("end",),
    "offset": ("offset",),
    "duration": ("duration",),
}


def read_manifest(path: Path) -> Iterator[tuple[str, Utterance]]:
    """Each row's place, for messages, and its utterance. The id is "" where none is given."""
    folders = [path.absolute().parent]
    if (clips := folders[0] / "clips").is_dir():  # where Common Voice keeps its audio
        folders.append(clips)
    for line, row in read_table(path, COLUMNS, required="audio"):
        where = f"{path}, line {line}"
        if not row.get("audio") or "\0" in row["audio"]:
            raise InputError(f"{where}: no file under `audio`. Name one, or delete the row.")
        start, end = parse_stretch(row.get("start", ""), row.get("end", ""), where)
        # A duration alone only describes the file; after an offset it selects a stretch.
        if row.get("offset"):
            start = parse_seconds(row["offset"], where)
            end = start + parse_seconds(row["duration"], where) if row.get("duration") else None
        yield (
            where,
            Utterance(
                id=row.get("id", ""),
                audio=locate(row["audio"], folders),
                speaker=row.get("speaker", ""),
                sex=parse_sex(row.get("sex", "")),
                text=" ".join(row.get("text", "").split()),
                start=start,
                end=end,
            ),
        )
