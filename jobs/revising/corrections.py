"""Which utterances a corrected file is about, and the text that it gives each of them."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby
from pathlib import Path
from typing import NamedTuple

from lvcsr.aligning.manuscript import Block, Token, tokens_of
from lvcsr.aligning.revising import inherited, match_tokens, reading_order
from lvcsr.errors import InputError
from lvcsr.jobs.output import recordings
from lvcsr.jobs.output.names import FileNames, folded
from lvcsr.jobs.output.recordings import Part, joint_document
from lvcsr.jobs.output.revisions import revised_at
from lvcsr.jobs.revising.folder import OpenRun
from lvcsr.jobs.texts.files import Earlier, read_blocks_as_written, read_manuscript
from lvcsr.output.page_file import read_page_file
from lvcsr.output.passages import one_line

logger = logging.getLogger(__name__)

EDITABLE = ("txt", "docx", "srt", "vtt")


class Target(NamedTuple):
    """An utterance, or with `is_recording` all the parts of a recording."""

    name: str
    is_recording: bool = False


class Correction(NamedTuple):
    """The text that one file gives to one utterance or to the parts of a recording."""

    path: Path
    blocks: dict[str, list[Block]]  # by the utterance's id, with times from its start
    names_speakers_in_cues: bool = False


class Matcher:
    """Finds what a file corrects, by the file's name."""

    def __init__(self, run: OpenRun) -> None:
        self._run = run
        self._ids = {name for parts in run.recordings.values() for name in parts}
        utterances, wholes = FileNames(run.ids), FileNames(run.recordings)
        self._utterances = {folded(utterances.of(name, "")): name for name in self._ids}
        self._wholes = {folded(wholes.of(name, "")): name for name in run.recordings}

    def edited_in_place(self) -> Iterator[Path]:
        """The folder's own files that a person changed, unless a later revision outdates them."""
        own, forms = self._run.files.own, [x for x in EDITABLE if x in self._run.files.formats]
        patterns = [f"{place}/*.{form}" for form in forms for place in (form, recordings.FOLDER)]
        for path in sorted(filter(own.is_edited, own.matching(patterns))):
            if (target := self._by_stem(path.stem, path)) is None:
                logger.warning("%s has the name of no recording. To use it, name it as FILE.", path)
            elif path.stat().st_mtime < max(
                revised_at(self._run.folder, name) for name in self._ids_of(target)
            ):
                logger.warning(
                    "%s was edited before the last revision, and is not used. "
                    "Name it as FILE to use it, or delete it to have it written anew.",
                    path,
                )
            else:
                yield path

    def place_in_run(self, path: Path) -> Path | None:
        """The file's path from the run folder on, if it is one that the run writes."""
        for folder in path.suffix[1:], recordings.FOLDER:
            place = self._run.folder / folder / path.name
            if place.is_file() and place.samefile(path) and self._by_stem(path.stem, place):
                return place
        return None

    def read(self, path: Path) -> Correction:
        if not os.path.exists(path):
            raise InputError(f"{path} does not exist. Check the path.")
        if path.suffix.lower() in (".html", ".htm"):
            raise InputError(f"{path} is a page. Open it, choose Save, and give the saved file.")
        if path.suffix.lower() == ".json":
            page = read_page_file(path)
            parts = self._parts_of(self._by_id(page.id, path))
            blocks = [Block(each.text, each.speaker) for each in page.paragraphs]
            return Correction(path, _shared_out(blocks, parts))
        target = self._by_name(path)
        parts = self._parts_of(target)
        words = joint_document(parts).readable_words
        speakers = {word.speaker for word in words if word.speaker}
        blocks = read_manuscript(path, Earlier(target.name, speakers, words))
        is_labelled = False
        if blocks and blocks[0].times and (first := blocks[0].speaker):
            is_labelled = read_blocks_as_written(path)[0].text.startswith(one_line(first))
        return Correction(path, _shared_out(blocks, parts), is_labelled)

    def _ids_of(self, target: Target) -> list[str]:
        return self._run.recordings[target.name] if target.is_recording else [target.name]

    def _parts_of(self, target: Target) -> list[Part]:
        renderer = self._run.files.renderer
        parts = [renderer.part(self._run.result(name), "txt") for name in self._ids_of(target)]
        return parts if target.is_recording else [parts[0]._replace(offset=0.0)]

    def _by_id(self, name: str, path: Path) -> Target:
        if name in self._ids or name in self._run.recordings:
            return Target(name, name not in self._ids)
        raise InputError(f"{path} corrects {name!r}, which is not in {self._run.folder}.")

    def _by_stem(self, stem: str, path: Path) -> Target | None:
        key = folded(stem)
        is_whole = path.absolute().parent.name == recordings.FOLDER or key not in self._utterances
        if is_whole and key in self._wholes:
            return Target(self._wholes[key], is_recording=True)
        return Target(self._utterances[key]) if key in self._utterances else None

    def _by_name(self, path: Path) -> Target:
        """A name may go on after the id, as "talk (1).txt" and "talk.en.srt" do."""
        ends = [len(path.stem), *(mark.start() for mark in re.finditer(r"[\W_]", path.stem))]
        for end in sorted(ends, reverse=True):
            if target := self._by_stem(path.stem[:end], path):
                return target
        if len(self._run.recordings) == 1:
            [(name, parts)] = self._run.recordings.items()
            return Target(name, is_recording=True) if len(parts) > 1 else Target(parts[0])
        example = FileNames(self._run.ids).of(min(self._ids, default="talk"), path.suffix)
        raise InputError(
            f"{path} has the name of no recording in {self._run.folder}. "
            f"Name it after the one that it corrects, such as {example}."
        )


