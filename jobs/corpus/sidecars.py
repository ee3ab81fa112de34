"""Texts in files of their own, beside their recordings: plain, labels, subtitles or TextGrid."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from lvcsr.errors import InputError
from lvcsr.lm.reading import subtitles
from lvcsr.storage.addresses import Address, File
from lvcsr.storage.stored import StorageError
from lvcsr.textfiles import read_blocks

TEXT_SUFFIXES = (".txt", ".lab", *subtitles.SUFFIXES)  # best first
MAX_TEXT_CHARACTERS = 3_000_000
MAX_TIMED_CHARACTERS = 100_000_000  # a TextGrid spends 100 on each phone

_LANGUAGE = re.compile(r"\.[a-z]{2,3}(?:-[a-z]{2,4})?$")  # of talk.en.srt
_LABEL = re.compile(r"\s*+(\d++(?:[.,]\d++)?)\s++(\d++(?:[.,]\d++)?)(?:\s++(.*)|$)")
_PAUSES = {"sil", "sp", "pau", "<sil>", "h#"}


class Sidecars:
    """Finds the texts of recordings, listing each folder once."""

    def __init__(self) -> None:
        self._folders: dict[File, dict[str, list[File]]] = {}

    def learn(self, files: Iterable[Address]) -> None:
        """Take the listing of remote folders, which then need no request of their own."""
        by_folder = defaultdict(list)
        for file in files:
            by_folder[file.parent].append(file)
        self._folders |= {folder: _texts_by_stem(own) for folder, own in by_folder.items()}

    def of(self, audio: File) -> list[File]:
        """talk.txt, talk.wav.txt or talk.en.srt for talk.wav, in any case, the best first."""
        if audio.parent not in self._folders:
            self._folders[audio.parent] = _texts_by_stem(_texts_in(audio.parent))
        by_stem = self._folders[audio.parent]
        found = [*by_stem.get(_folded(audio.name), ()), *by_stem.get(_folded(audio.stem), ())]
        # Where case tells A.wav from a.wav, each has its own text.
        return sorted(found, key=lambda path: path.stem not in (audio.name, audio.stem))


def read_sidecar(path: File) -> str:
    """What is said, without times or markup."""
    text, is_timed = read_sidecar_text(path)
    if is_timed and text.strip():
        cues = subtitles.parse_cues(text, str(path))
        return " ".join(filter(None, (subtitles.spoken_part(cue.text) for cue in cues)))
    return without_times(text).strip()


def read_sidecar_text(path: File) -> tuple[str, bool]:
    """The file's text as it is, and whether it is subtitles or a TextGrid."""
    blocks: list[str] = []
    size, is_timed = 0, path.suffix.lower() in subtitles.SUFFIXES
    for block in read_blocks(path):
        is_timed = is_timed or (not blocks and bool(subtitles.subtitle_format(block)))
        blocks.append(block)
        size += len(block)
        if size > (limit := MAX_TIMED_CHARACTERS if is_timed else MAX_TEXT_CHARACTERS):
            raise InputError(f"{path} has over {limit:,} characters. Give the part that is read.")
    return "".join(blocks), is_timed


def without_times(text: str) -> str:
    """The labels of HTK, TIMIT and Audacity are lines of `start end label`."""
    labels = []
    for line in filter(str.strip, text.split("\n")):
        if not (label := _LABEL.fullmatch(line)):
            return text
        labels.append(label)
    if len(labels) == 1 and labels[0][1].isdecimal() and labels[0][1] != "0":
        return text  # a sentence that starts with two numbers
    words = ((label[3] or "").strip() for label in labels)
    return " ".join(word for word in words if word and word not in _PAUSES)


def _texts_in(folder: File) -> Iterable[File]:
    try:
        if isinstance(folder, Address):  # on the web, only a folder that was named is listed
            return [] if folder.is_web else folder.files_in(is_recursive=False)
        names = sorted(os.listdir(folder))
    except (OSError, ValueError, StorageError):
        return []
    texts = (folder / name for name in names if name.lower().endswith(TEXT_SUFFIXES))
    return filter(os.path.isfile, texts)


def _texts_by_stem(files: Iterable[File]) -> dict[str, list[File]]:
    texts = [file for file in files if file.suffix.lower() in TEXT_SUFFIXES]
    by_stem = defaultdict(list)
    for path in sorted(texts, key=lambda path: TEXT_SUFFIXES.index(path.suffix.lower())):
        by_stem[stem := _folded(path.stem)].append(path)
        if path.suffix.lower() in subtitles.SUFFIXES and _LANGUAGE.search(stem):
            by_stem[_LANGUAGE.sub("", stem)].append(path)
    return by_stem


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()
