"""Finding the unedited files in a folder of version 0.1 or 0.2, which kept no digests."""

import html
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from lvcsr.jobs.output.names import spellings
from lvcsr.jobs.output.recordings import FOLDER
from lvcsr.jobs.output.rendering import Renderer
from lvcsr.jobs.output.results import Result
from lvcsr.output.formats import FORMATS
from lvcsr.output.passages import one_line
from lvcsr.output.subtitles import INERT_IN_SRT

_TEXTS = ("txt", "srt", "vtt")
_CUE_HEAD = re.compile(r"\AWEBVTT\n|^(?:\d+\n)?[\d:.,]+ --> [\d:.,]+\n(?:<v [^>]*>)?", re.M)


def unedited_files(folder: Path, renderer: Renderer) -> Iterator[Path]:
    """The files that are what the stored results give today, or that only our layout differs in.

    Those versions wrote results.jsonl last, so a file that is newer has been edited or copied.
    """
    stored = folder / "results.jsonl"
    if not stored.is_file():
        return
    yield stored

    def is_old(path: Path) -> bool:
        return path.stat().st_mtime_ns <= stored.stat().st_mtime_ns

    for pattern in "json/*.json", "html/*.html", "lattices/*.slf", f"{FOLDER}/*":
        yield from (path for path in folder.glob(pattern) if path.is_file() and is_old(path))
    shared = {form: folder / each.shared_file for form, each in FORMATS.items() if each.shared_file}
    line_sums = {form: 0 for form, path in shared.items() if path.is_file()}
    for result in _results(stored):
        for form in line_sums:
            line_sums[form] += sum(map(hash, renderer.content(result, form).splitlines()))
        for form in (*_TEXTS, "json"):
            names = spellings(result.record["id"], f".{form}")
            for path in filter(Path.is_file, (folder / form / name for name in names)):
                content = path.read_bytes()
                is_same = content == renderer.content(result, form)
                if is_same or is_old(path) and _has_same_words(content, form, result):
                    yield path
    for form, expected in line_sums.items():
        if sum(map(hash, shared[form].read_bytes().splitlines())) == expected:
            yield shared[form]


def _results(path: Path) -> Iterator[Result]:
    with open(path, "rb") as lines:
        for line in lines:
            with suppress(ValueError, TypeError):  # a killed run's last line is torn
                result = Result(dict(json.loads(line)))
                if result.record.keys() >= {"id", "text", "words"}:
                    yield result


def _has_same_words(content: bytes, form: str, result: Result) -> bool:
    """Whether a file has the result's words and marks, however they are divided."""
    text, words = content.decode(errors="replace"), result.readable_words()
    expected = " ".join(word.word for word in words)
    if form == "txt":
        names = {one_line(word.speaker) for word in words if word.speaker}
        text = re.sub(f"(?m)^({'|'.join(map(re.escape, names))}): ", "", text)
    else:
        text = _CUE_HEAD.sub("", text)
        text = html.unescape(text) if form == "vtt" else text
        expected = expected.translate(INERT_IN_SRT) if form == "srt" else expected
    return Counter(text.split()) == Counter(expected.split())
