"""`lvcsr rescore`: saved lattices and another language model in, words out."""

import argparse
import sys
from pathlib import Path

from lvcsr.jobs.commands.transcribe import check_printable
from lvcsr.jobs.flags import add_cluster_arguments
from lvcsr.options import Options

_EXAMPLES = """examples:
  lvcsr transcribe corpus.tsv -o run --lattices
  lvcsr rescore run --lm news.arpa -o rescored
  lvcsr rescore htk/*.lat.gz --lm news.arpa --lm-weight 12"""
_OPTIONS = ("lm_weight", "word_penalty", "nbest", "lattices")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a run folder, SLF files or folders")
    add("--lm", type=Path, metavar="FILE", help="ARPA or kenlm binary (default: keep the scores)")
    add("--lm-weight", type=float, metavar="X", help="default: each lattice's own")
    add("--word-penalty", type=float, metavar="X", help="default: each lattice's own")
    add("-o", "--output", type=Path, metavar="DIR", help="write a run folder (default: print)")
    add("--format", default="text", metavar="LIST", help="any of text,trn,ctm,srt,vtt")
    add("--lattices", action="store_true", help="save the rescored lattices")
    add("--nbest", type=int, default=0, metavar="N", help="list the N best word sequences")
    add_cluster_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs.outputs import check_formats
    from lvcsr.jobs.rescoring import Rescorer, find_lattices, rescore_all

    options = Options(**{name: getattr(arguments, name) for name in _OPTIONS})
    formats = [name.strip().lower() for name in arguments.format.split(",")]
    check_formats(formats)
    lattices, folder = find_lattices(arguments.inputs), arguments.output
    if folder is None:
        check_printable(options, formats, len(lattices))
    rescorer = Rescorer(arguments.lm and arguments.lm.absolute(), options)
    summary = rescore_all(
        lattices, rescorer, folder, formats, arguments.workers, arguments.scheduler
    )
    if unknown := summary.statistics.get("rescoring", {}).get("unknown_words"):
        print(f"{arguments.lm} lacks {unknown:,} of the {summary.words:,} words.", file=sys.stderr)
    if folder is not None or len(lattices) > 1:
        print(summary, file=sys.stderr)
    return 2 if summary.failed == summary.utterances else 1 if summary.failed else 0
