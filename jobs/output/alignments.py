"""Known texts for recordings, and their alignments as CTM and Praat TextGrid."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from lvcsr.aligning.result import AlignedText, Interval
from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.corpus.folders import AUDIO_SUFFIXES
from lvcsr.jobs.corpus.manifest import read_manifest
from lvcsr.jobs.output.writers import format_ctm
from lvcsr.lm.normalize import spoken_words
from lvcsr.textfiles import read_blocks
from lvcsr.transcript import Word
from lvcsr.utterance import Utterance

TEXT_SUFFIXES = (".txt", ".lab", ".TXT", ".LAB")
MAX_TEXT_CHARACTERS = 3_000_000


def read_spoken(
    inputs: Sequence[str], language: str, allow_commands: bool
) -> list[tuple[Utterance, list[str]]]:
    """Each utterance and its words: from a corpus, `RECORDING TEXT`, or a file beside the audio."""
    first, last = Path(inputs[0]), Path(inputs[-1])
    if first.suffix in TEXT_SUFFIXES and last.suffix.lower() in AUDIO_SUFFIXES:
        try:
            next(read_manifest(first), None)
        except InputError as error:
            raise InputError(
                f"give the recording before its text. As a manifest, {error}"
            ) from None
    if len(inputs) == 2 and last.suffix in TEXT_SUFFIXES:
        corpus = read_corpus(first, allow_commands=allow_commands)
        if [utterance.audio for utterance in corpus] == [first.absolute()]:
            if not (words := _read_words(last, language)):
                raise InputError(f"{last} holds no words. Give the text that is read in {first}.")
            return [(corpus[0], words)]
    corpus = read_corpus(inputs, allow_commands=allow_commands)
    spoken = [(utterance, _words_of(utterance, language)) for utterance in corpus]
    if not any(words for _, words in spoken):
        raise InputError(
            "no recording has a text. Give a recording and a .txt file, put talk.txt beside "
            "talk.wav, or give a manifest with a `text` column."
        )
    return spoken


def _words_of(utterance: Utterance, language: str) -> list[str]:
    whole = utterance.start == 0 and utterance.end is None
    if not utterance.text and whole and isinstance(utterance.audio, Path):
        for path in map(utterance.audio.with_suffix, TEXT_SUFFIXES):
            if path.is_file():
                return _read_words(path, language)
    return spoken_words(utterance.text, language)


def _read_words(path: Path, language: str) -> list[str]:
    text = ""
    for block in read_blocks(path):
        text += block
        if len(text) > MAX_TEXT_CHARACTERS:
            raise InputError(
                f"{path} has over {MAX_TEXT_CHARACTERS:,} characters. Give the part that is read."
            )
    return spoken_words(text, language)


def format_intervals(utterance_id: str, intervals: Iterable[Interval]) -> str:
    """CTM lines without confidences."""
    words = [Word(label, start, end, 0.0) for start, end, label in intervals]
    lines = format_ctm(utterance_id, words).splitlines()
    return "".join(line.rpartition(" ")[0] + "\n" for line in lines)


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
