"""The totals of a run."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lvcsr import __version__
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.progress import clock
from lvcsr.model.languages import language_name
from lvcsr.model.names import bundled_names
from lvcsr.textfiles import read_text

FORMAT_VERSION = 1
# Read speech and talk lie on either side of the first. A sentence or two vary more widely.
_LOW_CONFIDENCE, _LOW_IN_FEW_WORDS, _FEW_WORDS = 0.75, 0.5, 30


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What a run did. All but `wall_seconds` and `workers` include the results that it reused."""

    utterances: int
    failed: int
    rejected: int
    words: int
    mean_confidence: float | None = None  # of those words
    languages: Mapping[str, int] = field(default_factory=dict)  # utterances with words, most first
    audio_seconds: float  # of the utterances that did not fail
    reused_seconds: float  # of audio that an earlier run had decoded
    wall_seconds: float
    workers: int
    statistics: Mapping[str, Mapping[str, float]]  # by section, then item

    def as_json(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The content of summary.json."""
        totals = {name: value for name, value in vars(self).items() if name != "statistics"}
        head = {"format_version": FORMAT_VERSION, "lvcsr": __version__, "settings": settings}
        return {**head, **totals, **self.statistics}

    def __str__(self) -> str:
        parts = [
            f"{self.utterances - self.failed:,} of {self.utterances:,} transcribed",
            f"{self.words:,} words",
            f"{clock(self.audio_seconds)} of audio in {clock(self.wall_seconds)}",
        ]
        if self.reused_seconds:
            parts.append(f"{clock(self.reused_seconds)} of it from an earlier run")
        elif self.audio_seconds and self.wall_seconds:
            parts.append(f"{self.audio_seconds / self.wall_seconds:.1f}x real time")
        if "share" in (escalation := self.statistics.get("escalation", {})):
            parts.append(f"{escalation['share']:.0%} of the speech escalated")
        if len(self.languages) > 1:
            parts += [
                f"{count:,} in {language_name(code)}" for code, count in self.languages.items()
            ]
        parts += [f"{self.rejected:,} rejected"] if self.rejected else []
        parts += [f"{self.failed:,} failed"] if self.failed else []
        return ", ".join(parts)


def run_language(folder: Path) -> str | None:
    """The language that a run folder's summary names."""
    if not (folder / "summary.json").is_file():
        return None
    try:
        summary = json.loads(read_text(folder / "summary.json"))
        commonest = next(iter(summary.get("languages", ())), None)
        language = commonest or summary.get("language") or summary["settings"]["language"]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    return language if isinstance(language, str) else None


def model_advice(summary: Summary, model: str) -> str | None:
    """A line that names the stronger model, after a run in which `en` or `fr` was unsure."""
    stronger, mean = f"{model}-base", summary.mean_confidence
    low = _LOW_IN_FEW_WORDS if summary.words < _FEW_WORDS else _LOW_CONFIDENCE
    if mean is None or mean >= low or stronger not in bundled_names():
        return None
    return (
        f"The mean confidence is low ({mean:.2f}), so many words may be wrong. "
        f"Try --model {stronger}, which makes fewer errors on most recordings."
    )


def exit_status(summary: Summary) -> int:
    return 2 if summary.failed == summary.utterances else 1 if summary.failed else 0


class Totals:
    """Adds up results as they come."""

    def __init__(self) -> None:
        self.reused_seconds = self._audio_seconds = 0.0
        self._counts = dict.fromkeys(("utterances", "failed", "rejected", "words"), 0)
        self._confidence = 0  # in whole ten-thousandths, so that the order of adding is no matter
        self._languages = Counter[str]()
        self._statistics: dict[str, float] = defaultdict(float)

    def add(self, result: Result, seconds: float) -> None:
        self._counts["utterances"] += 1
        if result.error:
            self._counts["failed"] += 1
            return
        self._counts["rejected"] += result.record["rejected"]
        self._counts["words"] += len(result.record["words"])
        self._confidence += sum(round(word["confidence"] * 1e4) for word in result.record["words"])
        self._audio_seconds += seconds
        if result.record["words"] and "language" in result.record:
            self._languages[result.record["language"]] += 1
        for name, value in result.statistics.items():
            self._statistics[name] += value

    def summary(self, wall_seconds: float, workers: int) -> Summary:
        sections: dict[str, dict[str, float]] = defaultdict(dict)
        for name, value in self._statistics.items():
            section, _, item = name.partition(".")
            sections[section][item] = int(value) if value.is_integer() else round(value, 4)
        if offered := sections.get("escalation", {}).get("offered_seconds"):
            sections["escalation"]["share"] = round(sections["escalation"]["seconds"] / offered, 4)
        words = self._counts["words"]
        return Summary(
            **self._counts,
            mean_confidence=round(self._confidence / words / 1e4, 4) if words else None,
            languages=dict(sorted(self._languages.items(), key=lambda item: (-item[1], item[0]))),
            audio_seconds=round(self._audio_seconds, 3),
            reused_seconds=round(self.reused_seconds, 3),
            wall_seconds=round(wall_seconds, 3),
            workers=workers,
            statistics=dict(sections),
        )
