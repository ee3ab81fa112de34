"""How each toolkit wants a training set laid out."""

import gzip
import io
import json
import tarfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, cast

from lvcsr.audio import SAMPLE_RATE
from lvcsr.jobs.exporting.clips import Clip, SafeNames
from lvcsr.storage.columnar import pyarrow
from lvcsr.textfiles import replacing

Json = dict[str, Any]
Rows = Callable[[], Iterable[Json]]  # the `fields` of every clip, with its file under `file`

_ROWS_IN_A_GROUP = 100  # of Parquet, as `datasets` writes audio


class Layout:
    """A file for each clip, in a folder for each shard. Subclasses add the toolkit's lists."""

    suffix = ".flac"
    shard_pattern = "audio/*/*"  # matches every file that `write_shard` writes
    entrance = ""  # the file, folder or pattern that `lvcsr train` reads

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()

    def file_of(self, number: int, clip: Clip) -> str:
        """The file that holds a clip of this shard, relative to the folder."""
        return f"audio/{number:05d}/{clip.id}{self.suffix}"

    def write_shard(self, number: int, clips: Sequence[tuple[Clip, bytes]]) -> None:
        for clip, data in clips:
            with replacing(self.folder / self.file_of(number, clip)) as path:
                path.write_bytes(data)

    def write_lists(self, rows: Rows) -> None:
        """Write what describes all the shards together, if the layout has that."""

    @contextmanager
    def _lines(self, name: str) -> Iterator[IO[bytes]]:
        with replacing(self.folder / name) as path, open(path, "wb") as stream:
            if name.endswith(".gz"):  # without a date, so that the same export has the same bytes
                with gzip.GzipFile("", "wb", fileobj=stream, mtime=0) as packed:
                    yield cast(IO[bytes], packed)
            else:
                yield stream

    def _write_json(self, name: str, objects: Iterable[Json]) -> None:
        with self._lines(name) as stream:
            stream.writelines(map(json_line, objects))


class Nemo(Layout):
    entrance = "manifest.json"

    def write_lists(self, rows: Rows) -> None:
        entries = ({"audio_filepath": row.pop("file"), "offset": 0} | row for row in rows())
        self._write_json(self.entrance, entries)


class Lhotse(Layout):
    entrance = "cuts.jsonl.gz"

    def write_lists(self, rows: Rows) -> None:
        self._write_json("recordings.jsonl.gz", map(self._recording, rows()))
        self._write_json("supervisions.jsonl.gz", map(self._supervision, rows()))
        self._write_json(self.entrance, map(self._cut, rows()))

    def _recording(self, row: Json) -> Json:
        return {
            "id": row["id"],
            "sources": [
                {"type": "file", "channels": [0], "source": f"{self.folder / row['file']}"}
            ],
            "sampling_rate": SAMPLE_RATE,
            "num_samples": round(row["duration"] * SAMPLE_RATE),
            "duration": row["duration"],
            "channel_ids": [0],
        }

    def _supervision(self, row: Json) -> Json:
        known = {name: cell for name, cell in row.items() if cell is not None and name != "file"}
        own = ("id", "duration", "text", "speaker", "language")
        fields = {name: known.pop(name) for name in own if name in known}
        return fields | {"recording_id": row["id"], "start": 0, "channel": 0, "custom": known}

    def _cut(self, row: Json) -> Json:
        parts = {"supervisions": [self._supervision(row)], "recording": self._recording(row)}
        whole = {"id": row["id"], "start": 0, "duration": row["duration"], "channel": 0}
        return whole | parts | {"type": "MonoCut"}


