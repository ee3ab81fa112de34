"""The text of JSON Lines, or of one JSON array of records."""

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
_START = re.compile(r'\s*(?:\[\s*)?\{\s*"(?:[^"\\\n]|\\.)*"\s*:')
_BETWEEN = re.compile(r"(?:[\s,\[\]]++|(?:```|#|//).*)*+")  # with comments and code fences


def is_json(head: str, suffix: str) -> bool:
    return suffix in (".json", ".jsonl", ".ndjson") or bool(_START.match(head))


def json_texts(blocks: Iterable[str], name: str, column: str | None) -> Iterator[str]:
    """The text of each record. A nested field is named with dots: `story.body`."""
    records = (_fields(record) for value in _values(blocks, name) for record in _records(value))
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


def _records(value: Any) -> list[Any]:
    """A value is one record, unless it wraps a list of them: `{"articles": [{...}, ...]}`."""
    if isinstance(value, dict) and not any(plain_heading(key) in TEXT_HEADINGS for key in value):
        lists = [v for v in value.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
        prose = any(isinstance(v, str) and v.count(" ") > 10 for v in value.values())
        if len(lists) == 1 and not prose:
            return lists[0]
    return [value] if value else []


def _fields(record: Any, prefix: str = "", depth: int = 0) -> dict[str, str]:
    """The strings of a record by name. A list of strings is a text of several paragraphs."""
    fields = {}
    for key, value in record.items() if isinstance(record, dict) else [("text", record)]:
        if isinstance(value, str):
            fields[prefix + key] = value
        elif isinstance(value, list) and value and all(isinstance(part, str) for part in value):
            fields[prefix + key] = "\n\n".join(value)
        elif isinstance(value, dict) and depth < DEEPEST:
            fields |= _fields(value, f"{prefix}{key}.", depth + 1)
    return fields
