"""Checks of `-o FILE`, made first so that a long run neither fails at its end nor destroys text."""

import os
from collections.abc import Iterable
from pathlib import Path

from lvcsr.errors import InputError


def check_output_file(output: str, inputs: Iterable[str | None] = ()) -> None:
    """Refuse a folder, a place that cannot be written, and one of the inputs."""
    path = Path(output)
    if output.endswith(os.sep) or (path.exists() and not path.is_file()):
        raise InputError(f"{output!r} is not a file's name. Give -o a file to write.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write in {folder}. Give -o another place.")
    for source in filter(None, inputs):
        if Path(source).resolve() == path.resolve():
            raise InputError(f"{source} is also an input, and would be lost. Choose another -o.")


def check_model_output(output: str, inputs: Iterable[str | None] = ()) -> None:
    """Also refuse a format that is not written, and a file that is not a language model."""
    from lvcsr.lm.formats.load import is_language_model

    if output == "-":
        raise InputError("'-' is not a file's name. Try -o model.arpa")
    check_output_file(output, inputs)
    path = Path(output)
    if path.suffix.lower() in (".bin", ".binary", ".klm", ".bz2", ".xz"):
        raise InputError(f"cannot write {path.suffix}. Use .arpa, .arpa.gz or .npz.")
    # `-o *.txt`, with the model's name forgotten, would replace the first text.
    is_named_so = {".arpa", ".lm", ".npz"}.intersection(map(str.lower, path.suffixes))
    if not is_named_so and path.exists() and path.stat().st_size and not is_language_model(path):
        raise InputError(f"{path} is not a language model, and would be lost. Choose another -o.")
