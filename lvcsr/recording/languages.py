"""The language of a recording, and its warnings, from those of its pieces."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from math import ceil

from lvcsr.transcript import Transcript

OTHER_LANGUAGE = "the speech is "  # how a warning starts that names another language
MOST_STRETCHES = 5  # whose times such a warning gives


def main_language(parts: Sequence[Transcript]) -> tuple[str | None, float | None]:
    """Return the language that is spoken longest, and its mean probability where it was found."""
    seconds: dict[str | None, float] = defaultdict(float)
    for part in parts:
        seconds[part.language] += _spoken_seconds(part)
    language = max(seconds, key=seconds.__getitem__, default=None)
    found = [
        (part.language_probability, _spoken_seconds(part))
        for part in parts
        if part.language == language and part.language_probability is not None
    ]
    if not (total := sum(weight for _, weight in found)):
        return language, None
    return language, round(sum(chance * weight for chance, weight in found) / total, 4)


def joined_warnings(pieces: Sequence[tuple[float, Transcript]]) -> tuple[str, ...]:
    """Return each warning once. One that names another language also says where that is."""
    warnings = dict.fromkeys(warning for _, part in pieces for warning in part.warnings)
    spoken = [(offset, part) for offset, part in pieces if part.words]
    return tuple(
        _with_times(warning, spoken) if warning.startswith(OTHER_LANGUAGE) else warning
        for warning in warnings
    )


def _with_times(warning: str, pieces: Sequence[tuple[float, Transcript]]) -> str:
    runs = [list(run) for has, run in groupby(pieces, lambda p: warning in p[1].warnings) if has]
    if sum(map(len, runs)) in (0, len(pieces)):
        return warning
    stretches = [
        f"{_clock(start + first.words[0].start)} to {_clock(ceil(end + last.words[-1].end))}"
        for (start, first), (end, last) in ((run[0], run[-1]) for run in runs[:MOST_STRETCHES])
    ]
    more = " and later" * (len(runs) > MOST_STRETCHES)
    return f"from {', '.join(stretches)}{more}, {warning}"


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def _spoken_seconds(transcript: Transcript) -> float:
    return sum(word.end - word.start for word in transcript.words)