class Kaldi(Layout):
    """Kaldi wants its tables sorted by bytes, and in the same order by speaker as by utterance."""

    suffix, entrance = ".wav", "wav.scp"

    def write_lists(self, rows: Rows) -> None:
        # The hyphen sorts before every character that a speaker's name may keep.
        names, speakers = SafeNames("_"), dict[str, str]()
        entries = []
        with self._lines("clips.jsonl") as details:
            for row in rows():
                if (label := row["speaker"] or row["id"]) not in speakers:
                    speakers[label] = names.new(label)
                row["id"] = f"{speakers[label]}-{row['id']}"
                details.write(json_line(row))
                cells = row["file"], row["text"], row["duration"], row["language"] or "und"
                entries.append((row["id"], speakers[label], *cells))
        entries.sort()
        columns = {"utt2spk": 1, "text": 3, "utt2dur": 4, "reco2dur": 4, "utt2lang": 5}
        for name, column in columns.items():
            self._write_table(name, ((entry[0], entry[column]) for entry in entries))
        utterances = defaultdict(list)
        for name, speaker, *_ in entries:
            utterances[speaker].append(name)
        self._write_table("spk2utt", ((name, " ".join(own)) for name, own in utterances.items()))
        self._write_table("wav.scp", ((entry[0], self.folder / entry[2]) for entry in entries))

    def _write_table(self, name: str, pairs: Iterable[tuple[str, object]]) -> None:
        with self._lines(name) as stream:
            lines = (f"{key} {cell}\n" for key, cell in pairs)
            stream.writelines(line.encode(errors="surrogateescape") for line in lines)


class WebDataset(Layout):
    shard_pattern = entrance = "shard-*.tar"

    def file_of(self, number: int, clip: Clip) -> str:
        return f"shard-{number:05d}.tar"

    def write_shard(self, number: int, clips: Sequence[tuple[Clip, bytes]]) -> None:
        name = self.file_of(number, clips[0][0])
        with replacing(self.folder / name) as path, tarfile.open(path, "w") as archive:
            for clip, data in clips:
                text, fields = clip.text.encode(errors="replace"), json_line(clip.fields())
                for suffix, content in (self.suffix, data), (".json", fields), (".txt", text):
                    entry = tarfile.TarInfo(clip.id + suffix)
                    entry.size = len(content)
                    archive.addfile(entry, io.BytesIO(content))


class HuggingFace(Layout):
    """Parquet with the audio embedded, as the Hub keeps it."""

    shard_pattern = entrance = "data/train-*.parquet"
    _NUMBERS = dict.fromkeys(("duration", "confidence", "source_start", "source_end"), "float64")

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._arrow, self._parquet = pyarrow(), pyarrow("parquet")

    def file_of(self, number: int, clip: Clip) -> str:
        return f"data/train-{number:05d}.parquet"

    def write_shard(self, number: int, clips: Sequence[tuple[Clip, bytes]]) -> None:
        arrow, first = self._arrow, clips[0][0]
        kinds = dict.fromkeys(first.fields(), "string") | self._NUMBERS
        kinds["source_channel"] = "int64"
        features: Json = {name: {"dtype": kind, "_type": "Value"} for name, kind in kinds.items()}
        features["audio"] = {"sampling_rate": SAMPLE_RATE, "_type": "Audio"}
        audio = arrow.struct([("bytes", arrow.binary()), ("path", arrow.string())])
        metadata = {"huggingface": json.dumps({"info": {"features": features}})}
        schema = arrow.schema([*kinds.items(), ("audio", audio)], metadata=metadata)
        rows = [
            json.loads(json_line(clip.fields()))
            | {"audio": {"bytes": data, "path": clip.id + self.suffix}}
            for clip, data in clips
        ]
        with replacing(self.folder / self.file_of(number, first)) as path:
            table = arrow.Table.from_pylist(rows, schema)
            self._parquet.write_table(table, path, _ROWS_IN_A_GROUP, write_page_checksum=True)


LAYOUTS: dict[str, type[Layout]] = {
    "nemo": Nemo,
    "lhotse": Lhotse,
    "kaldi": Kaldi,
    "huggingface": HuggingFace,
    "webdataset": WebDataset,
}


def json_line(fields: Json) -> bytes:
    return (json.dumps(fields, ensure_ascii=False) + "\n").encode(errors="replace")
