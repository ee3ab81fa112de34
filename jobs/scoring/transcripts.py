"""Reads one side of a scoring, from a file or folder of any kind."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.corpus.fields import parse_sex
from lvcsr.jobs.corpus.inputs import derived_ids
from lvcsr.jobs.corpus.kaldi import read_pairs
from lvcsr.jobs.corpus.manifest import COLUMNS, read_manifest
from lvcsr.jobs.corpus.tables import MAX_TITLE_ROWS, read_table
from lvcsr.jobs.scoring import sclite
from lvcsr.jobs.scoring.formats import detect_format, headings
from lvcsr.scoring.markup import Network, Segment, Token, timed_text, timed_written
from lvcsr.textfiles import display_name, read_lines

_RESULT_KEYS = {"id", "text", "written", "gender"}

Entries = Iterable[tuple[str, Segment]]


@dataclass
class Transcripts:
    """Segments by id, and what only some formats have."""

    format: str
    segments: dict[str, Segment] = field(default_factory=dict)
    duplicates: list[str] = field(default_factory=list)  # ids; the first segment of each is kept
    stm: list[sclite.StmLine] = field(default_factory=list)  # of STM
    channels: dict[sclite.Channel, Network] = field(default_factory=dict)  # of CTM

    def add(self, entries: Entries) -> "Transcripts":
        for name, segment in entries:
            if name in self.segments:
                self.duplicates.append(name)
            else:
                self.segments[name] = segment
        return self


def read_transcripts(path: Path, kind: str | None = None, likely: str = "") -> Transcripts:
    """Read `path` in the format that its content shows, or as `kind`, which may be `lines`.

    A doubt is settled by the file's suffix, or for the `likely` format.
    """
    if path.is_dir() and kind != "lines":
        return _read_folder(path)
    name, lines = display_name(path), list(read_lines(path))
    result = Transcripts(kind := kind or detect_format(lines, f"{path.name}.{likely}"))
    if kind == "lines":
        return result.add((str(number), Segment(line)) for number, line in enumerate(lines, 1))
    if kind == "text":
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
    if kind == "json" and _are_results(lines := _one_record_a_line(lines)):
        return result.add(_results(lines, path))
    return result.add(_table(lines, path, kind))


def _read_folder(folder: Path) -> Transcripts:
    if (folder / "results.jsonl").is_file():
        return read_transcripts(folder / "results.jsonl", "json")
    if not (folder / "text").is_file():
        utterances = read_corpus(folder)
        if not any(utterance.text for utterance in utterances):
            raise InputError(f"{folder} holds no transcripts. Name a run folder or a corpus.")
        return Transcripts("table").add((x.id, Segment.of(x)) for x in utterances)
    result = read_transcripts(folder / "text", "text")
    if (folder / "wav.scp").is_file():  # its commands are only listed here, never run
        known = {x.id: Segment.of(x) for x in read_corpus(folder, allow_commands=True)}
    else:
        speakers, sexes = read_pairs(folder / "utt2spk"), read_pairs(folder / "spk2gender")
        known = {k: Segment("", v, parse_sex(sexes.get(v, ""))) for k, v in speakers.items()}
    for name in known.keys() & result.segments.keys():
        result.segments[name] = known[name]._replace(text=result.segments[name].text)
    return result


def _id_words(lines: Sequence[str]) -> Entries:
    for line in lines:
        if (fields := line.split(None, 1)) and not fields[0].startswith(";;"):
            yield fields[0], Segment(fields[1] if fields[1:] else "", sclite.speaker_of(fields[0]))


def _table(lines: Sequence[str], path: Path, kind: str) -> Entries:
    """A manifest, or a table of ids and texts with no audio."""
    if str(path) == "-" or not path.is_file():
        raise InputError(f"{display_name(path)} is a table in a pipe. Save it, and name the file.")
    head = [line for line in lines[:1000] if line.strip(" \t,;")][: MAX_TITLE_ROWS + 1]
    if kind == "json":
        columns = headings(",".join(re.findall(r'"(\w+)"\s*:', "".join(head))))
    else:
        columns = max(map(headings, head), key=len, default=set())
    if "text" not in columns:
        raise InputError(f"{path} has no column `text`. Add one that holds the words.")
    if "audio" in columns:
        utterances = [utterance for _, utterance in read_manifest(path)]
        names = derived_ids(utterances)
        yield from ((names.get(i, x.id), Segment.of(x)) for i, x in enumerate(utterances))
        return
    for line, row in read_table(path, COLUMNS, required="text"):
        if not row.get("id"):
            raise InputError(f"{path}, line {line}: no `id`. Give one, or delete the row.")
        sex = parse_sex(row.get("sex", ""))
        yield row["id"], Segment(row.get("text", ""), row.get("speaker", ""), sex)


def _one_record_a_line(lines: list[str]) -> list[str]:
    """JSON Lines as they are, and an array as JSON Lines."""
    try:
        records = json.loads("\n".join(lines))
    except (ValueError, RecursionError):
        return lines
    return list(map(json.dumps, records)) if isinstance(records, list) else lines


def _are_results(lines: Sequence[str]) -> bool:
    """Results have a record a line, and something that no manifest has."""
    first = next((line.strip() for line in lines if line.strip()), "{}")
    if not first.startswith("{") or not first.endswith("}"):
        return False
    keys = set(re.findall(r'"(\w+)"\s*:', first))
    return not keys or "id" in keys and (bool(keys & {"words", "error"}) or keys <= _RESULT_KEYS)


def _results(lines: Sequence[str], path: Path) -> Iterator[tuple[str, Segment]]:
    """The utterances that did not fail. The others count as missing."""
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
            if not record.get("error"):
                yield _field(record, "id", required=True), _result(record, path.parent)
        except (ValueError, RecursionError, KeyError, TypeError, AttributeError, OverflowError):
            raise InputError(
                f"{display_name(path)}, line {number}: not a result, or cut short. Write one JSON "
                'object a line, as {"id": "first", "text": "some words"}, with confidences from '
                "0 to 1."
            ) from None


def _result(record: dict[str, Any], folder: Path) -> Segment:
    words = []
    for word in record.get("words") or ():
        numbers = (word.get(key) for key in ("start", "end", "confidence"))
        start, end, confidence = (None if value is None else float(value) for value in numbers)
        if not 0 <= (confidence or 0) <= 1 + 1e-6 or not abs(start or 0) + abs(end or 0) < 1e12:
            raise ValueError(word)
        words.append(Token(_field(word, "word", required=True), False, start, end, confidence))
    audio = _field(record, "audio")
    text = timed_text(_field(record, "text", required=True), words)
    return Segment(
        text,
        _field(record, "speaker"),
        parse_sex(_field(record, "gender")),
        folder / audio if audio else None,
        written=timed_written(_field(record, "written"), text),
    )


def _field(record: dict[str, Any], key: str, required: bool = False) -> str:
    value = record[key] if required else record.get(key)
    if not isinstance(value, str | int | None):
        raise TypeError(key)
    return "" if value is None else str(value).encode(errors="replace").decode()
