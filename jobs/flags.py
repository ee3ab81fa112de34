"""Flags that mean the same in every command. Nothing heavy is imported, so --help stays quick."""

import argparse
from typing import Any

from lvcsr.jobs.values import between
from lvcsr.model.names import DEFAULT_MODEL


class _Unasked(str):
    """Equal to the name of a format, but not the same object as one that was typed."""


DEFAULT_FORMAT = _Unasked("text")
MAX_WORKERS = 512
_SHARED: dict[str, dict[str, Any]] = {
    "--allow-addresses": {
        "action": "store_true",
        "help": "follow the s3://, https:// and other addresses in a manifest on this machine",
    },
    "--allow-commands": {"action": "store_true", "help": "run the commands in a Kaldi wav.scp"},
    "--device": {
        "default": "cpu",
        "metavar": "NAME",
        "help": "where a neural model runs: cpu (default), or cuda (untested)",
    },
    "--encoder": {
        "metavar": "DIR",
        "help": "a folder with the model's encoder (default: download it once)",
    },
    "--format": {
        "default": DEFAULT_FORMAT,
        "metavar": "LIST",
        "help": "any of text,txt,json,html,docx,srt,vtt,trn,ctm,rttm,parquet (default: text)",
    },
    "--json": {"action": "store_true", "help": "print one JSON object instead of text"},
    "--language": {"default": "en", "metavar": "CODE", "help": "en (default), fr, or another code"},
    "--lattices": {"action": "store_true", "help": "save each word lattice as HTK SLF"},
    "--lexicon": {
        "metavar": "FILE",
        "help": "a Sphinx or Kaldi dictionary, whose pronunciations come before all others",
    },
    "--lm": {"metavar": "FILE", "help": "ARPA, .npz, KenLM binary, or a bundled model's name"},
    "--lm-weight": {"type": float, "metavar": "X", "help": "higher trusts the language model more"},
    "--model": {
        "default": DEFAULT_MODEL,
        "metavar": "NAME|DIR",
        "help": "en (default), auto, en-base, en-small, fr, fr-base, a folder or a CTC model",
    },
    "--nbest": {
        "type": int,
        "default": 0,
        "metavar": "N",
        "help": "list the N best word sequences in results.jsonl",
    },
    "--word-penalty": {"type": float, "metavar": "X", "help": "higher gives fewer, longer words"},
}


def add_shared(parser: argparse._ActionsContainer, *flags: str) -> None:
    """Add flags that several commands have, to a parser or one of its groups."""
    for flag in flags:
        parser.add_argument(flag, **_SHARED[flag])


def add_shared_as(parser: argparse._ActionsContainer, *spellings: str, **changes: Any) -> None:
    """Add the shared flag that is named first, with further spellings or another help."""
    parser.add_argument(*spellings, **_SHARED[spellings[0]] | changes)


def permissions(arguments: argparse.Namespace) -> dict[str, bool]:
    """--allow-commands and --allow-addresses, as keywords for the readers of corpora."""
    return {name: vars(arguments)[name] for name in ("allow_commands", "allow_addresses")}


def add_action(
    actions: argparse._SubParsersAction, name: str, summary: str, example: str
) -> argparse.ArgumentParser:
    """Add a command's own subcommand, such as the `build` of `lvcsr lm build`."""
    parser = actions.add_parser(name, help=summary, description=summary)
    parser.epilog = f"example:\n  {parser.prog} {example}"
    return parser


def add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --workers and --scheduler. Both default to None, as `cluster_map` expects."""
    choice = parser.add_argument_group("where to run").add_mutually_exclusive_group()
    choice.add_argument(
        "--workers",
        type=between(int, 1, MAX_WORKERS),
        metavar="N",
        help="use up to N processes on this machine (default: as its cores and memory allow)",
    )
    choice.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="use a running dask cluster: tcp://HOST:PORT, tls://HOST:PORT or a scheduler file",
    )
