"""`lvcsr score`: word error, or diarization error, against a reference."""

import argparse
import gc
import io
import json
import logging
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.errors import InputError
from lvcsr.jobs import values
from lvcsr.jobs.flags import add_shared
from lvcsr.storage.addresses import File, as_file
from lvcsr.textfiles import display_name, write_text

if TYPE_CHECKING:
    from lvcsr.jobs.scoring.figures import System

logger = logging.getLogger(__name__)

_FORMATS = ("text", "trn", "stm", "ctm", "table", "json", "document", "rttm")
_WORDS_ONLY = (
    "no_ids",
    "model",
    "lattices_from",
    "equivalents",
    "drop_tags",
    "alignments",
    "csv",
    "html",
)
_EPILOG = """\
REF and HYP may be `id words` text, trn, STM, CTM, a manifest, results.jsonl or a run folder;
plain text, subtitles or a folder of such; or RTTM, for the diarization error.
REF may also be shards, or an address. A revised run folder as both gives the errors of the
recognizer's version against the corrected one.

examples:
  lvcsr score dev.tsv run --html report.html
  lvcsr score dev.tsv old-run new-run
  lvcsr score revised-run revised-run
  lvcsr score ref.stm hyp.ctm --normalize case
  lvcsr score talk.txt talk.srt --normalize whisper
  lvcsr score ref.rttm hyp.rttm --collar 0.25"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.add_argument("reference", metavar="REF", help="what was said")
    parser.add_argument("hypothesis", metavar="HYP", type=Path, help="what was recognized")
    parser.add_argument("other", metavar="HYP2", type=Path, nargs="?", help="a system to compare")

    add = parser.add_argument_group("inputs").add_argument
    add("--no-ids", action="store_true", help="pair two plain files line by line")
    add("--recognized", action="store_true", help="compare a revised HYP with its first version")
    add("--ref-format", choices=_FORMATS, help="the format of REF (default: told by content)")
    add("--hyp-format", choices=_FORMATS, help="the format of HYP (default: told by content)")
    add("--model", metavar="NAME|DIR", help="count errors on words that this model lacks")
    add(
        "--lattices-from",
        metavar="DIR",
        type=Path,
        help="for the oracle error (default: the run's)",
    )

    add = parser.add_argument_group("what counts as an error").add_argument
    add(
        "--normalize",
        choices=("none", "case", "basic", "spoken", "whisper"),
        default="basic",
        help="case folds A to Z, as sclite does; basic (the default) folds case, Unicode form "
        "and punctuation; spoken also reads out numbers and abbreviations; whisper is the "
        "normalizer of Whisper's paper, which published figures use",
    )
    add("--language", metavar="CODE", help="split and read words as this language does, such as fr")
    add("--equivalents", metavar="FILE", type=Path, help="lines of equal words, such as: ok, okay")
    add("--drop-tags", action="store_true", help="drop [noise], <unk>, (laughs) and the like")
    add(
        "--costs",
        choices=("sclite", "unit"),
        default="sclite",
        help="align as sclite does (the default), or by plain edit distance as jiwer does",
    )

    add = parser.add_argument_group("diarization error, of RTTM files").add_argument
    add(
        "--collar",
        metavar="SECONDS",
        type=values.between(float, 0, 60),
        help="leave out this much on each side of a reference turn's start and end (default: 0)",
    )
    add(
        "--uem",
        metavar="FILE",
        type=Path,
        help="the times to score (default: REF's first turn to its last)",
    )

    reports = parser.add_argument_group("reports")
    add = reports.add_argument
    add("--alignments", action="store_true", help="also print each utterance, word over word")
    add_shared(reports, "--json")
    add("--csv", metavar="FILE", type=Path, help="write a row for each utterance")
    add("--html", metavar="FILE", type=Path, help="write a page to explore the errors")
    add(
        "--top",
        metavar="N",
        type=values.between(int, 0, 10**9),
        default=10,
        help="list the N commonest errors",
    )
    add(
        "--fail-above",
        metavar="WER",
        type=values.percentage,
        help="exit with 1 above this percentage",
    )


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs.corpus.shards.finding import is_shard
    from lvcsr.jobs.scoring.rttm import are_rttm

    reference = arguments.reference = as_file(arguments.reference)
    _check(arguments)
    formats = arguments.ref_format, arguments.hyp_format
    is_of_versions = arguments.recognized or _names_one_revised_run(arguments)
    may_be_rttm = (
        not (any(formats) or is_of_versions)
        and isinstance(reference, Path)
        and not is_shard(reference)
    )
    if "rttm" in formats or may_be_rttm and are_rttm(arguments.reference, arguments.hypothesis):
        kind, rates = "diarization", _diarization_errors(arguments)
    else:
        kind, rates = "word", _word_errors(arguments)
    limit = arguments.fail_above
    failing = [(name, rate) for name, rate in rates if limit is not None and rate > limit]
    for name, rate in failing:
        logger.error("%s: a %s error of %.2f%% is above the limit of %g%%", name, kind, rate, limit)
    return 1 if failing else 0


def _word_errors(arguments: argparse.Namespace) -> list[tuple[str, float]]:
    if arguments.collar is not None or arguments.uem:
        raise InputError("--collar and --uem are for RTTM files. Leave them out to score words.")
    gc.disable()  # a million words in small lists make no cycles, and many needless collections
    try:
        systems = _score(arguments)
        _report(systems, arguments)
    finally:
        gc.enable()
    return [(name, report.wer) for name, report in systems]


def _diarization_errors(arguments: argparse.Namespace) -> list[tuple[str, float]]:
    from lvcsr.jobs.scoring.rttm import diarization_figures, score_rttm
    from lvcsr.jobs.scoring.terminal import format_diarization

    for flag in _WORDS_ONLY:
        if getattr(arguments, flag):
            raise InputError(
                f"--{flag.replace('_', '-')} needs words, and RTTM has none. Leave it out."
            )
    if not isinstance(arguments.reference, Path):
        raise InputError("RTTM is not read from an address. Download it, and name the file.")
    collar = arguments.collar or 0.0
    systems = [
        (_name(path), score_rttm(arguments.reference, path, collar, arguments.uem))
        for path in filter(None, (arguments.hypothesis, arguments.other))
    ]
    figures = diarization_figures(systems, collar)
    if arguments.json:
        _print_json(figures)
    else:
        print(format_diarization(figures))
    return [(name, error.der) for name, error in systems]


def _check(arguments: argparse.Namespace) -> None:
    inputs = [path for path in (arguments.reference, arguments.hypothesis, arguments.other) if path]
    if inputs.count(Path("-")) > 1 or arguments.other and arguments.reference == Path("-"):
        raise InputError("standard input can be read only once. Save it, and name the file.")
    if arguments.other and arguments.lattices_from:
        raise InputError("--lattices-from is for one system. For two, name their run folders.")
    if arguments.recognized and arguments.other:
        raise InputError(
            "--recognized compares the two versions of one run. Give REF and that run."
        )
    if arguments.json and arguments.alignments:
        raise InputError("--alignments prints text, and --json does not. Use --csv or --html.")
    taken = {os.path.realpath(str(path)) for path in (*inputs, arguments.equivalents) if path}
    for output in filter(None, (arguments.csv, arguments.html)):
        if os.path.realpath(output) in taken or os.path.isdir(output):
            raise InputError(f"{output} is an input, another report or a folder. Name a new file.")
        taken.add(os.path.realpath(output))


def _names_one_revised_run(arguments: argparse.Namespace) -> bool:
    from lvcsr.jobs.output.revisions import has_revisions

    run = arguments.hypothesis
    is_same = os.path.realpath(str(arguments.reference)) == os.path.realpath(run)
    return is_same and not arguments.other and has_revisions(run)


def _score(arguments: argparse.Namespace) -> list["System"]:
    from lvcsr.jobs.output.revisions import has_revisions
    from lvcsr.jobs.revising.comparing import corrected_versions, recognized_version
    from lvcsr.jobs.scoring.equivalents import read_equivalents
    from lvcsr.jobs.scoring.files import language_of, score_files

    vocabulary = None
    if arguments.model:
        from lvcsr.model.folder import read_vocabulary

        vocabulary = read_vocabulary(arguments.model)
    hypotheses = [path for path in (arguments.hypothesis, arguments.other) if path]
    options = {
        "normalize": arguments.normalize,
        "language": arguments.language or language_of(hypotheses, arguments.normalize),
        "equivalents": arguments.equivalents and read_equivalents(arguments.equivalents),
        "drop_tags": arguments.drop_tags,
        "costs": arguments.costs,
        "vocabulary": vocabulary,
        "lattices": arguments.lattices_from,
        "reference_format": "lines" if arguments.no_ids else arguments.ref_format,
        "hypothesis_format": "lines" if arguments.no_ids else arguments.hyp_format,
    }
    reference, systems = arguments.reference, [(_name(path), path) for path in hypotheses]
    with tempfile.TemporaryDirectory(prefix="lvcsr-") as temporary:
        into, earlier = Path(temporary), f"{_name(arguments.hypothesis)} as recognized"
        if _names_one_revised_run(arguments):
            reference, path = corrected_versions(reference, into, arguments.normalize == "whisper")
            systems = [(earlier, path)]
        elif arguments.recognized:
            systems.insert(0, (earlier, recognized_version(arguments.hypothesis, into)))
        else:
            for run in filter(has_revisions, hypotheses):
                logger.info("%s is scored as revised. --recognized adds its first version.", run)
        return [(name, score_files(reference, path, **options)) for name, path in systems]


def _report(systems: list["System"], arguments: argparse.Namespace) -> None:
    from lvcsr.jobs.scoring import figures, terminal
    from lvcsr.scoring import compare

    comparison = compare(systems[0][1], systems[1][1]) if len(systems) == 2 else None
    found = figures.all_figures(systems, comparison, arguments.top)
    if arguments.csv:
        write_text(arguments.csv, figures.format_csv(systems))
    if arguments.html:
        from lvcsr.jobs.scoring.page import format_page

        page = format_page(_name(arguments.reference), systems, found, arguments.html.parent)
        write_text(arguments.html, page)
    if arguments.json:
        _print_json(found)
        return

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    width = shutil.get_terminal_size((100, 24)).columns
    colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    for name in systems[0][1].alignments if arguments.alignments else ():
        for letter, (_, report) in zip("AB", systems, strict=False):
            title = f"{name} ({letter})" if comparison else name
            print(
                terminal.format_alignment(title, report.alignments[name], width, colour), end="\n\n"
            )
    print(terminal.format_figures(found))


def _print_json(figures: dict) -> None:
    from lvcsr.jobs.scoring.terminal import cautions

    for system in figures.get("systems", [figures]):
        for note in cautions(system):
            logger.warning("%s: %s", system["name"], note)
    print(json.dumps(figures))


def _name(path: File) -> str:
    return os.fsencode(display_name(path)).decode(errors="backslashreplace")
