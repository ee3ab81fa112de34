"""The columns that lvcsr understands, and the others, which it carries through to the results."""

import math
from collections.abc import Mapping
from typing import Any

from lvcsr.jobs.corpus.fields import AUDIO_HEADINGS
from lvcsr.storage.secrets import without_signatures

COLUMNS = {
    "id": ("id", "utterance_id", "utt_id"),
    "audio": AUDIO_HEADINGS,
    "speaker": ("speaker", "speaker_id", "client_id", "spk_id", "spk"),
    "sex": ("sex", "gender"),
    "text": ("text", "sentence", "transcript", "transcription", "txt", "wrd", "normalized_text"),
}
MAX_LIST_ITEMS, MAX_DEPTH = 1000, 8  # of a cell that is carried through
_IN_EVERY_RESULT = ("id", "speaker")


class Number(str):
    """A number of JSON as it was written, since an id such as 1.10 must stay as it is."""


class _NotCarried(Exception):
    pass


def own_columns(cells: Mapping[str, Any]) -> dict[str, Any]:
    """The cells as JSON values, without bytes, long lists, or the secrets of addresses."""
    columns = {}
    for heading, cell in cells.items():
        try:
            if heading and heading not in _IN_EVERY_RESULT:
                columns[_as_json(heading, 0)] = _as_json(cell, 0)
        except _NotCarried:
            continue
    return columns


def _as_json(cell: Any, depth: int) -> Any:
    if isinstance(cell, Number):
        cell = int(cell) if cell.lstrip("-").isdecimal() and len(cell) < 100 else float(cell)
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    if cell is None or isinstance(cell, int):
        return cell
    if isinstance(cell, bytes) or depth > MAX_DEPTH:
        raise _NotCarried
    if isinstance(cell, list | tuple | dict) and len(cell) > MAX_LIST_ITEMS:
        raise _NotCarried
    if isinstance(cell, dict):
        return {_as_json(str(key), 0): _as_json(value, depth + 1) for key, value in cell.items()}
    if isinstance(cell, list | tuple):
        return [_as_json(item, depth + 1) for item in cell]
    # JSON can spell half of a surrogate pair, which no result could hold.
    return without_signatures(str(cell).encode(errors="replace").decode())
