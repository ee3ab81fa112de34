"""From the results of a run to clips, with an account of the time that each filter takes."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lvcsr.audio.pipes import Source
from lvcsr.errors import InputError
from lvcsr.jobs.corpus.ids import SeenNames
from lvcsr.jobs.exporting.cutting import Cut, Cutter, Span
from lvcsr.jobs.exporting.runs import Transcribed
from lvcsr.jobs.output.names import folded
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.output.passages import text_of
from lvcsr.words import Word

# What becomes of a run's audio, in the order in which the filters apply.
FATES = ("pauses", "rejected", "unaligned", "too_short", "too_long", "unsure", "failed", "kept")
# The product of the words' confidences ranks clips well. But it is too low where errors come in
# bursts, and too high where all words look sure, since it knows nothing of missing words. This
# scale and power of its logarithm were fitted on talk: see benchmarks/exporting.py.
DOUBT_SCALE, DOUBT_POWER = 1.2, 0.62
_BELIEVED_SECONDS = 2.0  # of corrected words that could not be found, and have guessed times
_MAX_NAME_BYTES = 80  # with a time and a suffix, it fits a plain tar header
_LOCAL_LABEL = re.compile(r"(speaker|channel)-\d+")  # another person in each recording


@dataclass(frozen=True)
class Filters:
    min_seconds: float = 2.0
    max_seconds: float = 20.0
    min_confidence: float = 0.0

    def __post_init__(self) -> None:
        if self.min_seconds >= self.max_seconds:
            raise InputError(
                f"--min-seconds {self.min_seconds:g} is not below --max-seconds "
                f"{self.max_seconds:g}. Change one of them."
            )


class Clip(NamedTuple):
    id: str  # safe as a file's name, and as a key of Kaldi or WebDataset
    text: str  # as spoken
    written: str
    speaker: str | None
    language: str | None
    confidence: float  # the probability that every word is right
    source_id: str  # the id of the result that it was cut from
    audio: Source
    start: float  # seconds into `audio`
    end: float
    channel: int | None
    expected_seconds: float | None  # of the whole of `audio`, if the run knew that

    @property
    def seconds(self) -> float:
        return round(self.end - self.start, 3)

    def fields(self) -> dict[str, Any]:
        """What every layout says of a clip."""
        return {
            "id": self.id,
            "duration": self.seconds,
            "text": self.text,
            "written": self.written,
            "speaker": self.speaker,
            "language": self.language,
            "confidence": self.confidence,
            "source": str(self.audio).encode(errors="backslashreplace").decode(),
            "source_id": self.source_id,
            "source_start": self.start,
            "source_end": self.end,
            "source_channel": self.channel,
        }


class SafeNames:
    """Names of letters, digits and the `allowed` signs, which stay distinct if case is ignored."""

    def __init__(self, allowed: str) -> None:
        self._unsafe, self._seen = re.compile(rf"[^\w{re.escape(allowed)}]+"), SeenNames()

    def new(self, name: str) -> str:
        """Ask only once for each name."""
        safe = self._unsafe.sub("_", name).encode()[-_MAX_NAME_BYTES:].decode(errors="ignore")
        while not self._seen.add(folded(safe)):
            safe += "_" + hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
        return safe


class ClipMaker:
    """Cuts one result after another. `seconds` adds up the audio by its fate."""

    def __init__(self, filters: Filters) -> None:
        self._filters, self._names = filters, SafeNames("-")
        self.seconds = dict.fromkeys(FATES, 0.0)

    def clips(self, source: Transcribed) -> Iterator[Clip]:
        """The clips that pass the filters. The caller counts them as kept or as failed."""
        record, rules = source.result.record, orthography(source.language)
        cutter = Cutter(rules, self._filters.min_seconds, self._filters.max_seconds)
        avoided = list(_avoided_spans(record))
        is_given = "unaligned" in record or record.get("revised") == "text"
        name, sides = self._names.new(record["id"]), _by_channel(source)
        for channel, (tokens, words) in sides.items():
            cuts = cutter.cuts(tokens, words, source.seconds, avoided)
            rest = max(0.0, source.seconds - sum(cut.seconds for cut in cuts))
            untold = min(rest, _seconds_outside(avoided, cuts))  # speech that the text lacks
            self.seconds["unaligned"] += untold
            self.seconds["pauses"] += rest - untold
            for cut in cuts:
                confidence = clip_confidence(cut.words, is_given)
                if fate := self._fate(cut, confidence, record.get("rejected", False), avoided):
                    self.seconds[fate] += cut.seconds
                    continue
                side = f"-ch{channel}" if len(sides) > 1 else ""
                yield Clip(
                    id=f"{name}{side}-{round(cut.start * 1000):08d}",
                    text=" ".join(word.word for word in cut.words),
                    written=text_of(cut.tokens, rules),
                    speaker=_speaker_of(cut, record),
                    language=source.language,
                    confidence=confidence,
                    source_id=record["id"],
                    audio=source.audio,
                    start=round(source.offset + cut.start, 3),
                    end=round(source.offset + cut.end, 3),
                    channel=channel or source.channel,
                    expected_seconds=record.get("duration") if source.is_whole else None,
                )

    def _fate(
        self, cut: Cut, confidence: float, is_rejected: bool, avoided: Sequence[Span]
    ) -> str | None:
        """The first filter that takes the cut."""
        reasons = {
            "rejected": is_rejected,
            "unaligned": not cut.words or cut.touches(avoided),
            "too_short": cut.seconds < max(self._filters.min_seconds, 0.01),
            "too_long": cut.seconds > self._filters.max_seconds,
            "unsure": confidence < self._filters.min_confidence,
        }
        return next((fate for fate, applies in reasons.items() if applies), None)


def clip_confidence(words: Sequence[Word], is_given: bool) -> float:
    """The probability that all these words are right, and that none is missing among them.

    A text that a person has `given` is taken to lack no word that alignment did not notice.
    """
    product = math.prod(word.confidence for word in words)
    if is_given or not 0 < product < 1:
        return round(product, 4)
    return round(math.exp(-DOUBT_SCALE * (-math.log(product)) ** DOUBT_POWER), 4)


def _avoided_spans(record: dict[str, Any]) -> Iterator[Span]:
    """Where text and audio disagree. A person is believed about a few words that were replaced."""
    for each in record.get("unaligned", ()):
        is_brief = (
            each.get("kind") == "different" and each["end"] - each["start"] <= _BELIEVED_SECONDS
        )
        if not (is_brief and record.get("revised") == "text"):
            yield each["start"], each["end"]


def _seconds_outside(spans: Sequence[Span], cuts: Sequence[Cut]) -> float:
    shared = (min(end, cut.end) - max(start, cut.start) for start, end in spans for cut in cuts)
    return max(0.0, sum(end - start for start, end in spans) - sum(s for s in shared if s > 0))


def _by_channel(source: Transcribed) -> dict[int | None, tuple[list[Word], list[Word]]]:
    """The written tokens and the spoken words of each channel that was transcribed apart."""
    tokens, words = defaultdict(list), defaultdict(list)
    for token in source.result.written_words():
        tokens[token.channel].append(token)
    for word in source.result.words():
        words[word.channel].append(word)
    return {side: (tokens.get(side, words[side]), words[side]) for side in [*words] or [None]}


def _speaker_of(cut: Cut, record: dict[str, Any]) -> str | None:
    label = cut.tokens[0].speaker
    if label and _LOCAL_LABEL.fullmatch(label):
        return f"{record['id']}/{label}"
    return label or record.get("speaker")
