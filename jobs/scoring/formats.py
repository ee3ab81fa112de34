"""Tells the format of a transcript file from its first lines."""

import re
from collections.abc import Callable, Sequence
from itertools import islice

from lvcsr.jobs.corpus.manifest import COLUMNS
from lvcsr.jobs.corpus.tables import MAX_TITLE_ROWS
from lvcsr.jobs.scoring.sclite import is_content, split_trn
from lvcsr.lm.reading import subtitles

PREDICTIONS = ("pred_text", "prediction", "hypothesis")  # headings; the first is NeMo's
RTTM_TYPES = frozenset(
    "SPEAKER SPKR-INFO SEGMENT NOSCORE NO_RT_METADATA LEXEME NON-LEX NON-SPEECH FILLER EDIT IP SU "  # noqa: SIM905
    "CB A/P".split()
)
_SAMPLE_LINES = 200
_TIME = re.compile(r"-?(\d+([.,]\d*)?|\.\d+)(e-?\d+)?|\*")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')


def detect_format(lines: Sequence[str], name: str) -> str:
    """`json`, `table`, `rttm`, `stm`, `ctm`, `trn` or `text`. The name only settles a doubt.

    Most lines decide, so that a damaged one is reported by the reader of the right format.
    """
    sample = list(islice(filter(is_content, lines), _SAMPLE_LINES))
    starts = [line[:100] for line in sample[:5]]  # a comment or a title may stand above it
    if any(_JSON.match("".join(starts[first : first + 3])) for first in range(3)):
        return "json"
    if any(map(_is_header, sample[: MAX_TITLE_ROWS + 1])):
        return "table"
    if is_rttm(sample, name):
        return "rttm"
    suffixes = name.lower().split(".")[1:]
    rows = [line.split(None, 8) for line in sample]

    def most(fits: Callable[[list[str]], object]) -> bool:
        return bool(rows) and 2 * sum(bool(fits(row)) for row in rows) >= len(rows)

    # `id words` can be a row of whole numbers too, but has no decimals and repeats no id.
    ids = {row[0] for row in rows}
    timed = (
        len(ids) <= len(rows) / 2
        or most(lambda row: re.search(r"\d[.,]\d", " ".join(row[2:5])))
        or any(line.startswith(";;") for line in lines[:_SAMPLE_LINES])
    )
    # A word that is a number makes a line of CTM look like STM with a numbered speaker.
    is_ctm = most(lambda row: 5 <= len(row) <= 8 and _are_times(row[2:4]))
    is_stm = most(lambda row: len(row) >= 5 and _are_times(row[3:5]))
    if is_ctm and is_stm:
        is_ctm = "ctm" in suffixes or most(lambda row: "." in row[2] and len(row) <= 6)
    if is_ctm and (timed or "ctm" in suffixes):
        return "ctm"
    if is_stm and (timed or "stm" in suffixes):
        return "stm"

    # `id words` can end in an optional word, but not in another one on every line.
    ends = [parts[0] for parts in map(split_trn, sample) if parts]
    if ends and ("trn" in suffixes or 2 * len(ends) > len(rows) and 2 * len(set(ends)) > len(ids)):
        return "trn"
    return "text"


def is_subtitles(lines: Sequence[str], name: str) -> bool:
    """By their content, or if they are empty, by the name."""
    if head := list(islice(filter(str.strip, lines), _SAMPLE_LINES)):
        return subtitles.subtitle_format("\n".join(line[:8192] for line in head)) is not None
    return name.lower().endswith(subtitles.SUFFIXES)


def is_rttm(lines: Sequence[str], name: str) -> bool:
    """By the first line that is no comment, or by the name."""
    rows = (line.split(None, 9) for line in lines if line.lstrip()[:1] not in ("", ";", "#"))
    first = next(rows, [])
    is_record = (
        len(first) >= 8 and first[0].upper() in RTTM_TYPES and "<NA>" in map(str.upper, first)
    )
    return is_record or "rttm" in name.lower().split(".")[1:]


def headings(line: str) -> set[str]:
    """The columns of a manifest that a line names."""
    cells = {re.sub(r"[\s-]+", "_", cell.strip(' "')) for cell in re.split("[\t,;|]", line.lower())}
    columns = {**COLUMNS, "prediction": PREDICTIONS, "start": ("start",)}
    return {column for column, names in columns.items() if cells.intersection(names)}


def _is_header(line: str) -> bool:
    found = headings(line[:2000])
    if found & {"id", "audio"}:
        return len(found) > 1
    return "text" in found and bool(found & {"speaker", "start"})


def _are_times(fields: list[str]) -> bool:
    return all(map(_TIME.fullmatch, fields))
