"""The hits as one HTML page, by term. It can be read and printed without its script.

A slider hides the lower scores. The recordings are looked for as a transcript's page does.
"""

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path

from lvcsr.jobs.progress import clock
from lvcsr.jobs.spotting import report
from lvcsr.jobs.spotting.runs import StoredRun
from lvcsr.jobs.spotting.search import Spotting
from lvcsr.output.page import asset, audio_links, filled
from lvcsr.spotting.hits import Hit
from lvcsr.textfiles import write_text
from lvcsr.transcript import Word

CONTEXT_WORDS = 6  # on each side of a hit


def write_page(path: Path, found: Spotting, runs: Sequence[StoredRun]) -> None:
    hits_in = defaultdict(list)
    for hit in found.hits:
        hits_in[hit.id].append(hit)
    links: dict[Path, int] = {}
    rows = defaultdict(list)
    for entry in (entry for run in runs for entry in run.entries() if entry.id in hits_in):
        number = links.setdefault(entry.audio, len(links)) if entry.audio else None
        middles = [(word.start + word.end) / 2 for word in entry.words]
        for hit in hits_in[entry.id]:
            context = _context(hit, entry.words, middles)
            rows[hit.term].append((-hit.score, _row(hit, context, number, entry.offset)))
    page = filled(
        __package__,
        facts=escape(report.summary(found)),
        hits="\n".join(_sections(found, rows)),
        links=escape(json.dumps([audio_links(audio, path.absolute().parent) for audio in links])),
        style=asset("page.css") + asset("page.css", __package__),
    )
    write_text(path, page)


def _sections(found: Spotting, rows: Mapping[str, list[tuple[float, str]]]) -> Iterator[str]:
    if found.evaluation:
        figures = report.figures(found.evaluation)
        yield f"<dl>{''.join(f'<dt>{k}</dt><dd>{escape(v)}</dd>' for k, v in figures)}</dl>"
    for term in filter(rows.__contains__, found.terms):
        yield f"<article><h2>{escape(term)}</h2>"
        yield from (row for _, row in sorted(rows[term], key=lambda pair: pair[0]))
        yield "</article>"
    absent = [term for term in found.terms if term not in rows]
    for label, names in ("Not found", absent), ("Could not be searched", found.failed):
        if names:
            yield f"<aside><b>{label}:</b> {escape(', '.join(names))}</aside>"


def _context(hit: Hit, words: Sequence[Word], middles: Sequence[float]) -> str:
    """What the transcript has there, which need not be the term."""
    first, stop = bisect_left(middles, hit.start), bisect_left(middles, hit.end)
    parts = words[max(first - CONTEXT_WORDS, 0) : first], words[first:stop]
    before, within, after = (
        escape(" ".join(word.word for word in part))
        for part in (*parts, words[stop : stop + CONTEXT_WORDS])
    )
    return f"{before} <mark>{within or '…'}</mark> {after}"


def _row(hit: Hit, context: str, audio: int | None, offset: float) -> str:
    times = f'data-start="{offset + hit.start:.2f}" data-end="{offset + hit.end:.2f}"'
    source = "" if audio is None else f' data-audio="{audio}"'
    return (
        f'<button type="button" class="hit" {times} data-score="{hit.score}"{source}>'
        f"<b>{hit.score:.2f}</b><span>{context}</span>"
        f"<small>{escape(hit.id)} · {clock(int(hit.start)).removeprefix('0:')}</small></button>"
    )
