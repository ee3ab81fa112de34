"""`lvcsr rescore`: saved lattices and another language model in, words out."""

import argparse
import sys
from pathlib import Path

from lvcsr.jobs.flags import add_cluster_arguments, add_shared
from lvcsr.options import Options

_EXAMPLES = """examples:
  lvcsr transcribe corpus.tsv -o run --lattices
  lvcsr rescore run --lm news.arpa -o rescored
  lvcsr rescore htk/*.lat.gz --lm news.arpa --lm-weight 12

Folders are searched for .slf, .lat and .htk files, also compressed. Another tool's lattice has its
file's name as its id. Without `lmscale` in its header the weight is 1; PocketSphinx's want about
10. Case is ignored in matching words. A word that the model lacks gets the probability of <unk>,
but at most 1e-7. Each node keeps its 64 best histories. Confidences are the new lattice's
posteriors, uncalibrated. -o must be another folder than the one that is read, and workers must see
the lattices and the model."""
_OPTIONS = ("lm_weight", "word_penalty", "nbest", "lattices")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a run folder, SLF files or folders")
    add("-o", "--output", type=Path, metavar="DIR", help="write a run folder (default: print)")
    add_shared(parser, "--format", "--lattices", "--nbest")
    scores = parser.add_argument_group("scores (each defaults to the lattice's own)")
    add_shared(scores, "--lm", "--lm-weight", "--word-penalty")
    add_cluster_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs.output.destinations import check_printable, parse_formats
    from lvcsr.jobs.output.summary import exit_status
    from lvcsr.jobs.rescoring import Rescorer, find_lattices, rescore_all
    from lvcsr.model.folder import find_language_model

    options = Options(**{name: getattr(arguments, name) for name in _OPTIONS})
    formats = parse_formats(arguments.format)
    lattices, folder = find_lattices(arguments.inputs), arguments.output
    if folder is None:
        check_printable(options, formats, len(lattices))
    rescorer = Rescorer(arguments.lm and find_language_model(arguments.lm).absolute(), options)
    summary = rescore_all(
        lattices, rescorer, folder, formats, arguments.workers, arguments.scheduler
    )
    if unknown := summary.statistics.get("rescoring", {}).get("unknown_words"):
        print(f"{arguments.lm} lacks {unknown:,} of the {summary.words:,} words.", file=sys.stderr)
    if folder is not None or len(lattices) > 1:
        print(summary, file=sys.stderr)
    return exit_status(summary)
