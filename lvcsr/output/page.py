"""A transcript as one HTML page, which is also its editor.

The text can be read, searched and printed without the script, which takes its words from the page.
"""

import base64
import hashlib
import json
import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from html import escape
from importlib import resources
from itertools import groupby
from pathlib import Path
from string import Template
from urllib.parse import quote, unquote

from lvcsr.audio.pipes import is_pipe
from lvcsr.output import page_file
from lvcsr.output.document import Document
from lvcsr.output.passages import Words, one_line, short_clock
from lvcsr.words import Segment, Word

FORMAT_VERSION = 2
DOUBTFUL = 0.7  # a word is marked below this confidence
DOUBTFUL_SPEAKER = 0.8  # and a turn below this confidence in its speaker
_COLOURS = 6  # of speakers, in the style sheet
_SCRIPTS = ("paragraphs.js", "view.js", "player.js", "saving.js", "editor.js")


def format_page(document: Document) -> str:
    """The page, with its style and script inside it."""
    words = document.readable_words
    speakers = list(dict.fromkeys(word.speaker for word in words if word.speaker))
    doubtful = sum(word.confidence < DOUBTFUL for word in words)
    facts = [_count(len(words), "word"), f"{doubtful:,} doubtful"]
    facts += [_count(len(speakers), "speaker")] if speakers else []
    transcript = "\n".join(_sections(document, speakers))
    audio = _audio_name(document.audio_links)
    settings = {
        "file": {
            "format": page_file.FORMAT,
            "format_version": page_file.FORMAT_VERSION,
            "id": document.name,
        },
        # The browser stores edits under this, so that they never meet another text.
        "digest": hashlib.sha256(ascii((document.name, transcript)).encode()).hexdigest()[:32],
        "links": list(document.audio_links),
        "audio": audio,
        "duration": document.duration,
        "doubtful_speaker": DOUBTFUL_SPEAKER,
        "colours": _COLOURS,
    }
    return filled(
        __package__,
        _SCRIPTS,
        version=FORMAT_VERSION,
        title=escape(one_line(document.name)),
        facts=" · ".join(facts),
        audio=f" · <bdi>{escape(audio)}</bdi>" if audio else "",
        language=escape(document.language or ""),
        direction=_direction(words),
        transcript=transcript or "<p>No words.</p>",
        settings=escape(json.dumps(settings)),
        style=asset("page.css") + asset("editor.css"),
    )


def filled(package: str, scripts: Sequence[str] = ("page.js",), **fields: object) -> str:
    """A package's page.html with these fields and its scripts, the only ones that may run."""
    script = "\n".join(asset(name, package) for name in scripts)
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


def _audio_name(links: Sequence[str]) -> str | None:
    return one_line(unquote(links[0].rpartition("/")[2])) if links else None


def _direction(words: Words) -> str:
    """The direction of most of the letters. It decides on which side the times stand."""
    kinds = Counter(unicodedata.bidirectional(sign) for word in words for sign in word.word)
    return "rtl" if kinds["R"] + kinds["AL"] > kinds["L"] else "ltr"


def _sections(document: Document, speakers: Sequence[str]) -> Iterator[str]:
    """A section for each paragraph. The name is repeated where doubt in it begins or ends."""

    def speaker_and_doubt(paragraph: Segment) -> tuple[str | None, bool]:
        return paragraph.speaker, _is_unsure(paragraph.speaker_confidence)

    for (speaker, _), group in groupby(document.paragraphs(), speaker_and_doubt):
        turn = list(group)
        opening, heading = "<section>", ""
        if speaker:
            whole = Segment("", tuple(word for paragraph in turn for word in paragraph.words))
            opening = _opening(speaker, speakers.index(speaker), whole.speaker_confidence)
            heading = _heading(speaker, whole.speaker_confidence)
        for paragraph in turn:
            time = short_clock(paragraph.start)
            button = f'<button type="button" aria-label="Play from {time}">{time}</button>'
            spaced = zip(document.gaps(paragraph.words), paragraph.words, strict=True)
            text = "".join(gap + _word(word) for gap, word in spaced)
            yield f'{opening}{button}{heading}<p dir="auto">{text}</p></section>'
            heading = ""


def _is_unsure(sureness: float | None) -> bool:
    return sureness is not None and sureness < DOUBTFUL_SPEAKER


def _opening(speaker: str, voice: int, sureness: float | None) -> str:
    data = f'data-speaker="{escape(one_line(speaker))}" data-voice="{voice}"'
    data += "" if sureness is None else f' data-speaker-confidence="{sureness}"'
    return f'<section class="voice voice{voice % _COLOURS}" {data}>'


def _heading(speaker: str, sureness: float | None) -> str:
    name = f'<h2 dir="auto">{escape(one_line(speaker))}</h2>'
    if sureness is not None:
        style = ' class="unsure"' if _is_unsure(sureness) else ""
        name += f" <small{style}>speaker {int(100 * sureness)}% sure</small>"
    return f'<div class="speaker">{name}</div>'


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
