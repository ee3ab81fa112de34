"""Recordings with their known texts, as `align` and `adapt` take them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from lvcsr.aligning.manuscript import Block, Readings, Token, readings_of, tokens_of
from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.corpus.fields import is_media
from lvcsr.jobs.corpus.manifest import read_manifest
from lvcsr.jobs.corpus.sidecars import TEXT_SUFFIXES, Sidecars, read_sidecar
from lvcsr.jobs.texts.files import TURNS_SUFFIXES, plain_blocks, read_manuscript
from lvcsr.utterance import Utterance

_PAIRED_SUFFIXES = (*TEXT_SUFFIXES, *TURNS_SUFFIXES, ".docx")


class KnownText(NamedTuple):
    """An utterance, its text as written, and what may be said for each token."""

    utterance: Utterance
    blocks: list[Block]
    tokens: list[Token]
    readings: list[Readings]

    @property
    def usual_words(self) -> list[str]:
        return [word for own in self.readings if own for word in own[0]]


def read_known_texts(
    inputs: Sequence[str], language: str, channel: int | None = None, **allowed: bool
) -> list[KnownText]:
    """From a corpus, from `RECORDING TEXT`, or from a file beside each recording.

    `channel` is for the utterances to which their corpus gives none. `allowed` are the keywords
    of `read_corpus` that allow commands and addresses.
    """
    if "-" in inputs:
        raise InputError("standard input cannot be aligned. Save it as a file, and name that.")
    corpus = _read_pair(inputs[0], inputs[1], allowed) if len(inputs) == 2 else []
    if not corpus:
        sidecars = Sidecars()
        corpus = [(each, _blocks_of(each, sidecars)) for each in read_corpus(inputs, **allowed)]
    known = []
    for utterance, blocks in corpus:
        utterance = replace(utterance, channel=utterance.channel or channel)
        tokens = tokens_of(blocks, language)
        known.append(KnownText(utterance, blocks, tokens, readings_of(tokens, language)))
    if not any(any(each.readings) for each in known):
        raise InputError(
            "no recording has a text. Give a recording and its text or subtitles, put talk.txt "
            "beside talk.wav, or give a manifest with a `text` column."
        )
    return known


def _read_pair(
    recording: str, text: str, allowed: dict[str, bool]
) -> list[tuple[Utterance, list[Block]]]:
    """The one utterance of `RECORDING TEXT`, or none if the two inputs are something else."""
    first, last = Path(recording), Path(text)
    if first.name.lower().endswith(_PAIRED_SUFFIXES) and is_media(last.name):
        try:
            next(read_manifest(first), None)
        except InputError as error:
            raise InputError(
                f"give the recording before its text. As a manifest, {error}"
            ) from None
    if not last.name.lower().endswith(_PAIRED_SUFFIXES):
        return []
    corpus = read_corpus(recording, texts=False, **allowed)
    if len(corpus) != 1 or str(corpus[0].audio) not in (recording, str(first.absolute())):
        return []
    blocks = read_manuscript(last)
    if not any(map(str.isalnum, words := "\n".join(block.text for block in blocks))):
        raise InputError(f"{last} holds no words. Give the text that is read in {first}.")
    return [(replace(corpus[0], text=words), blocks)]


def _blocks_of(utterance: Utterance, sidecars: Sidecars) -> list[Block]:
    """The utterance's text, with the paragraphs, cues and speakers of a file that holds it."""
    audio, text = utterance.audio, utterance.text
    if isinstance(audio, Path) and not utterance.recording:
        for table in filter(Path.is_file, map(audio.with_suffix, TURNS_SUFFIXES)):
            blocks = read_manuscript(table)
            if not text or text.split() == [w for block in blocks for w in block.text.split()]:
                return blocks
        for file in sidecars.of(audio)[:1] if text else ():
            if isinstance(file, Path) and _holds(file, text):
                return read_manuscript(file)
    return plain_blocks(text)


def _holds(file: Path, text: str) -> bool:
    try:
        return read_sidecar(file) == text
    except InputError:  # the corpus gave the text, so the file is not needed
        return False


def why_no_words(utterance: Utterance, sidecars: Sidecars) -> str:
    audio = utterance.audio
    if utterance.text or utterance.recording or not isinstance(audio, Path):
        return "its text has no words. Give it one."
    if found := sidecars.of(audio):
        return f"{found[0].name} gives no words. Put there the text that is read."
    return f"{audio.stem}.txt is missing. Put the text beside the recording."
