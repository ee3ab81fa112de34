"""Reports as data: the object that --json prints, and the table that --csv writes.

`interval` comes from 2,000 seeded draws. `cer` counts spaces, except beside scripts that need none.
`oov` has the `words` that a model lacks, their `rate`, the `errors` on them and the `nearby_errors`
in the runs of errors around them. `oracle` has the `wer` of the best paths and the `density` in
word arcs for each reference word, over the utterances that have a lattice. `calibration_error` is
the mean gap between confidence and accuracy over ten equal bins, weighted by their words.
`matched_pairs` runs over the segments between two words that both systems get right.

In the table, a cell that a spreadsheet would run as a formula starts with an apostrophe.
"""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from lvcsr.jobs.spreadsheets import as_text
from lvcsr.scoring import Comparison, Report
from lvcsr.scoring.counts import Counts

FORMAT_VERSION = 1
_CSV_COUNTS = ("words", "correct", "substitutions", "deletions", "insertions", "errors")

System = tuple[str, Report]  # what the user called a hypothesis, and its report


def all_figures(systems: Sequence[System], comparison: Comparison | None, top: int) -> dict:
    """One system's figures, or a comparison's with those of both under `systems`."""
    each = [{"name": name, **_system_figures(report, top)} for name, report in systems]
    if comparison is None:
        return {"version": FORMAT_VERSION, **each[0]}
    return {
        "version": FORMAT_VERSION,
        "difference": comparison.difference,
        "interval": asdict(comparison.interval),
        "p_value": comparison.p_value,
        "matched_pairs": asdict(comparison.matched_pairs),
        "better": sum(change.second < change.first for change in comparison.changes),
        "worse": sum(change.second > change.first for change in comparison.changes),
        "changes": [change._asdict() for change in comparison.changes[:top]],
        "systems": each,
    }


def _system_figures(report: Report, top: int) -> dict[str, Any]:
    confusions, deletions, insertions = report.mistakes
    optional = {
        name: part and asdict(part)
        for name in ("confidence", "gender", "oracle", "oov", "speaker_error")
        for part in [getattr(report, name)]
    }
    if report.oov:
        optional["oov"]["commonest"] = _commonest(Counter(dict(report.oov.commonest)), top)
    return {
        **_counts(report),
        "cer": report.cer,
        "character_errors": report.character_counts[0],
        "characters": report.character_counts[1],
        "by_character": report.by_character,
        "interval": asdict(report.interval),
        "normalization": report.normalization,
        "normalization_detail": report.normalization_detail,
        "costs": report.costs,
        "missing": report.missing,
        "extra": report.extra,
        "duplicates": report.duplicates,
        "notes": report.notes,
        "whole_recordings": report.whole_recordings,
        "by_recording": {name: _counts(counts) for name, counts in report.by_recording.items()},
        "by_speaker": {name: _counts(counts) for name, counts in report.by_speaker.items()},
        "by_sex": {name: _counts(counts) for name, counts in report.by_sex.items()},
        "commonest_confusions": [
            {"reference": reference, "hypothesis": hypothesis, "count": count}
            for (reference, hypothesis), count in confusions.most_common(top)
        ],
        "commonest_deletions": _commonest(deletions, top),
        "commonest_insertions": _commonest(insertions, top),
        **optional,
    }


def _counts(counts: Counts) -> dict[str, float]:
    stored = {item.name: getattr(counts, item.name) for item in fields(Counts)}
    return {"wer": counts.wer, "errors": counts.errors, **stored, "ser": counts.ser}


def _commonest(words: Counter[str], top: int) -> list[dict[str, Any]]:
    return [{"word": word, "count": count} for word, count in words.most_common(top)]


def format_csv(systems: Sequence[System]) -> str:
    """A row for each utterance of each system."""
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(
        ["id", "speaker", "sex", *_CSV_COUNTS, "wer", "reference", "hypothesis", "system"]
    )
    for system, report in systems:
        for (name, alignment), speaker in zip(
            report.alignments.items(), report.speakers, strict=True
        ):
            counts = Counts.of([alignment.steps])
            writer.writerow(
                [
                    *map(as_text, (name, speaker, report.references[name].sex)),
                    *(getattr(counts, column) for column in _CSV_COUNTS),
                    f"{counts.wer:.2f}",
                    *map(
                        as_text,
                        (" ".join(alignment.reference), " ".join(alignment.hypothesis), system),
                    ),
                ]
            )
    text = table.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to read UTF-8
