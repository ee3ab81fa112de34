"""Reads one side of a scoring, from a file of any kind."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import parse_sex
from lvcsr.jobs.corpus.ids import derived_ids
from lvcsr.jobs.corpus.manifest import COLUMNS, read_manifest
from lvcsr.jobs.corpus.tables import MAX_TITLE_ROWS, read_table
from lvcsr.jobs.scoring import results, sclite
from lvcsr.jobs.scoring.formats import PREDICTIONS, detect_format, headings, is_subtitles
from lvcsr.lm.reading.subtitles import parse_cues, spoken_part
from lvcsr.scoring.markup import Network, Segment, join_turns
from lvcsr.storage.addresses import File
from lvcsr.textfiles import display_name, read_lines

_DOCUMENT_SUFFIX = re.compile(r"(?i)(?<=.)(\.turns)?\.\w+(\.(gz|bz2|xz))?$")

Entries = Iterable[tuple[str, Segment]]


@dataclass
class Transcripts:
    """Segments by id, and what only some formats have.

    Subtitles and tables of turns have the format `document`, and a folder of such `documents`.
    """

    format: str
    segments: dict[str, Segment] = field(default_factory=dict)
    duplicates: list[str] = field(default_factory=list)  # ids; the first segment of each is kept
    stm: list[sclite.StmLine] = field(default_factory=list)  # of STM
    channels: dict[sclite.Channel, Network] = field(default_factory=dict)  # of CTM
    lines: list[str] | None = None  # of plain text, until it is known whether they start with ids

    def add(self, entries: Entries) -> "Transcripts":
        for name, segment in entries:
            if name in self.segments:
                self.duplicates.append(name)
            else:
                self.segments[name] = segment
        return self


def read_file(
    path: File, kind: str | None = None, likely: str = "", is_hypothesis: bool = False
) -> Transcripts:
    """Read `path` in the format that its content shows, or as `kind`, which may be `lines`.

    A doubt is settled by the file's suffix, or for the `likely` format.
    """
    name, lines = display_name(path), list(read_lines(path))
    is_told = kind is not None
    if kind in (None, "lines", "document") and is_subtitles(lines, path.name):
        return _subtitles(lines, path)
    result = Transcripts(kind := kind or detect_format(lines, f"{path.name}.{likely}"))
    if kind == "rttm":
        raise InputError(f"{name} is RTTM, which has no words. Score it against another RTTM file.")
    if kind == "document":
        return as_document(lines, path)
    if kind == "lines":
        return result.add((str(number), Segment(line)) for number, line in enumerate(lines, 1))
    if kind == "text":
        result.lines = None if is_told or path.name == "text" else lines
        return result.add(_id_words(lines))
    if kind == "trn":
        return result.add(sclite.read_trn(lines, name))
    if kind == "stm":
        result.stm = sclite.read_stm(lines, name)
        return result.add((x.id, x.segment) for x in result.stm if not x.ignored)
    if kind == "ctm":
        result.channels = sclite.read_ctm(lines, name)
        sides = Counter(recording for recording, _ in result.channels)
        for (recording, side), words in result.channels.items():
            key = recording if sides[recording] == 1 else f"{recording}-{side}"
            result.add([(key, Segment(words, sclite.speaker_of(recording)))])
        return result
    if kind == "json" and (text := results.document_text(lines)) is not None:
        return as_document([text], path)
    if kind == "json" and results.are_results(lines := results.one_record_a_line(lines)):
        return result.add(results.read_results(lines, Path(str(path))))
    return _table(lines, path, kind, is_hypothesis)


def as_document(lines: Iterable[str], path: File) -> Transcripts:
    """Running text, wherever its lines break."""
    return _document(" ".join(lines), path)


def document_name(path: File) -> str:
    name = _DOCUMENT_SUFFIX.sub("", Path(display_name(path)).name)
    return name.encode(errors="replace").decode()


def _document(text: "str | Network", path: File) -> Transcripts:
    return Transcripts("document", {document_name(path): Segment(text)})


def _subtitles(lines: Sequence[str], path: File) -> Transcripts:
    cues = parse_cues("\n".join(lines) + "\n", display_name(path))
    turns = [(cue.speaker, spoken_part(cue.text)) for cue in cues]
    if any(speaker for speaker, _ in turns):
        return _document(join_turns(turns), path)
    return as_document((text for _, text in turns), path)


def _id_words(lines: Sequence[str]) -> Entries:
    for line in lines:
        if (fields := line.split(None, 1)) and not fields[0].startswith(";;"):
            yield fields[0], Segment(fields[1] if fields[1:] else "", sclite.speaker_of(fields[0]))


def _table(lines: Sequence[str], path: File, kind: str, is_hypothesis: bool) -> Transcripts:
    """A manifest, a table of ids and texts with no audio, or one recording's turns."""
    if str(path) == "-" or not path.is_file():
        raise InputError(f"{display_name(path)} is a table in a pipe. Save it, and name the file.")
    if kind == "json":
        keys = set(re.findall(r'"(\w+)"\s*:', "".join(lines)))
        columns = headings(",".join(keys)) | ({"audio"} if "supervisions" in keys else set())
    else:
        head = [line for line in lines[:1000] if line.strip(" \t,;")][: MAX_TITLE_ROWS + 1]
        columns = max(map(headings, head), key=len, default=set())
    text = "prediction" if is_hypothesis and "prediction" in columns else "text"
    utterances = [x for _, x in read_manifest(path, True)] if "audio" in columns else []
    if text not in columns and not any(utterance.text for utterance in utterances):
        raise InputError(f"{path} has no column `text`. Add one that holds the words.")
    rows = read_table(path, {**COLUMNS, "prediction": PREDICTIONS}, required=text)
    if "audio" in columns:  # commands among them are only listed here, never run
        names = derived_ids(utterances)
        entries = [(names.get(i, x.id), Segment.of(x)) for i, x in enumerate(utterances)]
        if text == "prediction":  # a row without one is missing, and never its own reference
            entries = [
                (name, segment._replace(text=row[text]))
                for (name, segment), (_, row) in zip(entries, rows, strict=True)
                if text in row
            ]
        return Transcripts("table").add(entries)
    if "id" not in columns and columns & {"speaker", "start"}:
        return _document(join_turns(_turns((row for _, row in rows), text)), path)
    result = Transcripts("table")
    for line, row in rows:
        if not row.get("id"):
            raise InputError(f"{path}, line {line}: no `id`. Give one, or delete the row.")
        sex = parse_sex(row.get("sex", ""))
        result.add([(row["id"], Segment(row.get(text, ""), row.get("speaker", ""), sex))])
    return result


def _turns(rows: Iterable[dict[str, str]], text: str) -> Iterable[tuple[str, str]]:
    """A row that names nobody goes on with the turn above it."""
    speaker = ""
    for row in rows:
        speaker = row.get("speaker", "").casefold() or speaker
        yield speaker, row.get(text, "")
