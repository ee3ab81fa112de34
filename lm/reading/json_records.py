"""The text of JSON records: one a line, in an array, under keys, or column by column.

An object from ids to texts is read too, and a list of strings is several paragraphs. Lines and
arrays are streamed, but a single object is read whole.
"""

import json
import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from lvcsr.errors import InputError
from lvcsr.lm.reading.columns import SAMPLE_ROWS, TEXT_HEADINGS, choose_column, plain_heading
from lvcsr.textfiles import LONGEST_LINE

logger = logging.getLogger(__name__)

DEEPEST = 8  # levels of nested objects in which text is looked for
_MOST_FIELDS = 30  # an object with more strings than this maps ids to texts
_START = re.compile(r'\s*+(?:\[\s*+)?\{\s*+"(?:[^"\\\n]|\\.)*+"\s*+:')
_BETWEEN = re.compile(r"(?:[\s,\[\]]++|(?:```|#|//).*)*+")  # with comments and code fences


def is_json(head: str, suffix: str) -> bool:
    return suffix in (".json", ".jsonl", ".ndjson") or bool(_START.match(head))


def json_texts(blocks: Iterable[str], name: str, column: str | None) -> Iterator[str]:
    """The text of each record. A nested field is named with dots: `story.body`."""
    records = (
        string_fields(record)
        for value in _values(blocks, name)
        for record in _records(value, column)
    )
    first = list(islice(records, SAMPLE_ROWS))
    if not first:
        return
    headings = dict.fromkeys(chain.from_iterable(first))
    sample = {key: [record[key] for record in first if key in record] for key in headings}
    chosen = choose_column(sample, column, name)
    plain, missing = plain_heading(chosen), 0
    if column is None and plain not in TEXT_HEADINGS:
        logger.info("%s: reading the field `%s`; --text-column names another", name, chosen)
    for record in chain(first, records):
        if chosen in record:
            yield record[chosen]
        elif respelled := [key for key in record if plain_heading(key) == plain]:
            yield record[respelled[0]]
        elif column is None and plain in TEXT_HEADINGS and (usual := _text_keys(record)):
            yield record[usual[0]]
        else:
            missing += 1
    if missing:
        logger.warning("%s: records with no text in `%s`, left out: %d", name, chosen, missing)


def _values(blocks: Iterable[str], name: str) -> Iterator[Any]:
    """Decode one value after another. A value may span lines, and so blocks."""
    decoder = json.JSONDecoder(parse_int=float)  # int() refuses very long numbers
    text, line, needed = "", 1, 0
    for block in chain(blocks, [""]):
        text += block
        if block and len(text) < needed:
            continue
        position = 0
        while (gap := _BETWEEN.match(text, position)) and (position := gap.end()) < len(text):
            try:
                value, position = decoder.raw_decode(text, position)
            except json.JSONDecodeError as error:
                if block and error.pos == len(text) and len(text) - position <= LONGEST_LINE:
                    break  # the rest of the value is in the next block
                raise _not_json(name, line + text.count("\n", 0, position), error.msg) from None
            except RecursionError:
                where = line + text.count("\n", 0, position)
                raise _not_json(name, where, "Nested too deeply") from None
            yield value
        line += text.count("\n", 0, position)
        text = text[position:]
        needed = 2 * len(text)  # so that a long value is not decoded again for every block


def _not_json(name: str, line: int, reason: str) -> InputError:
    return InputError(
        f"{name}, line {line}: the record is not valid JSON ({reason}). "
        'Write one object a line, such as {"text": "It rained."}.'
    )


def _records(value: Any, column: str | None, depth: int = 0) -> list[Any]:
    """A value is one record, unless it holds several: `{"articles": [{...}, ...]}`."""
    if not value or depth > DEEPEST or not isinstance(value, dict | list):
        return [value] if value else []
    parts = value if isinstance(value, list) else _parts(value, column)
    if parts is None:
        return [value]
    return [record for part in parts for record in _records(part, column, depth + 1)]


def _parts(value: dict[str, Any], column: str | None) -> list[Any] | None:
    """The records in an object, or the collections of them. None if it is a record itself."""
    if isinstance(value.get(column or "text"), str):
        return None
    fields, members = string_fields(value), list(value.values())
    if column and plain_heading(column) in map(plain_heading, fields):
        return None
    if (rows := _rows(value)) is not None:
        return rows
    if any(key in fields for key in _text_keys(value)):
        return None
    if all(isinstance(member, str) for member in members):  # from ids to texts
        keyed = len(value) > _MOST_FIELDS or all(re.search(r"\d", key) for key in value)
        return members if keyed else None
    if _are_keyed_records(members):
        return members
    if any(isinstance(member, str) and member.count(" ") > 10 for member in members):
        return None
    inner = {key: member for key, member in value.items() if _is_collection(member)}
    own = {key: member for key, member in value.items() if key not in inner}
    return [*inner.values()] if inner and _spaces(inner) >= _spaces(own) else None


def _spaces(value: Any, depth: int = 0) -> int:
    """About how many words a value holds, not counting names and ids."""
    if isinstance(value, dict | list) and depth <= DEEPEST:
        members = value.values() if isinstance(value, dict) else value
        return sum(_spaces(member, depth + 1) for member in members)
    return value.count(" ") if isinstance(value, str) else 0


def _text_keys(record: dict[str, Any]) -> list[str]:
    return [key for key in record if plain_heading(key) in TEXT_HEADINGS]


def _is_collection(value: Any) -> bool:
    if isinstance(value, dict):
        members = list(value.values())
        return len(members) > 1 and _are_keyed_records(members) or any(map(_is_list, members))
    return _is_list(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _are_keyed_records(members: list[Any]) -> bool:
    records = [member for member in members if isinstance(member, dict) and member]
    if len(records) * 2 <= len(members):
        return False
    alike = sum(not records[0].keys().isdisjoint(record.keys()) for record in records[1:100])
    return alike > 0 or len(members) == 1 and bool(_text_keys(records[0]))


def _rows(value: dict[str, Any]) -> list[dict[str, Any]] | None:
    """The rows of a table that pandas wrote by columns, or as `columns` and `data`."""
    names, data = value.get("columns"), value.get("data")
    if isinstance(names, list) and isinstance(data, list):
        names = list(map(str, names))
        if all(isinstance(row, list) for row in data):
            return [dict(zip(names, row, strict=False)) for row in data]
    first, *others = value.values()
    if not all(isinstance(each, dict) and each.keys() == first.keys() for each in [first, *others]):
        return None
    if not first or _text_keys(first) or any(isinstance(cell, dict) for cell in first.values()):
        return None
    if all(re.search(r"\d", row) for row in first) or others and _text_keys(value):
        return [{name: cells[row] for name, cells in value.items()} for row in first]
    return None


def string_fields(record: Any, prefix: str = "", depth: int = 0) -> dict[str, str]:
    """The strings of a record by name. A list of strings is a text of several paragraphs."""
    fields = {}
    for key, value in record.items() if isinstance(record, dict) else [("text", record)]:
        if isinstance(value, str):
            fields[prefix + key] = value
        elif isinstance(value, list) and value and all(isinstance(part, str) for part in value):
            fields[prefix + key] = "\n\n".join(value)
        elif isinstance(value, dict) and depth < DEEPEST:
            fields |= string_fields(value, f"{prefix}{key[:200]}.", depth + 1)
    return fields
