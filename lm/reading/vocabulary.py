"""Reading a list of words."""

import re
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.textfiles import display_name, read_lines

_FIRST_WORD = re.compile(r'\s*"?([^\s,;"]+)')
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_KALDI_SYMBOL = re.compile(r"<eps>|<unk>|</?s>", re.IGNORECASE)


def read_word_list(path: str | Path, keep_case: bool = False) -> list[str]:
    """The first word of each line, so a dictionary, a table of counts or a spreadsheet serves."""
    words = []
    for line in read_lines(path):
        if line.startswith(("#", ";;;")) or not (match := _FIRST_WORD.match(line)):
            continue
        word = _VARIANT.sub("", match[1])
        if not _KALDI_SYMBOL.fullmatch(word):
            words.append(word if keep_case else word.lower().replace("’", "'"))
    if not words:
        raise InputError(f"{display_name(path)} lists no words. Write one on each line.")
    return words
