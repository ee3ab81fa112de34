"""The results of a recording's parts, put together on that recording's clock."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

from lvcsr.jobs.output.cues import MIN_CUE_SECONDS
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.output.writers import format_ctm
from lvcsr.transcript import Word

FOLDER = "by-recording"


def recording_of(record: dict[str, Any]) -> str:
    return record.get("recording", record["id"])


def ctm_key(name: str) -> str:
    """sclite wants recordings in the order of their names as the file spells them."""
    return format_ctm(name, [Word("", 0.0, 0.0, 0.0)]).partition(" ")[0]


def on_recording_clock(result: Result) -> Result:
    offset = result.record.get("offset", 0.0)
    record: dict[str, Any] = result.record | {"id": recording_of(result.record)}
    for key in record.keys() & {"words", "written_words"}:
        record[key] = [
            word | {edge: round(word[edge] + offset, 3) for edge in ("start", "end")}
            for word in record[key]
        ]
    return Result(record)


def joint_result(parts: Iterable[Result]) -> Result:
    """The words of all the parts. Who says a part is known from the corpus, or by its channel."""
    words: list[dict[str, Any]] = []
    written: list[dict[str, Any]] = []
    is_written = False
    for part in sorted(parts, key=lambda part: part.record.get("offset", 0.0)):
        record = on_recording_clock(part).record
        speaker = record.get("speaker") or "channel" in record and f"channel {record['channel']}"
        label = {"speaker": speaker} if speaker else {}
        words += [label | word for word in record["words"]]
        written += [label | word for word in record.get("written_words") or record["words"]]
        is_written |= part.is_written
    whole = {"id": record["id"], "words": words, "written_words": written if is_written else []}
    return Result(whole)


def joint_ctm(parts: Iterable[Result], render: Callable[[Result], str]) -> str:
    """One recording's lines, by channel and time."""

    def place(line: str) -> tuple[str, float]:
        _, channel, start, _ = line.split(" ", 3)
        return channel, float(start)

    lines = (line for part in parts for line in render(on_recording_clock(part)).split("\n")[:-1])
    return "".join(f"{line}\n" for line in sorted(lines, key=place))


def joint_subtitles(parts: Sequence[Result], form: str, render: Callable[[Result], str]) -> str:
    """SubRip or WebVTT. Each part keeps its own cues, so that none mixes two speakers' words."""
    cues = []
    for part in parts:
        for block in render(on_recording_clock(part)).split("\n\n"):
            timing, _, text = (block.partition("\n")[2] if form == "srt" else block).partition("\n")
            if " --> " in timing:
                cues.append([*timing.split(" --> "), text])
    cues.sort(key=lambda cue: _seconds(cue[0]))
    for cue, following in pairwise(cues):
        start, end, due = map(_seconds, (cue[0], cue[1], following[0]))
        # A short cue was prolonged without knowing of the next part. Longer ones truly overlap.
        if start + MIN_CUE_SECONDS / 4 < due < end <= start + MIN_CUE_SECONDS + 0.002:
            cue[1] = following[0]
    blocks = (f"{start} --> {end}\n{text}\n\n" for start, end, text in cues)
    if form == "srt":
        return "".join(f"{number}\n{block}" for number, block in enumerate(blocks, 1))
    return "WEBVTT\n\n" + "".join(blocks)


def _seconds(clock: str) -> float:
    hours, minutes, seconds = map(float, clock.replace(",", ".").split(":"))
    return 3600 * hours + 60 * minutes + seconds
