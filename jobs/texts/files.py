"""A person's text from a file: plain text, subtitles, a Word document or a table of turns."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from lvcsr.aligning.manuscript import Block
from lvcsr.errors import InputError
from lvcsr.jobs.corpus.columns import COLUMNS
from lvcsr.jobs.corpus.sidecars import MAX_TEXT_CHARACTERS, read_sidecar_text, without_times
from lvcsr.jobs.corpus.tables import read_table
from lvcsr.jobs.texts.labels import starts_turn, with_speakers
from lvcsr.jobs.texts.word_documents import is_word_document, read_paragraphs
from lvcsr.lm.normalize.paragraphs import paragraphs
from lvcsr.lm.reading.subtitles import parse_cues, subtitle_format
from lvcsr.output.passages import Words, one_line

TURNS_SUFFIXES = (".turns.tsv", ".turns.csv")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # in text that was copied from a terminal
_TURN_COLUMNS = {"speaker": (*COLUMNS["speaker"], "name"), "text": COLUMNS["text"]}


class Earlier(NamedTuple):
    """What is known of the text that a file corrects."""

    name: str
    speakers: Collection[str]
    words: Words


def read_manuscript(path: Path, earlier: Earlier | None = None) -> list[Block]:
    """The file's paragraphs or cues, with the speakers that it names."""
    speakers = earlier.speakers if earlier else ()
    if path.suffix.lower() in (".tsv", ".csv"):
        return list(_within_limit(_turns(path), path))
    blocks = list(_within_limit(read_blocks_as_written(path, speakers), path))
    titles = {path.stem.casefold(), one_line(earlier.name if earlier else "").casefold()}
    if len(blocks) > 1 and not blocks[0].times and _title(blocks[0].text) in titles:
        del blocks[0]  # as when a Word document of ours is saved as text
    return with_speakers(blocks, speakers, earlier.words if earlier else None)


def read_blocks_as_written(path: Path, speakers: Collection[str] = ()) -> list[Block]:
    """The paragraphs or cues, with their labels still in their text."""
    if is_word_document(path):
        return [Block(text) for text in read_paragraphs(path)]
    text, is_timed = read_sidecar_text(path)
    text = _COLOUR.sub("", text)
    if not (is_timed and text.strip()):
        return plain_blocks(without_times(text), speakers)
    cues = parse_cues(text, str(path), keeps_lines=True)
    if subtitle_format(text) == "textgrid":  # its intervals are words or phrases, not subtitles
        turns = groupby(cues, lambda cue: cue.speaker or None)
        return [Block(" ".join(cue.text for cue in own), speaker) for speaker, own in turns]
    if backwards := next((cue for cue in cues if cue.end < cue.start), None):
        raise InputError(
            f"{path}: the cue {backwards.text[:40]!r} ends before it starts. Mend its times."
        )
    return [Block(cue.text, cue.speaker or None, (cue.start, cue.end)) for cue in cues]


def plain_blocks(text: str, speakers: Collection[str] = ()) -> list[Block]:
    """Each line is a paragraph, unless the text is wrapped at a margin."""
    lines = (
        each
        for line in text.split("\n")
        for each in (["", line] if starts_turn(line, speakers) else [line])
    )
    return [Block(paragraph) for paragraph in paragraphs(lines)]


def _title(text: str) -> str:
    return re.sub("^==> (.*) <==$", r"\1", text.strip()).casefold()


def _turns(path: Path) -> Iterator[Block]:
    """A row that names nobody goes on with the speaker above it."""
    speaker, spellings = None, dict[str, str]()
    for _, row in read_table(path, _TURN_COLUMNS, required="text"):
        if name := one_line(unicodedata.normalize("NFC", row.get("speaker", ""))):
            speaker = spellings.setdefault(name.casefold(), name)
        if text := row.get("text"):
            yield Block(_COLOUR.sub("", text), speaker)


def _within_limit(blocks: Iterable[Block], path: Path) -> Iterator[Block]:
    size = 0
    for block in blocks:
        if (size := size + len(block.text)) > MAX_TEXT_CHARACTERS:
            raise InputError(
                f"{path} has over {MAX_TEXT_CHARACTERS:,} characters. Give one recording's text."
            )
        yield block
