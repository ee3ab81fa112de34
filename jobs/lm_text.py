"""Reading text for the `lm` commands, and `lm normalize` itself."""

import argparse
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.cluster import cluster_map
from lvcsr.jobs.flags import add_cluster_arguments
from lvcsr.jobs.progress import Progress
from lvcsr.mapping import Map
from lvcsr.textfiles import replacing

logger = logging.getLogger(__name__)

_WORTH_A_CLUSTER = 30_000_000  # bytes; less is done before workers have paid for their start

Paths = Sequence[str | Path] | None


def add_text_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the positional TEXT... and the options that say how to read it."""
    parser.add_argument(
        "texts",
        nargs="*",
        metavar="TEXT",
        help="files or folders: plain text, JSON Lines, CSV, HTML or SGML, compressed or not "
        "(default: standard input)",
    )
    add_text_options(parser)


def add_text_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how to read text."""
    group = parser.add_argument_group("reading text")
    group.add_argument(
        "--language", default="en", metavar="CODE", help="en (default), fr, or any other code"
    )
    group.add_argument(
        "--normalized", action="store_true", help="the text is ready as it is, a sentence a line"
    )
    group.add_argument(
        "--keep-repeats", action="store_true", help="count a long paragraph each time it occurs"
    )
    group.add_argument(
        "--text-column",
        metavar="NAME",
        help="the CSV column (name or number) or JSON field that holds the text (default: found)",
    )


def add_normalize_arguments(parser: argparse.ArgumentParser) -> None:
    """Add all the arguments of `lm normalize`."""
    add_text_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    add_cluster_arguments(parser)


def text_map(arguments: argparse.Namespace, paths: Paths = None) -> AbstractContextManager[Map]:
    """The map for `sentence_blocks`. Unless asked for, workers start only for a large text."""
    workers, scheduler = getattr(arguments, "workers", None), getattr(arguments, "scheduler", None)
    size = _total_bytes(_paths(arguments, paths))
    if arguments.normalized or not (workers or scheduler or size >= _WORTH_A_CLUSTER):
        return cluster_map(1)
    return cluster_map(workers, scheduler)


def sentence_blocks(
    arguments: argparse.Namespace, map: Map = map, paths: Paths = None
) -> Iterator[str]:
    """Blocks of whole lines, a sentence a line, from `paths` or else from the TEXT arguments."""
    from lvcsr.lm.corpus import read_sentences
    from lvcsr.lm.normalize import has_rules

    paths = _paths(arguments, paths)
    if not (arguments.normalized or has_rules(arguments.language)):
        logger.info("--language %s has no rules of its own: using general ones", arguments.language)
    with Progress("reading", _total_bytes(paths) / 1e6 or None, "MB") as progress:
        yield from read_sentences(
            paths,
            arguments.language,
            normalized=arguments.normalized,
            keep_repeats=arguments.keep_repeats,
            column=arguments.text_column,
            map=map,
            advance=lambda count: progress.advance(count / 1e6),
        )


def run_normalize(arguments: argparse.Namespace) -> int:
    """Print one sentence a line, or write them to a file. Either way they are UTF-8."""
    with text_map(arguments) as parallel_map:
        blocks = (block.encode() for block in sentence_blocks(arguments, parallel_map))
        if arguments.output in (None, "-"):
            written = sum(map(sys.stdout.buffer.write, blocks))
            sys.stdout.buffer.flush()
        else:
            with replacing(arguments.output) as temporary, temporary.open("wb") as file:
                written = sum(map(file.write, blocks))
    if not written:
        logger.warning("the text holds no words")
    return 0


def _paths(arguments: argparse.Namespace, paths: Paths) -> Sequence[str | Path]:
    paths = arguments.texts if paths is None else paths
    if not paths and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("no text was given. Name files or folders, or pipe text in.")
    return paths or ["-"]


def _total_bytes(paths: Sequence[str | Path]) -> int:
    """The size of the files on disk. A pipe counts as empty."""
    from lvcsr.lm.corpus import text_files

    return sum(path.stat().st_size for path, _ in text_files(paths) if str(path) != "-")
