"""Alignments as CTM, as Praat TextGrid, and as the fields of a result."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from lvcsr.aligning.result import AlignedText, Interval, Mismatch
from lvcsr.aligning.timing import TimedText
from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.corpus.fields import is_media
from lvcsr.jobs.corpus.manifest import read_manifest
from lvcsr.jobs.corpus.sidecars import TEXT_SUFFIXES, read_sidecar
from lvcsr.jobs.output.results import Result, layout_record, word_record
from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.output.document import Document
from lvcsr.output.nist import format_ctm
from lvcsr.output.passages import text_of
from lvcsr.transcript import Word
from lvcsr.utterance import Utterance


def read_spoken(
    inputs: Sequence[str], language: str, allow_commands: bool, channel: int | None = None
) -> list[tuple[Utterance, list[str]]]:
    """Each utterance and its words: from a corpus, `RECORDING TEXT`, or a file beside the audio.

    `channel` is for the utterances to which their corpus gives none.
    """
    if "-" in inputs:
        raise InputError("standard input cannot be aligned. Save it as a file, and name that.")
    corpus = _read_pair(inputs[0], inputs[1], allow_commands) if len(inputs) == 2 else []
    corpus = corpus or read_corpus(inputs, allow_commands=allow_commands)
    spoken = [
        (replace(each, channel=each.channel or channel), spoken_words(each.text, language))
        for each in corpus
    ]
    if not any(words for _, words in spoken):
        raise InputError(
            "no recording has a text. Give a recording and its text or subtitles, put talk.txt "
            "beside talk.wav, or give a manifest with a `text` column."
        )
    return spoken


def _read_pair(recording: str, text: str, allow_commands: bool) -> list[Utterance]:
    """The one utterance of `RECORDING TEXT`, or none if the two inputs are something else."""
    first, last = Path(recording), Path(text)
    if first.suffix.lower() in TEXT_SUFFIXES and is_media(last.name):
        try:
            next(read_manifest(first), None)
        except InputError as error:
            raise InputError(
                f"give the recording before its text. As a manifest, {error}"
            ) from None
    if last.suffix.lower() not in TEXT_SUFFIXES:
        return []
    corpus = read_corpus(recording, allow_commands=allow_commands, texts=False)
    if [each.audio for each in corpus] != [first.absolute()]:
        return []
    if not any(map(str.isalnum, words := read_sidecar(last))):
        raise InputError(f"{last} holds no words. Give the text that is read in {first}.")
    return [replace(corpus[0], text=words)]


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
