"""The records of results.jsonl, and the JSON that Whisper writes for one recording."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import parse_sex
from lvcsr.scoring.markup import Segment, Token, timed_text, timed_written
from lvcsr.textfiles import display_name

_RESULT_KEYS = {"id", "text", "written", "gender"}


def one_record_a_line(lines: list[str]) -> list[str]:
    """JSON Lines as they are, and an array or one indented object as JSON Lines."""
    records = _whole_value(lines)
    if isinstance(records, dict):
        records = [records]
    return list(map(json.dumps, records)) if isinstance(records, list) else lines


def document_text(lines: list[str]) -> str | None:
    """The `text` of one object that has `segments` and no id, or None for any other JSON."""
    record = _whole_value(lines)
    if isinstance(record, dict) and "segments" in record and "id" not in record:
        return _field(record, "text") if isinstance(record.get("text"), str) else None
    return None


def are_results(lines: Sequence[str]) -> bool:
    """Results have a record a line, and something that no manifest has."""
    first = next((line.strip() for line in lines if line.strip()), "{}")
    if not first.startswith("{") or not first.endswith("}"):
        return False
    keys = set(re.findall(r'"(\w+)"\s*:', first))
    if "pred_text" in keys:
        return False
    return not keys or "id" in keys and (bool(keys & {"words", "error"}) or keys <= _RESULT_KEYS)


def read_results(lines: Sequence[str], path: Path) -> Iterator[tuple[str, Segment]]:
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


def _whole_value(lines: Sequence[str]) -> object:
    try:
        return json.loads("\n".join(lines))
    except (ValueError, RecursionError):
        return None


def _result(record: dict[str, Any], folder: Path) -> Segment:
    words = []
    for word in record.get("words") or ():
        numbers = (word.get(key) for key in ("start", "end", "confidence"))
        start, end, confidence = (None if value is None else float(value) for value in numbers)
        if not 0 <= (confidence or 0) <= 1 + 1e-6 or not abs(start or 0) + abs(end or 0) < 1e12:
            raise ValueError(word)
        spelling, speaker = _field(word, "word", required=True), _field(word, "speaker")
        words.append(Token(spelling, False, start, end, confidence, speaker))
    audio, offset = _field(record, "audio"), float(record.get("offset") or 0)
    if not abs(offset) < 1e12:
        raise ValueError(offset)
    text = timed_text(_field(record, "text", required=True), words)
    return Segment(
        text,
        _field(record, "speaker"),
        parse_sex(_field(record, "gender")),
        folder / audio if audio else None,
        start=offset,
        recording=_field(record, "recording"),
        written=timed_written(_field(record, "written"), text),
        channel=_field(record, "channel"),
    )


def _field(record: dict[str, Any], key: str, required: bool = False) -> str:
    value = record[key] if required else record.get(key)
    if not isinstance(value, str | int | None):
        raise TypeError(key)
    return "" if value is None else str(value).encode(errors="replace").decode()
