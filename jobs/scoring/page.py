"""The report as one HTML page. Users' text reaches it only as JSON, and is shown only as text."""

import base64
import hashlib
import json
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote

from lvcsr.jobs.scoring.figures import System
from lvcsr.jobs.scoring.terminal import cautions
from lvcsr.scoring import Report
from lvcsr.scoring.alignment import Alignment


def format_page(
    reference: str, systems: Sequence[System], figures: dict[str, Any], folder: Path
) -> str:
    """The page, with links to the audio that work from `folder`."""
    reports = [report for _, report in systems]
    first = reports[0]
    data = {
        "reference": reference,
        "figures": figures,
        "notes": [list(cautions(system)) for system in figures.get("systems", [figures])],
        "utterances": [
            {
                "id": name,
                "speaker": speaker,
                "audio": _audio(name, reports, folder),
                "systems": [_alignment(report.alignments[name]) for report in reports],
            }
            for name, speaker in zip(first.alignments, first.speakers, strict=True)
        ],
    }
    script = "\n".join(map(_asset, ("elements.js", "summary.js", "utterances.js")))
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text("utf-8")


def _alignment(alignment: Alignment) -> dict[str, Any]:
    return {
        "steps": alignment.steps,
        "reference": " ".join(alignment.reference),
        "hypothesis": " ".join(alignment.hypothesis),
        "timed": [
            [None if x is None else round(x, 3) for x in (token.start, token.end, token.confidence)]
            for token in alignment.hypothesis_tokens
        ],
    }


def _audio(name: str, reports: Sequence[Report], folder: Path) -> dict[str, Any] | None:
    reference = reports[0].references[name]
    known = [
        reference,
        *(report.hypotheses[name] for report in reports if name in report.hypotheses),
    ]
    path = next((x.audio for x in known if x.audio and os.path.isfile(x.audio)), None)
    if path is None:
        return None
    link = Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    return {
        "link": "./" + quote(os.fsencode(link)),
        "start": reference.start,
        "end": reference.end,
        # Word times count from the start of a corpus's segment, but of an STM's recording.
        "offset": reference.start if reference.audio and not reference.recording else 0.0,
    }
