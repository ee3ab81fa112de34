"""The `lvcsr` command: finds the subcommand, and turns errors into messages."""

import argparse
import atexit
import errno
import gc
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from lvcsr import __version__
from lvcsr.errors import LvcsrError

# Each is a module of lvcsr.jobs.commands with `add_arguments(parser)` and `run(arguments)`.
COMMANDS = {
    "transcribe": "turn recordings into text, subtitles and timed words",
    "revise": "carry corrected text and speakers' names into every output of a run",
    "learn": "make a better model from corrected runs and your own documents",
    "align": "find the times of a known text's words and phones",
    "spot": "find words and phrases in recordings, or in a stored run",
    "export": "cut a finished run into the clips of a training set",
    "score": "report word error against a reference",
    "voices": "enrol people's voices, to tell who is speaking",
    "names": "teach words by saying them, to hear which one is said, as in voice dialling",
    "adapt": "make a profile of one speaker from recordings of known text",
    "lm": "normalize text; build, mix, prune and measure language models",
    "lexicon": "build pronunciation dictionaries and measure their coverage",
    "train": "train an acoustic model from recordings and their text",
    "rescore": "apply another language model to saved lattices",
}


class _Parser(argparse.ArgumentParser):
    """Takes flags and file names in any order, and flags only in full.

    As an abbreviation, `lm build --normalize` would mean its opposite, `--normalized`.
    """

    _is_mixing = False

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(**options, allow_abbrev=False, formatter_class=formatter)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, rest = super().parse_known_args(args, namespace)
        if not rest or self._subparsers or self._is_mixing:
            return parsed, rest
        self._is_mixing = True  # argparse comes back here
        try:
            return self.parse_intermixed_args(args), []
        finally:
            self._is_mixing = False

    def error(self, message: str) -> NoReturn:
        advice_on = self.get_default("advice_on_unknown")  # a command may know other tools' flags
        super().error("\n".join([message, *(advice_on(message.split()) if advice_on else ())]))


def build_parser(commands: Sequence[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    """The parser, with the arguments of `commands` only: the others are never imported."""
    parser = _Parser(
        prog="lvcsr",
        description="Speech to text for batches of audio, with word times and speakers.",
        epilog="example:\n  lvcsr transcribe talk.mp3",
    )
    parser.add_argument("--version", action="version", version=f"lvcsr {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name in commands:
            module = importlib.import_module(f"lvcsr.jobs.commands.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when all is done, 1 when some inputs failed, 2 when none was."""
    argv = sys.argv[1:] if argv is None else argv
    # Work is spread over processes; BLAS threads would only fight them for the cores.
    for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ.setdefault(variable, "1")
    # Loading makes many lasting objects. Searching them for cycles would take half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    _print_utf8()
    try:
        arguments = build_parser(argv[:1]).parse_args(argv)
    except SystemExit as stop:  # after --help, or the message for wrong usage
        return int(stop.code or 0)
    logger, handler = logging.getLogger("lvcsr"), logging.StreamHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        return arguments.run(arguments)
    except LvcsrError as error:
        return _fail(arguments.command, str(error))
    except MemoryError:
        return _fail(arguments.command, "out of memory. Free some, or give less input at once.")
    except KeyboardInterrupt:
        print(f"lvcsr {arguments.command}: interrupted", file=sys.stderr)
        return 130
    except TimeoutError:
        return _fail(arguments.command, "timed out; the machine may be too busy. Run it again.")
    except OSError as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        place = f"{error.filename}: " if error.filename else ""
        advice = "Check the path, its permissions and the free space."
        return _fail(arguments.command, f"{place}{error.strerror or error}. {advice}")
    finally:
        logger.removeHandler(handler)


def _print_utf8() -> None:
    """Results are UTF-8 on standard output as they are in files, whatever the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An ASCII locale leaves the bytes of file names undecoded, so they are passed through.
        errors = "surrogateescape" if sys.getfilesystemencoding() == "ascii" else "backslashreplace"
        sys.stdout.reconfigure(encoding="utf-8", errors=errors)


def _is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of standard output has left, which Windows calls an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename:
        return not sys.stdout.isatty() and not sys.stdout.seekable()
    return isinstance(error, BrokenPipeError)


def _fail(command: str, message: str) -> int:
    print(f"lvcsr {command}: error: {message}", file=sys.stderr)
    return 2
