"""The text in a Parquet file, of which only the chosen column is read."""

import logging
from collections.abc import Callable, Iterator
from typing import Any

from lvcsr.errors import InputError
from lvcsr.lm.reading.columns import SAMPLE_ROWS, TEXT_HEADINGS, choose_column, plain_heading
from lvcsr.lm.reading.json_records import string_fields
from lvcsr.storage.addresses import File
from lvcsr.storage.columnar import naming_damage, open_parquet, with_stamp

logger = logging.getLogger(__name__)

_BATCH_ROWS = 500


def parquet_texts(
    file: File, column: str | None, advance: Callable[[int], object] | None = None
) -> Iterator[str]:
    """The text of each row. A nested field is named with dots: `story.body`."""
    file, (size, *_) = with_stamp(file)
    with naming_damage(file):
        table = open_parquet(file, is_streamed=True)
        kinds = {field.name: str(field.type) for field in table.schema_arrow}
        textual = [
            name for name, kind in kinds.items() if "string" in kind and "binary" not in kind
        ]
        if not textual:
            raise InputError(f"{file} has no column of text. Name a table that has one.")
        batches = table.iter_batches(SAMPLE_ROWS, columns=textual, use_threads=False)
        first = next(filter(len, batches), None)
        if first is None:
            return
        chosen = _choose(first.to_pylist(), list(kinds), textual, column, str(file))
        holders = [name for name in textual if f"{chosen}.".startswith(f"{name}.")]
        missing = 0
        for batch in table.iter_batches(_BATCH_ROWS, columns=holders, use_threads=False):
            texts = [string_fields(row).get(chosen) for row in batch.to_pylist()]
            missing += texts.count(None)
            yield from filter(None, texts)
            if advance:
                advance(size * len(batch) // table.metadata.num_rows)
    if missing:
        logger.warning("%s: rows with no text in `%s`, left out: %d", file, chosen, missing)


def _choose(
    rows: list[dict[str, Any]], names: list[str], textual: list[str], wanted: str | None, file: str
) -> str:
    """A column's number counts all the table's columns, as it does in a CSV file."""
    if wanted and wanted in map(str, range(1, len(names) + 1)) and wanted not in names:
        wanted = names[int(wanted) - 1]
    records = list(map(string_fields, rows))
    found = dict.fromkeys(key for record in records for key in record)
    plain = (name for name in textual if not any(key.startswith(f"{name}.") for key in found))
    sample = {key: [record.get(key, "") for record in records] for key in [*plain, *found]}
    chosen = choose_column(sample, wanted, file)
    if wanted is None and plain_heading(chosen) not in TEXT_HEADINGS:
        logger.info("%s: reading the column `%s`; --text-column names another", file, chosen)
    return chosen
