"""The columns of a manifest that choose part of a recording: its times and its channel."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from lvcsr.audio import SAMPLE_RATE, duration
from lvcsr.audio.reading import open_recording
from lvcsr.audio.samples import MAX_CHANNELS
from lvcsr.errors import AudioError, InputError
from lvcsr.jobs.corpus.fields import parse_seconds, parse_stretch
from lvcsr.storage.addresses import File

Note = Callable[[str], object]  # is told what was not used, or was guessed
Stretch = tuple[float, float | None]

_ROLES = {
    **dict.fromkeys(("start", "begin", "onset", "offset"), "start"),
    **dict.fromkeys(("end", "stop"), "end"),
    **dict.fromkeys(("duration", "dur", "length"), "duration"),
}
_SAMPLES = 0.0  # as a unit, whose length depends on the file
_UNITS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds", "hhmmss", "mmss"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 0.001),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("sample", "samples"), _SAMPLES),
}
_TIME_HEADING = re.compile(
    rf"(?:segment|seg|utterance|utt|clip|time|t)?({'|'.join(_ROLES)})"
    rf"(?:timestamp|timecode|time)?(?:in)?({'|'.join(_UNITS)})"
)
_CHANNEL_HEADING = re.compile(r"(?:audio)?(?:channel|chan|ch)(?:id|no|number|index|selector)?|side")
_ALIKE = re.compile(
    r"(?<![a-z])(?:start|begin|onset|offset|stop|duration|time|channel|début|durée"
    r"|(?:end(?:ing|s)?|dur|chan|track|fin|canal|ms|sec|seconds|[tx](?:min|max|[012]))(?![a-z]))"
    r"|^(?:from|to|in|out|[se]time)(?![a-z_])"
)
_PROVENANCE = ("source_start", "source_end", "source_channel")  # where an export cut a clip
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?!\d)")
_GROUPED = re.compile(r"\d{1,3}(?:[, \u00a0\u202f]\d{3})++")
_SIDES = {"a": 1, "b": 2, "l": 1, "r": 2, "left": 1, "right": 2}
_ALL_CHANNELS = {"", "mono", "stereo", "mix", "mixed", "both", "all", "average"}


class Entry(NamedTuple):
    where: str
    audio: File
    cells: Mapping[str, str]  # those that are not empty, under headings that `may_select`


class Time(NamedTuple):
    """What the heading of a column of times says."""

    word: str
    unit: float  # seconds


@lru_cache(1000)
def may_select(heading: str) -> bool:
    """Whether a plain heading looks like a time or a channel."""
    is_alike = _ALIKE.search(heading) and heading not in _PROVENANCE
    return bool(_time_of(heading) or is_channel(heading) or is_alike)


class Selection:
    """Each row's stretch and channel. The whole table decides what its columns mean."""

    def __init__(
        self,
        entries: Sequence[Entry],
        name: File,
        speechbrain: bool,
        note: Note,
        allow_addresses: bool,
    ) -> None:
        self._entries, self._name, self._note = entries, name, note
        first_cells = {h: cell for entry in reversed(entries) for h, cell in entry.cells.items()}
        self._unused = set(first_cells)
        self._rate = cache(partial(_rate_of, allow_addresses=allow_addresses))
        self._length = partial(_length_of, allow_addresses=allow_addresses)
        self._rows_of = Counter(entry.audio for entry in entries)
        self._times = {
            heading: time
            for heading, cell in first_cells.items()
            if (time := _time_of(heading)) and not _DATE.match(cell)
        }
        self._has_onset = any(time.word == "onset" for time in self._times.values())
        self.stretches = self._checked([self._stretch(entry) for entry in entries], speechbrain)
        self.channels = self._channels()
        self._report()

    def _stretch(self, entry: Entry) -> Stretch:
        found: dict[str, str] = {}
        for heading in sorted(entry.cells, key=lambda h: (h != "offset", len(h), h)):
            if time := self._times.get(heading):
                is_end = time.word == "offset" and self._has_onset
                found.setdefault("end" if is_end else _ROLES[time.word], heading)
        # A duration alone only describes a file, unless other rows take other parts of it.
        if found.keys() == {"duration"} and self._rows_of[entry.audio] == 1:
            return 0.0, None
        self._unused.difference_update(found.values())
        if "end" in found:
            found.pop("duration", None)
        seconds = {role: self._in_seconds(entry, heading) for role, heading in found.items()}
        start, end = parse_stretch(seconds.get("start", ""), seconds.get("end", ""), entry.where)
        if seconds.get("duration", "-1") != "-1":
            length = parse_seconds(seconds["duration"], entry.where)
            end = start + length if length else None
        return start, end

    def _in_seconds(self, entry: Entry, heading: str) -> str:
        cell, unit = entry.cells[heading], self._times[heading].unit
        if unit == 1 or cell == "-1" or ":" in cell:
            return cell
        if unit < 1 and _GROUPED.fullmatch(cell):
            cell = re.sub(r"\D", "", cell)
        unit = 1 / self._rate(entry.audio) if unit == _SAMPLES else unit
        return f"{parse_seconds(cell, entry.where) * unit:.7f}"

    def _checked(self, stretches: list[Stretch], speechbrain: bool) -> list[Stretch]:
        """Compare the latest time with its recording, since few headings say what they count."""
        ends = [end or 0 for _, end in stretches]
        if not any(ends):
            return stretches
        row = max(range(len(ends)), key=ends.__getitem__)
        (start, _), end, entry = stretches[row], ends[row], self._entries[row]
        length = self._length(entry.audio)
        is_far_past = end > 10 * length + 1 if length else end >= SAMPLE_RATE / 2
        if is_far_past and speechbrain and all(float(each).is_integer() for each in ends):
            for heading in self._times.keys() & {"start", "stop"}:
                self._times[heading] = Time(heading, _SAMPLES)
            return [self._stretch(entry) for entry in self._entries]
        is_clip = length and start > 0.2 and abs(end - start - length) < 0.1
        if is_clip and len(self._rows_of) == len(self._entries):
            self._note(f"{self._name}: the times are not used: the files are already cut to them.")
            return [(0.0, None)] * len(stretches)
        if is_far_past and length:
            self._note(
                f"{entry.where}: the end, {end:g} s, is far past that of the recording, "
                f"{length:.1f} s. For other units, name the columns as `end_ms` or `end_sample`."
            )
        return stretches

    def _channels(self) -> list[int | None]:
        nothing: list[int | None] = [None] * len(self._entries)
        heading = min(filter(is_channel, self._unused), key=lambda h: (len(h), h), default="")
        cells = [entry.cells.get(heading, "").lower() for entry in self._entries]
        numbers = {cell: _channel_number(cell) for cell in set(cells) - _ALL_CHANNELS}
        wrong = [row for row, cell in enumerate(cells) if numbers.get(cell, 1) is None]
        if 2 * len(wrong) > sum(cell in numbers for cell in cells):  # such as a broadcaster
            return nothing
        if wrong:
            raise InputError(
                f"{self._entries[wrong[0]].where}: {cells[wrong[0]]!r} is not a channel. "
                f"Give a number from 1 to {MAX_CHANNELS}, A or B, or left or right."
            )
        self._unused.discard(heading)
        if 0 in numbers.values() or heading == "channel_selector":  # NeMo's
            self._note(f"{self._name}: `{heading}` is taken to count from 0.")
            numbers = {c: (n or 0) + (c not in _SIDES) for c, n in numbers.items()}
        return [numbers.get(cell) for cell in cells]

    def _report(self) -> None:
        lengths = {
            h for h, time in self._times.items() if _ROLES[time.word] == "duration"
        } & self._unused
        if lengths:
            self._note(
                f"{self._name}: `{min(lengths)}` is not used, and each file is read whole. "
                "To read a part, add `start`."
            )
        if others := sorted(self._unused - lengths):
            self._note(
                f"{self._name}: not used: {', '.join(f'`{h[:40]}`' for h in others[:20])}. Part of "
                "a recording is chosen by `start` and `end` in seconds, and `channel` from 1."
            )


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading)


def _time_of(heading: str) -> Time | None:
    match = _TIME_HEADING.fullmatch(_squeezed(heading))
    return match and Time(match[1], _UNITS[match[2]])


def is_channel(heading: str) -> bool:
    return bool(_CHANNEL_HEADING.fullmatch(_squeezed(heading)))


def _channel_number(cell: str) -> int | None:
    if match := re.fullmatch(r"(?:ch|channel)? ?(\d\d?)(?:[.,]0+)?", cell):
        return int(match[1]) if int(match[1]) <= MAX_CHANNELS else None
    return _SIDES.get(cell)


def _may_open(audio: File, allow_addresses: bool) -> bool:
    return audio.is_file() if isinstance(audio, Path) else allow_addresses


def _length_of(audio: File, allow_addresses: bool) -> float:
    """Seconds, or 0 for a file that will get its own error when it is read."""
    try:
        return duration(audio) if _may_open(audio, allow_addresses) else 0.0
    except (AudioError, OSError):
        return 0.0


def _rate_of(audio: File, allow_addresses: bool) -> int:
    try:
        if _may_open(audio, allow_addresses):
            with open_recording(audio) as decoder:
                return decoder.rate
    except (AudioError, OSError):
        pass
    return SAMPLE_RATE