def _shared_out(blocks: list[Block], parts: Sequence[Part]) -> dict[str, list[Block]]:
    """Divide a recording's text among its parts, by the words that are unchanged."""
    shares = _divided(blocks, parts) if len(parts) > 1 else {0: blocks}
    return {
        part.document.name: [_within(block, part) for block in shares.get(number, ())]
        for number, part in enumerate(parts)
    }


def _divided(blocks: list[Block], parts: Sequence[Part]) -> dict[int, list[Block]]:
    whole = joint_document([_numbered(part, number) for number, part in enumerate(parts)])
    earlier = reading_order(whole, any(block.times for block in blocks))
    tokens = tokens_of(blocks, whole.language)
    numbers = [word.channel or 0 for word in earlier] or [0]
    owners = inherited(tokens, match_tokens(tokens, earlier), numbers)
    shares = defaultdict(list)
    for place, members in groupby(zip(tokens, owners, strict=True), lambda pair: pair[0].block):
        by_part: dict[int, list[Token]] = defaultdict(list)
        for token, owner in members:
            by_part[owner].append(token)
        block, sizes = blocks[place], [0, *accumulate(map(len, by_part.values()))]
        for number, (owner, own) in enumerate(by_part.items()):
            share = block._replace(continues=number > 0)
            if len(by_part) > 1:
                share = share._replace(text=whole.orthography.joined(each.text for each in own))
            if block.times:  # a cue over several parts is divided with its words
                step = (block.times[1] - block.times[0]) / sizes[-1]
                start, end = (block.times[0] + step * n for n in sizes[number : number + 2])
                share = share._replace(times=(start, end))
            shares[owner].append(share)
    return shares


def _numbered(part: Part, number: int) -> Part:
    """The part with its number as its words' channel, which finds it again after joining."""
    words = [replace(word, channel=number) for word in part.document.words]
    written = [replace(word, channel=number) for word in part.document.written_words]
    return part._replace(document=replace(part.document, words=words, written_words=written))


def _within(block: Block, part: Part) -> Block:
    """The block on the part's own clock, without a speaker that the corpus already gives it."""
    is_given = not any(word.speaker for word in part.document.words)
    speaker = None if is_given and block.speaker == part.speaker else block.speaker
    if block.times is None:
        return block._replace(speaker=speaker)
    start, end = (round(time - part.offset, 3) for time in block.times)
    return block._replace(speaker=speaker, times=(start, end))
