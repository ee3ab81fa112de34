"""Reading and writing a model in whichever format its file has."""

from itertools import islice
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.lm.formats.arpa_reader import read_arpa
from lvcsr.lm.formats.arpa_writer import write_arpa
from lvcsr.lm.formats.assemble import lower_cased
from lvcsr.lm.formats.store import load_compact, save_compact
from lvcsr.lm.model import NgramModel
from lvcsr.textfiles import read_lines


def _starts_with(path: str | Path, magic: bytes) -> bool:
    if not Path(path).is_file():  # a pipe can be read only once
        return False
    try:
        with open(path, "rb") as stream:
            return stream.read(len(magic)) == magic
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None


def is_kenlm_binary(path: str | Path) -> bool:
    return _starts_with(path, b"mmap lm ")


def is_compact(path: str | Path) -> bool:
    return _starts_with(path, b"PK\x03\x04")


def is_language_model(path: str | Path) -> bool:
    """Whether a file starts as a model of any of the three formats does."""
    if is_compact(path) or is_kenlm_binary(path):
        return True
    lines = islice(read_lines(path), 1000) if Path(path).is_file() else ()
    return any(line.strip().lower() == "\\data\\" for line in lines)


def load_ngram(path: str | Path) -> NgramModel:
    """Read an ARPA file, plain or compressed, or a compact `.npz`. Words are in lower case."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Name a language model's file.")
    if is_kenlm_binary(path):
        raise InputError(
            f"{path} is a KenLM binary, whose n-grams cannot be listed. "
            "Give the ARPA file that it was made from."
        )
    if _starts_with(path, b"Trie Language Model"):
        raise InputError(
            f"{path} is a Sphinx binary model. Convert it to ARPA with pocketsphinx_lm_convert."
        )
    return lower_cased(load_compact(path), str(path)) if is_compact(path) else read_arpa(path)


def save_ngram(model: NgramModel, path: str | Path) -> None:
    """Write the compact format if the name ends in `.npz`, and otherwise ARPA."""
    (save_compact if str(path).lower().endswith(".npz") else write_arpa)(model, path)
