"""`lvcsr score`: word error against a reference."""

import argparse
import dataclasses
import json
from pathlib import Path

from lvcsr.textfiles import read_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  lvcsr score dev.tsv run"
    parser.add_argument("reference", metavar="REF", type=Path, help="what was said")
    parser.add_argument("hypothesis", metavar="HYP", type=Path, help="what was recognized")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.scoring import score

    report = score(_read(arguments.reference), _read(arguments.hypothesis))
    figures = {"wer": report.wer, **dataclasses.asdict(report)}
    print(json.dumps(figures) if arguments.json else f"word error {report.wer:.2f}%  {report}")
    return 0


def _read(path: Path) -> dict[str, str]:
    lines = [line for line in read_lines(path / "text" if path.is_dir() else path) if line.strip()]
    if lines and "audio" in lines[0].split("\t"):
        rows = [dict(zip(lines[0].split("\t"), x.split("\t"), strict=False)) for x in lines[1:]]
        return {row.get("id") or Path(row["audio"]).stem: row.get("text", "") for row in rows}
    return {line.split()[0]: " ".join(line.split()[1:]) for line in lines}
