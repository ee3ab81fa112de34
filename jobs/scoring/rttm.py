"""NIST's formats for who spoke when, RTTM and UEM, and the figures of two such files.

Only SPEAKER lines are read. Channels are scored apart where both sides have the same ones, and
together otherwise. A recording that is `missing` from the hypothesis is missed speech, and an
`extra` one is not scored. `outside` is the hypothesis's seconds outside the scored time, which are
no error. Each of `recordings` also has `reference_speakers` and `hypothesis_speakers`.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from itertools import islice
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.scoring.figures import FORMAT_VERSION
from lvcsr.jobs.scoring.formats import RTTM_TYPES, is_rttm
from lvcsr.jobs.scoring.sclite import parse_number
from lvcsr.scoring.pairing import id_key
from lvcsr.scoring.speakers.diarization import (
    DiarizationError,
    Region,
    SpeakerTime,
    Turn,
    diarization_error,
)
from lvcsr.textfiles import display_name, files_under, read_lines

logger = logging.getLogger(__name__)

Recordings = dict[str, dict[str, list[Turn]]]  # by recording, then channel


def are_rttm(reference: Path, hypothesis: Path) -> bool:
    """Whether either is an RTTM file, or both are folders and the reference has only such."""
    paths = reference, hypothesis
    if any(x.is_file() and is_rttm(list(islice(read_lines(x), 200)), x.name) for x in paths):
        return True
    if not all(path.is_dir() and _rttm_files(path) for path in paths):
        return False
    words = {"results.jsonl", "text", ".txt", ".stm", ".trn", ".srt", ".vtt", ".tsv"}
    return not any({path.name, path.suffix.lower()} & words for path in files_under(reference))


def score_rttm(
    reference: Path, hypothesis: Path, collar: float = 0.0, uem: Path | None = None
) -> DiarizationError:
    """`diarization_error` for RTTM files, or folders of them."""
    sides = read_rttm(reference), read_rttm(hypothesis)
    # md-eval scores each channel alone, which has a meaning only if both sides have the same ones.
    channels = [{id_key(name): set(each) for name, each in side.items()} for side in sides]
    apart = {
        key for key, own in channels[0].items() if len(own) > 1 and own == channels[1].get(key)
    }
    references, hypotheses = (dict(_flattened(side, apart)) for side in sides)
    regions = None
    if uem:
        listed = _read_uem(uem)
        regions = {}
        for name, own in sides[0].items():
            if not (found := listed.get(id_key(name))):
                raise InputError(f"{uem} has no region of {name!r}. Add a line for it.")
            regions[name] = [region for _, region in found]
            for side in own if id_key(name) in apart else ():
                regions[f"{name} {side}"] = [x for channel, x in found if channel == side]
    return diarization_error(references, hypotheses, collar=collar, regions=regions)


def read_rttm(path: Path) -> Recordings:
    """The SPEAKER lines of a file, or of a folder's .rttm files."""
    files = _rttm_files(path) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path} holds no .rttm file. Write one with transcribe --format rttm.")
    recordings: Recordings = defaultdict(lambda: defaultdict(list))
    for file in files:
        has_exclusions = False
        for where, row in _rows(file):
            kind = row[0].upper()
            if kind not in RTTM_TYPES or kind == "SPEAKER" and len(row) < 8:
                raise InputError(
                    f"{where}: not RTTM. Write `SPEAKER file 1 start duration <NA> <NA> speaker`."
                )
            has_exclusions |= kind in ("NOSCORE", "NON-LEX")
            if kind != "SPEAKER":
                continue
            start, duration = parse_number(row[3], where), parse_number(row[4], where)
            if duration < 0:
                raise InputError(f"{where}: the duration is negative. Give the turn's seconds.")
            speaker = " ".join(row[7:-2]) if len(row) > 10 else row[7]  # a name with spaces
            recordings[row[1]][row[2].lower()].append((start, start + duration, speaker))
        if has_exclusions:
            logger.warning("%s: NOSCORE and NON-LEX lines exclude nothing. Use --uem.", file)
    return recordings


def diarization_figures(systems: list[tuple[str, DiarizationError]], collar: float) -> dict:
    """What --json prints: one system's figures, or those of two under `systems`."""
    each = [
        {
            "name": name,
            **_figures(error),
            "collar": collar,
            "recordings": {key: _figures(part) for key, part in error.recordings.items()},
        }
        for name, error in systems
    ]
    if len(each) == 1:
        return {"version": FORMAT_VERSION, **each[0]}
    difference = systems[1][1].der - systems[0][1].der
    return {"version": FORMAT_VERSION, "difference": difference, "systems": each}


def _figures(time: SpeakerTime) -> dict[str, Any]:
    return {"der": time.der, **{item.name: getattr(time, item.name) for item in fields(time)}}


def _flattened(recordings: Recordings, apart: set[str]) -> Iterator[tuple[str, list[Turn]]]:
    for name, channels in recordings.items():
        if id_key(name) in apart:
            yield from ((f"{name} {channel}", turns) for channel, turns in channels.items())
        else:
            yield name, [turn for turns in channels.values() for turn in turns]


def _read_uem(path: Path) -> dict[str, list[tuple[str, Region]]]:
    regions = defaultdict(list)
    for where, row in _rows(path):
        if len(row) != 4:
            raise InputError(f"{where}: not UEM. Write `file channel start end`.")
        start, end = parse_number(row[2], where), parse_number(row[3], where)
        if end < start:
            raise InputError(f"{where}: the region ends before it starts. Swap the times.")
        regions[id_key(row[0])].append((row[1].lower(), (start, end)))
    return regions


def _rows(path: Path) -> Iterator[tuple[str, list[str]]]:
    for number, line in enumerate(read_lines(path), 1):
        if (row := line.split()) and not row[0].startswith((";", "#")):
            yield f"{display_name(path)}, line {number}", row


def _rttm_files(folder: Path) -> list[Path]:
    return [path for path in files_under(folder) if ".rttm" in map(str.lower, path.suffixes[-2:])]
