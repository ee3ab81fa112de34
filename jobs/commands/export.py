"""`lvcsr export`: a training set out of a finished run."""

import argparse
import sys
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.flags import add_cluster_arguments, add_shared, permissions
from lvcsr.jobs.values import between

FORMATS = ("nemo", "lhotse", "kaldi", "huggingface", "webdataset")
_EXAMPLES = """examples:
  lvcsr export run -o clips --format lhotse --min-confidence 0.5
  lvcsr export aligned -o clips --format huggingface --max-seconds 30

The same command continues an interrupted export.
Exit status: 0 all done, 1 some audio could not be read, 2 wrong usage or no clip at all."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add = parser.add_argument
    add("folder", type=Path, metavar="RUN", help="a folder of `lvcsr transcribe` or `lvcsr align`")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the training set")
    add("--format", required=True, type=str.lower, choices=FORMATS, help="whose layout it has")
    add(
        "--audio",
        nargs="+",
        metavar="INPUT",
        help="the run's inputs again, if they have moved or are commands or signed addresses",
    )
    add_shared(parser, "--allow-commands", "--allow-addresses")

    add = parser.add_argument_group("filters").add_argument
    seconds = between(float, 0, 600)
    add("--min-seconds", type=seconds, default=2.0, metavar="S", help="shortest clip (default: 2)")
    add("--max-seconds", type=seconds, default=20.0, metavar="S", help="longest (default: 20)")
    add(
        "--min-confidence",
        type=between(float, 0, 1),
        default=0.0,
        metavar="P",
        help="keep the clips that are right in every word with this probability (default: all)",
    )
    add_cluster_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs.corpus import read_corpus
    from lvcsr.jobs.exporting.clips import Filters
    from lvcsr.jobs.exporting.export import Export
    from lvcsr.jobs.exporting.runs import FinishedRun

    filters = Filters(arguments.min_seconds, arguments.max_seconds, arguments.min_confidence)
    corpus = None
    if arguments.audio:
        utterances = read_corpus(arguments.audio, texts=False, **permissions(arguments))
        corpus = {utterance.id: utterance for utterance in utterances}
    export = Export(
        FinishedRun(arguments.folder, corpus), arguments.output, arguments.format, filters
    )
    summary = export.execute(arguments.workers, arguments.scheduler)
    print(_table(summary), file=sys.stderr)
    if not summary["clips"]:
        advice = "Mend the errors above." if summary["failed_clips"] else "Loosen the filters."
        raise InputError(f"no clip is left. {advice}")
    return 1 if summary["failed_clips"] else 0


def _table(summary: dict[str, Any]) -> str:
    """The hours that each filter took. Those that a flag sets are shown even at 0."""
    settings, hours = summary["settings"], summary["hours"]
    labels = {
        "pauses": "without words",
        "rejected": "rejected by the run",
        "unaligned": "not aligned with the text",
        "too_short": f"shorter than {settings['min_seconds']:g} s",
        "too_long": f"longer than {settings['max_seconds']:g} s",
        "unsure": f"confidence below {settings['min_confidence']:g}",
        "failed": "could not be read",
        "kept": f"kept, in {summary['clips']:,} clip{'s' * (summary['clips'] != 1)}",
    }
    total = sum(hours.values()) or 1
    lines = [
        f"{hours[fate]:10,.3f} h {hours[fate] / total:6.1%}  {label}"
        for fate, label in labels.items()
        if hours[fate] or fate in ("too_short", "too_long", "unsure", "kept")
    ]
    if count := summary["inputs_without_text"]:
        lines.append(f"{count:,} of the run's inputs had failed, and gave no clips.")
    return "\n".join(lines)
