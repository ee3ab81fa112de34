"""Reading text for the `lm` and `lexicon` commands."""

import argparse
import logging
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.cluster.connection import cluster_map
from lvcsr.jobs.flags import add_shared
from lvcsr.jobs.progress import Progress

logger = logging.getLogger(__name__)

_WORTH_A_CLUSTER = 30_000_000  # bytes; less is done before workers have paid for their start

Paths = Sequence[str | Path] | None


def add_text_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the positional TEXT... and the options that say how to read it."""
    parser.add_argument(
        "texts",
        nargs="*",
        metavar="TEXT",
        help="files, folders or addresses: plain text, JSON, CSV, Parquet, HTML, feeds or "
        "subtitles, compressed or not (default: standard input)",
    )
    add_text_options(parser)


def add_text_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how to read text."""
    group = parser.add_argument_group("reading text")
    add_shared(group, "--language")
    group.add_argument(
        "--normalized", action="store_true", help="the text is ready as it is, a sentence a line"
    )
    group.add_argument(
        "--keep-repeats", action="store_true", help="count a long paragraph each time it occurs"
    )
    group.add_argument(
        "--text-column",
        metavar="NAME",
        help="the column (name or number) or JSON field that holds the text (default: found)",
    )


def sentence_blocks(arguments: argparse.Namespace, paths: Paths = None) -> Iterator[str]:
    """Blocks of whole lines, a sentence a line, from `paths` or else from the TEXT arguments.

    Unless asked for, workers start only for a large text. They stop as soon as it is read.
    """
    from lvcsr.lm.normalize import has_rules
    from lvcsr.lm.reading.corpus import read_sentences

    paths = _paths(arguments, paths)
    if not (arguments.normalized or has_rules(arguments.language)):
        logger.info("--language %s has no rules of its own: using general ones", arguments.language)
    size, workers, scheduler = _total_bytes(paths), arguments.workers, arguments.scheduler
    if arguments.normalized or not (workers or scheduler or size >= _WORTH_A_CLUSTER):
        workers, scheduler = 1, None
    with (
        cluster_map(workers, scheduler) as map,
        Progress("reading", size / 1e6 or None, "MB") as progress,
    ):
        yield from read_sentences(
            paths,
            arguments.language,
            normalized=arguments.normalized,
            keep_repeats=arguments.keep_repeats,
            column=arguments.text_column,
            map=map,
            advance=lambda count: progress.advance(count / 1e6),
        )


def _paths(arguments: argparse.Namespace, paths: Paths) -> Sequence[str | Path]:
    paths = arguments.texts if paths is None else paths
    if not paths and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("no text was given. Name files or folders, or pipe text in.")
    return paths or ["-"]


def _total_bytes(paths: Sequence[str | Path]) -> int:
    """The size of the files as they are stored. A pipe counts as empty."""
    from lvcsr.lm.reading.corpus import text_files
    from lvcsr.storage.columnar import with_stamp

    return sum(with_stamp(path)[1][0] for path, _ in text_files(paths) if str(path) != "-")
