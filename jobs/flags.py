"""Flags that mean the same in every command. Nothing heavy is imported, so --help stays quick."""

import argparse

MAX_WORKERS = 512


def add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --workers and --scheduler. Both default to None, as `cluster_map` expects."""
    choice = parser.add_argument_group("where to run").add_mutually_exclusive_group()
    choice.add_argument(
        "--workers",
        type=_worker_count,
        metavar="N",
        help="use up to N processes on this machine (default: one for each core)",
    )
    choice.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="use a running dask cluster: tcp://HOST:PORT, tls://HOST:PORT or a scheduler file",
    )


def _worker_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MAX_WORKERS:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MAX_WORKERS}")
    return int(text)
