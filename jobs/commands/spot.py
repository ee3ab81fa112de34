"""`lvcsr spot`: terms and recordings in, the places where they are said out."""

import argparse
import gc
import importlib
import sys
from contextlib import nullcontext
from pathlib import Path

from lvcsr.jobs.flags import add_cluster_arguments, add_shared
from lvcsr.jobs.values import between
from lvcsr.options import GENDERS, PRESETS

_EXAMPLES = """examples:
  lvcsr spot terms.txt calls/ --model en-base -o run
  lvcsr spot other-terms.txt run --html hits.html
  lvcsr spot terms.txt corpus.tsv --reference corpus.tsv --threshold 0.5

Prints a table of id, term, start, end and score; all else goes to standard error.
The same command with -o continues an interrupted run.
Exit status: 0 all searched, 1 some inputs failed, 2 wrong usage or nothing usable."""
_SEARCH = ("threshold", "reference", "html", "allow_commands")
_DECODING = ("lm", "hotwords", "profile", "device", "channel", "allow_commands")
_OPTIONS = (
    "preset",
    "passes",
    "gender",
    "adapt",
    "lm_weight",
    "word_penalty",
    "beam",
    "lattice_beam",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add = parser.add_argument
    add("terms", metavar="TERMS", help="words and phrases, one a line; or a book of names")
    add("inputs", nargs="+", metavar="INPUT", help="as for `transcribe`, or runs with lattices")
    add(
        "--threshold",
        type=between(float, 0, 1),
        metavar="P",
        help="list the hits that are at least this probable (default: 0.3)",
    )
    add("--html", type=Path, metavar="FILE", help="also write a page on which a click plays a hit")
    add("--reference", type=Path, metavar="FILE", help="what was said: report misses, false alarms")
    add("--language", metavar="CODE", help="picks the bundled model: en (default) or fr")
    add_shared(parser, "--model", "--lexicon")

    group = parser.add_argument_group("decoding recordings (as in `lvcsr transcribe`)")
    add = group.add_argument
    add("-o", "--output", type=Path, metavar="DIR", help="keep the run, to search it again")
    add("--channel", type=int, metavar="N", help="use one channel, from 1")
    add("--hotwords", metavar="FILE", help="terms to favour while decoding")
    add("--profile", metavar="FILE", help="a speaker's profile")
    add_shared(group, "--allow-commands", "--lm", "--encoder", "--device")
    add("--preset", choices=PRESETS, help="speed against accuracy")
    add("--passes", type=int, choices=(1, 2, 3), help="stop after this pass")
    add("--gender", choices=GENDERS, help="which acoustic models to use")
    add("--no-adapt", dest="adapt", action="store_false", default=None, help="do not adapt")
    add_shared(group, "--lm-weight", "--word-penalty")
    add("--beam", type=float, metavar="X", help="wider makes fewer search errors")
    add("--lattice-beam", type=float, metavar="X", help="wider keeps more words to search")
    add_cluster_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    # What is imported lives to the end, and collecting among it is much of a quick search.
    gc.disable()
    try:
        importlib.import_module("lvcsr.jobs.spotting")
        gc.freeze()
    finally:
        gc.enable()
    return _search(arguments)


def _search(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs.cluster.connection import joined_cluster
    from lvcsr.jobs.spotting import report
    from lvcsr.jobs.spotting.runs import is_run
    from lvcsr.jobs.spotting.search import search_inputs
    from lvcsr.request import FLAGS, Request

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    is_decoding = not all(map(is_run, arguments.inputs))
    unused = [n for n in (*_OPTIONS, *_DECODING) if given.get(n, False) not in (False, "cpu")]
    if unused and not is_decoding:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        print(f"a stored run is not decoded again, so {flags} has no effect", file=sys.stderr)
    scheduler = is_decoding and arguments.scheduler
    with joined_cluster(scheduler) if scheduler else nullcontext() as client:
        found = search_inputs(
            arguments.terms,
            arguments.inputs,
            arguments.output,
            client=client,
            workers=arguments.workers,
            request=Request.from_flags({name: given[name] for name in FLAGS if name in given}),
            **{name: given[name] for name in _SEARCH if name in given},
        )
    sys.stdout.writelines(line + "\n" for line in report.table(found))
    sys.stdout.flush()
    print(report.summary(found), file=sys.stderr)
    for label, value in report.figures(found.evaluation) if found.evaluation else ():
        print(f"{label:<21}{value}", file=sys.stderr)
    return 2 if len(found.failed) == found.utterances else 1 if found.failed else 0
