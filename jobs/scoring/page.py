"""The report as one HTML page. Users' text reaches it only as JSON, and is shown only as text."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from string import punctuation
from typing import Any
from urllib.parse import quote

from lvcsr.errors import InputError
from lvcsr.jobs.scoring.figures import System
from lvcsr.jobs.scoring.terminal import cautions
from lvcsr.output.page import asset, filled
from lvcsr.scoring import Report
from lvcsr.scoring.alignment import Alignment
from lvcsr.scoring.markup import plain_text

_SCRIPTS = ("elements.js", "summary.js", "search.js", "utterances.js")
# A reader may search for these although neither side writes them so.
_USUAL_FORMS = [
    *("Mr.", "Mrs.", "Ms.", "Dr.", "St.", "OK", "I'm", "can't", "won't", "don't", "let's"),
    *map("'".join, product("I you he she it we they".split(), ("ll", "d", "ve", "re", "s"))),  # noqa: SIM905
]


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
        "forms": _forms(reports),
        "utterances": [
            {
                "id": name,
                "speaker": speaker,
                "recording": recording,
                "audio": _audio(name, reports, folder),
                "systems": [_alignment(report.alignments[name]) for report in reports],
            }
            for name, speaker, recording in zip(
                first.alignments, first.speakers, first.recordings, strict=True
            )
        ],
    }
    return filled(
        __package__,
        _SCRIPTS,
        style=asset("page.css", __package__),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _forms(reports: Sequence[Report]) -> list[tuple[str, str]]:
    """The written words that normalization changes by more than case and punctuation, with what
    they become. The page's search treats a query alike.
    """
    written, known = set(_USUAL_FORMS), set[str]()
    for report in reports:
        for segment in (*report.references.values(), *report.hypotheses.values()):
            written.update(plain_text(segment.text).split(), plain_text(segment.written).split())
        for alignment in report.alignments.values():
            known.update(alignment.reference, alignment.hypothesis)
    forms = []
    for word in sorted(written):
        if (bare := word.lower().strip(punctuation)) not in known:
            with suppress(InputError):  # a word that fails alone is merely not respelled
                words = reports[0].normalized(word)
                if words and words != [bare] and known.issuperset(words):
                    forms.append((word, " ".join(words)))
    return forms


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
