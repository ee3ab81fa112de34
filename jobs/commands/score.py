"""`lvcsr score`: word error against a reference."""

import argparse
import gc
import io
import json
import logging
import os
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.errors import InputError
from lvcsr.jobs import values
from lvcsr.jobs.flags import add_shared
from lvcsr.textfiles import display_name, write_text

if TYPE_CHECKING:
    from lvcsr.jobs.scoring.figures import System

logger = logging.getLogger(__name__)

_FORMATS = ("text", "trn", "stm", "ctm", "table", "json")
_EPILOG = """\
REF and HYP may be `id words` text, trn, STM, CTM, a manifest, results.jsonl or a run folder.

examples:
  lvcsr score dev.tsv run --html report.html
  lvcsr score dev.tsv old-run new-run
  lvcsr score ref.stm hyp.ctm --normalize case"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.add_argument("reference", metavar="REF", type=Path, help="what was said")
    parser.add_argument("hypothesis", metavar="HYP", type=Path, help="what was recognized")
    parser.add_argument("other", metavar="HYP2", type=Path, nargs="?", help="a system to compare")

    add = parser.add_argument_group("inputs").add_argument
    add("--no-ids", action="store_true", help="pair two plain files line by line")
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
    add(
        "--costs",
        choices=("sclite", "unit"),
        default="sclite",
        help="align as sclite does (the default), or by plain edit distance as jiwer does",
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
    _check(arguments)
    gc.disable()  # a million words in small lists make no cycles, and many needless collections
    try:
        systems = _score(arguments)
        _report(systems, arguments)
    finally:
        gc.enable()
    limit = arguments.fail_above
    failing = [(name, x.wer) for name, x in systems if limit is not None and x.wer > limit]
    for name, wer in failing:
        logger.error("%s: a word error of %.2f%% is above the limit of %g%%", name, wer, limit)
    return 1 if failing else 0


def _check(arguments: argparse.Namespace) -> None:
    inputs = [path for path in (arguments.reference, arguments.hypothesis, arguments.other) if path]
    if inputs.count(Path("-")) > 1 or arguments.other and arguments.reference == Path("-"):
        raise InputError("standard input can be read only once. Save it, and name the file.")
    if arguments.other and arguments.lattices_from:
        raise InputError("--lattices-from is for one system. For two, name their run folders.")
    if arguments.json and arguments.alignments:
        raise InputError("--alignments prints text, and --json does not. Use --csv or --html.")
    taken = {os.path.realpath(path) for path in (*inputs, arguments.equivalents) if path}
    for output in filter(None, (arguments.csv, arguments.html)):
        if os.path.realpath(output) in taken or os.path.isdir(output):
            raise InputError(f"{output} is an input, another report or a folder. Name a new file.")
        taken.add(os.path.realpath(output))


def _score(arguments: argparse.Namespace) -> list["System"]:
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
        "costs": arguments.costs,
        "vocabulary": vocabulary,
        "lattices": arguments.lattices_from,
        "reference_format": "lines" if arguments.no_ids else arguments.ref_format,
        "hypothesis_format": "lines" if arguments.no_ids else arguments.hyp_format,
    }
    return [(_name(path), score_files(arguments.reference, path, **options)) for path in hypotheses]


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
        for system in found.get("systems", [found]):
            for note in terminal.cautions(system):
                logger.warning("%s: %s", system["name"], note)
        print(json.dumps(found))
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


def _name(path: Path) -> str:
    return os.fsencode(display_name(path)).decode(errors="backslashreplace")
