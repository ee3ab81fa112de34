"""The one reader of users' text files, and the one safe way to write a file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lvcsr.errors import InputError


def read_lines(path: str | Path) -> Iterator[str]:
    """Stream the lines of a text file without their ends. `-` is standard input."""
    try:
        with open(path, encoding="utf-8-sig") as stream:
            for line in stream:
                yield line.rstrip("\n")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None


def read_text(path: str | Path) -> str:
    """The whole of a text file, with `\\n` after each line."""
    return "".join(line + "\n" for line in read_lines(path))


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary name to write to, which becomes `path` only if the block succeeds."""
    path = Path(path)
    temporary = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Free some space or choose another place."
        ) from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text, all of it or nothing."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
