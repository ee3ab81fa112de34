"""The recognizer's version of a revised run, in files that can be scored like any others."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.output.revisions import Revision, read_revisions
from lvcsr.textfiles import read_lines, write_text


def corrected_versions(run: Path, into: Path, as_written: bool) -> tuple[Path, Path]:
    """The revised and the recognized version of each utterance that a person corrected."""
    revisions = [each for each in _revisions(run) if each.is_corrected]
    if not revisions:
        raise InputError(
            f"no text in {run} was corrected. Give REF and HYP, or run `lvcsr revise`."
        )
    revised = (each.revised.record for each in revisions)
    if as_written:
        revised = (record | {"text": record["written"], "words": []} for record in revised)
    recognized = (each.recognized.record for each in revisions)
    return _write(into / "revised.jsonl", revised), _write(into / "recognized.jsonl", recognized)


def recognized_version(run: Path, into: Path) -> Path:
    """All of a run's results as the recognizer gave them."""
    earlier = {each.recognized.record["id"]: each.recognized.record for each in _revisions(run)}
    if not earlier:
        raise InputError(f"{run} was never revised. Leave out --recognized.")
    try:
        records = map(json.loads, read_lines(run / "results.jsonl"))
        return _write(into / "recognized.jsonl", (earlier.get(x["id"], x) for x in records))
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{run / 'results.jsonl'} is damaged. Continue the run.") from None


def _revisions(run: Path) -> Iterable[Revision]:
    if not (run / "results.jsonl").is_file():
        raise InputError(f"{run} is not a run folder that was revised. Give REF and HYP.")
    return read_revisions(run)


def _write(path: Path, records: Iterable[dict[str, Any]]) -> Path:
    write_text(path, "".join(json.dumps(record) + "\n" for record in records))
    return path
