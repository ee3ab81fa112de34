"""A transcript as one HTML page. It can be read, searched and printed without its script."""

import base64
import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from html import escape
from importlib import resources
from pathlib import Path
from string import Template
from urllib.parse import quote

from lvcsr.audio.pipes import is_pipe
from lvcsr.output.document import Document
from lvcsr.output.passages import one_line, short_clock
from lvcsr.words import Word

FORMAT_VERSION = 1
DOUBTFUL = 0.7  # a word is marked below this confidence
_COLOURS = 6  # of speakers, in the style sheet


def format_page(document: Document) -> str:
    """The page, with its style and script inside it."""
    words = document.readable_words
    speakers = list(dict.fromkeys(word.speaker for word in words if word.speaker))
    doubtful = sum(word.confidence < DOUBTFUL for word in words)
    facts = [_count(len(words), "word"), f"{doubtful:,} doubtful"]
    facts += [_count(len(speakers), "speaker")] if speakers else []
    return filled(
        __package__,
        version=FORMAT_VERSION,
        title=escape(one_line(document.name)),
        facts=" · ".join(facts),
        language=escape(document.language or ""),
        transcript="\n".join(_paragraphs(document, speakers)) or "<p>No words.</p>",
        links=escape(json.dumps(list(document.audio_links))),
        style=asset("page.css"),
    )


def filled(package: str, **fields: object) -> str:
    """A package's page.html with these fields and its script, the only one that may run."""
    script = asset("page.js", package)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return Template(asset("page.html", package)).substitute(fields, script=script, digest=digest)


def audio_links(audio: Path, folder: Path) -> list[str]:
    """For a page in `folder`: the relative path, the full one, and the name in nearby folders."""
    if is_pipe(audio):
        return []
    audio, links = Path(os.path.abspath(audio)), []
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        links.append("./" + quote(os.fsencode(Path(os.path.relpath(audio, folder)).as_posix())))
    name = quote(os.fsencode(audio.name))
    links += [audio.as_uri(), *(place + name for place in ("./", "./../", "./../../"))]
    return list(dict.fromkeys(links))


def _paragraphs(document: Document, speakers: Sequence[str]) -> Iterator[str]:
    previous = None
    for paragraph in document.paragraphs():
        opening, heading = "<section>", ""
        if speaker := paragraph.speaker:
            sureness = paragraph.speaker_confidence
            data = "" if sureness is None else f' data-speaker-confidence="{sureness}"'
            opening = f'<section class="voice voice{speakers.index(speaker) % _COLOURS}"{data}>'
            heading = f"<h2>{escape(one_line(speaker))}</h2>" if speaker != previous else ""
        time = short_clock(paragraph.start)
        button = f'<button type="button" aria-label="Play from {time}">{time}</button>'
        yield f"{opening}{button}{heading}<p>{' '.join(map(_word, paragraph.words))}</p></section>"
        previous = speaker


def _word(word: Word) -> str:
    times = f'data-start="{word.start}" data-end="{word.end}"'
    if word.confidence < DOUBTFUL:
        return (
            f'<mark {times} title="{int(100 * word.confidence)}% sure">{escape(word.word)}</mark>'
        )
    return f"<span {times}>{escape(word.word)}</span>"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@cache
def asset(name: str, package: str = __package__) -> str:
    return (resources.files(package) / "assets" / name).read_text("utf-8")
