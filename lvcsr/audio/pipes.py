"""Sound that can be read only once: from a pipe, standard input or a command."""

import os
import re
import shutil
import stat
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from lvcsr.errors import AudioError
from lvcsr.storage.stored import Stored
from lvcsr.utterance import Command

Source = str | os.PathLike[str] | Command | Stored


def is_pipe(path: Path) -> bool:
    """Whether a path can be read only once: a named pipe, or `-` for standard input."""
    with suppress(OSError, ValueError):
        return str(path) == "-" or is_stream(path, os.stat(path))
    return False


def is_stream(path: str | os.PathLike[str], status: os.stat_result) -> bool:
    # On macOS, opening one of these paths again does not go back to the start of a file.
    return stat.S_ISFIFO(status.st_mode) or os.fspath(path).startswith(("/dev/stdin", "/dev/fd/"))


@contextmanager
def spooled(source: str | os.PathLike[str] | Command) -> Iterator[Path]:
    """A file with what a pipe or a command gives, which can be read many times and sought in."""
    with tempfile.TemporaryDirectory(prefix="lvcsr-") as folder:
        is_named = not isinstance(source, Command) and str(source) != "-"
        path = Path(folder, Path(str(source)).name if is_named else "stdin")
        try:
            with open(path, "wb") as output:
                if isinstance(source, Command):
                    _run(source, output)
                elif is_named:
                    with open(source, "rb") as pipe:
                        shutil.copyfileobj(pipe, output)
                elif sys.stdin is None or sys.stdin.isatty():
                    raise AudioError("`-` is standard input, but nothing is piped in. Give a file.")
                else:
                    shutil.copyfileobj(sys.stdin.buffer, output)
        except OSError as error:
            raise AudioError(f"cannot copy {source} to {folder}: {error.strerror}.") from None
        yield path


def _run(command: Command, output: IO[bytes]) -> None:
    with tempfile.TemporaryFile() as messages:
        status = subprocess.call(
            command.line,
            shell=True,
            cwd=command.folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=messages,
        )
        if status:
            raise AudioError(
                f"`{command}` failed with status {status} ({_last_line(messages) or 'no message'})"
                f". Check that it runs in {command.folder}."
            )


def _last_line(messages: IO[bytes]) -> str:
    """What another program said last on standard error, which is usually the cause."""
    messages.seek(max(0, messages.seek(0, os.SEEK_END) - 1000))
    lines = messages.read().decode(errors="replace").strip().splitlines()
    lines = [line for line in lines if not line.startswith("To ignore this")]
    return re.sub(r"^\[.*?\] |^file:.*: ", "", lines[-1]) if lines else ""
