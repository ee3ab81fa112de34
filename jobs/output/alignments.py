"""Alignments as CTM, as Praat TextGrid, and as the fields of a result."""

from collections.abc import Iterable, Iterator
from typing import Any

from lvcsr.aligning.result import AlignedText, Interval, Mismatch
from lvcsr.aligning.timing import TimedText
from lvcsr.jobs.output.results import Result, layout_record, word_record
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.output.document import Document
from lvcsr.output.nist import format_ctm
from lvcsr.output.passages import text_of
from lvcsr.transcript import Word
from lvcsr.utterance import Utterance


def text_fields(text: TimedText, language: str | None) -> dict[str, Any]:
    """A person's text under the keys of results.jsonl."""
    unaligned = [
        {
            "start": round(each.start, 3),
            "end": round(each.end, 3),
            "kind": each.kind,
            "words": " ".join(each.words),
        }
        for each in text.unaligned
    ]
    return {
        "text": " ".join(word.word for word in text.words),
        "words": list(map(word_record, text.words)),
        "written": text_of(text.written_words, orthography(language)),
        "written_words": list(map(word_record, text.written_words)),
        "layout": layout_record(text.layout),
        "unaligned": unaligned,
    }


def stored_mismatches(result: Result) -> list[Mismatch]:
    return [
        Mismatch(x["start"], x["end"], tuple(x["words"].split()), x["kind"] != "not-spoken")
        for x in result.record.get("unaligned", ())
    ]


def format_intervals(utterance: Utterance, intervals: Iterable[Interval]) -> str:
    """CTM lines without confidences."""
    words = [Word(label, start, end, 0.0) for start, end, label in intervals]
    document = Document(name=utterance.id, words=words, channel=utterance.channel)
    return format_ctm(document, with_confidences=False)


def format_textgrid(aligned: AlignedText) -> str:
    """Praat's long text format, with tiers of words, of phones, and of what did not align."""
    unaligned = [
        Interval(each.start, each.end, f"{each.kind}: {' '.join(each.words)}".rstrip(": "))
        for each in aligned.mismatches()
    ]
    tiers = {"words": aligned.words, "phones": aligned.phones, "unaligned": unaligned}
    span = [f"xmin = {_time(aligned.start)}", f"xmax = {_time(aligned.end)}"]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *span]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, labelled) in enumerate(tiers.items(), 1):
        intervals = list(_without_holes(labelled, aligned.start, aligned.end))
        head = 'class = "IntervalTier"', f'name = "{name}"', *span
        lines += [f"    item [{number}]:", *(f"        {line}" for line in head)]
        lines.append(f"        intervals: size = {len(intervals)}")
        for place, (start, end, label) in enumerate(intervals, 1):
            text = label.replace('"', '""')
            body = f"xmin = {_time(start)}", f"xmax = {_time(end)}", f'text = "{text}"'
            lines += [f"        intervals [{place}]:", *(f"            {line}" for line in body)]
    return "\n".join(lines) + "\n"


def _without_holes(intervals: Iterable[Interval], start: float, end: float) -> Iterator[Interval]:
    """A tier covers all of its time, and none of its intervals may last no time."""
    now, end = _time(start), _time(end)
    for interval in intervals:
        first = max(_time(min(interval.start, end - 0.001)), now)
        # Words that were skipped in mid-sentence take no time, but must still be seen.
        last = min(max(_time(interval.end), _time(first + 0.001)), end)
        if last > first:
            yield from [Interval(now, first, "")] if first > now else []
            yield Interval(first, last, interval.label)
            now = last
    if end > now:
        yield Interval(now, end, "")


def _time(seconds: float) -> float:
    return round(seconds, 4)
