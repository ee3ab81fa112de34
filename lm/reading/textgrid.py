"""The transcript in a Praat TextGrid, in its long or its short text form.

The tiers named for sentences or a transcript are read, or else those for words, or else all but
phones and notes.
"""

import logging
import re
from collections.abc import Iterator

from lvcsr.errors import InputError

logger = logging.getLogger(__name__)

Interval = tuple[float, float, str]  # start and end in seconds, and the label
Tier = tuple[str, list[Interval]]

# Praat reads only strings and free-standing numbers. The rest is commentary for people.
_TOKEN = re.compile(r'"((?:[^"]++|"")*+)"|![^\n]*+|([^\s"=]++)')
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d{1,2})?")
# Tiers by name, best first: a file may hold the same speech in several of them.
_TRANSCRIPT_TIERS = (
    re.compile(r"(?i)(?<![a-z])(?:utterances?|sentences?|transcript(?:ion)?s?|text|phrases?)$"),
    re.compile(r"(?i)(?<![a-z])(?:words?|mots?|ort|ortho[a-z]*|tokens?)(?![a-z])"),
)
_OTHER_TIER = re.compile(
    r"(?i)(?<![a-z])(?:phon[a-z]*|syll[a-z]*|mau|kan|ipa|sampa|tones?|pos|gloss|translation"
    r"|comments?|notes?|noises?|events?|speakers|unaligned)(?![a-z])"
)
_SILENCE = {"", "sil", "sp", "spn", "<eps>", "<sil>", "<p:>", "#", "_"}


def transcript_tiers(text: str, name: str) -> list[Tier]:
    """The interval tiers that hold what was said, without their silences."""
    tiers = [tier for tier in _tiers(text, name) if tier[1]]
    chosen = [tier for tier in tiers if not _OTHER_TIER.search(tier[0])]
    for pattern in _TRANSCRIPT_TIERS:
        if named := [tier for tier in chosen if pattern.search(tier[0])]:
            if others := [label for label, _ in chosen if not pattern.search(label)]:
                logger.info("%s: tiers not read: %s", name, ", ".join(others[:20]))
            return named
    if tiers and not chosen:
        raise InputError(f"{name} has no tier of words or sentences. Name that tier `words`.")
    return chosen


def _tiers(text: str, name: str) -> Iterator[Tier]:
    tokens = (t for t in _TOKEN.finditer(text) if t[1] is not None or _NUMBER.fullmatch(t[2] or ""))

    def take(group: int) -> str:
        token = next(tokens, None)
        if token is None or token[group] is None:
            line = text.count("\n", 0, token.start() if token else -1) + 1
            raise InputError(
                f"{name}, line {line}: the TextGrid is damaged or cut short. "
                "Save it again from Praat, as a text file."
            )
        return token[group]

    def string() -> str:
        return take(1).replace('""', '"')

    def number() -> float:
        return min(float(take(2)), 1e12)

    string(), string(), number(), number()  # the file's type and class, and its span
    for _ in range(0 if "<absent>" in text[:300] else int(number())):
        kind, label, _, _, count = string(), string(), number(), number(), int(number())
        if kind == "IntervalTier":
            intervals = [(number(), number(), string().strip()) for _ in range(count)]
            yield label, [each for each in intervals if each[2] not in _SILENCE]
        else:
            for _ in range(count):
                number(), string()
