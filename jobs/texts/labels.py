"""Telling the "Ann:" that names a speaker from the words of a text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import NamedTuple

from lvcsr.aligning.manuscript import Block, bare
from lvcsr.output.passages import Words, one_line

_CLOCK = r"\d{1,3}:\d\d(?::\d\d)?(?:[.,]\d{1,3})?"
_TIME = rf"(?:\[{_CLOCK}\]|\({_CLOCK}\))"
_LEADING_TIME = re.compile(rf"\s*{_TIME}\s*")
_COLON = rf"\s?(?:{_TIME}\s?)?(?::(?:\s+|$|(?=[A-Z][a-z']))|：\s*)"
_LABEL = re.compile(rf"(\w[^:：;?!\"“”。，\n\[\]]{{0,49}}?){_COLON}")
_PARTICLES = frozenset("al bin da de del della den der di dos du el la le of the van von".split())  # noqa: SIM905
_HEADINGS = frozenset(
    "book chapter chapitre date note part scene subject title transcript warning".split()  # noqa: SIM905
)
_LONGEST_CASELESS = 12  # characters of a name in a script that has no capitals


class Labelled(NamedTuple):
    label: str  # "" where the text starts with nothing that could be one
    rest: str


def without_time(text: str) -> str:
    """A paragraph without the "[01:02]" before it."""
    return text[found.end() :] if (found := _LEADING_TIME.match(text)) else text


def starts_turn(line: str, speakers: Collection[str]) -> bool:
    """Whether a line starts with a time or a likely name, and so does not continue the last."""
    label = _split(line.strip(), speakers).label
    return bool(_LEADING_TIME.match(line)) or label in speakers or _is_like_a_name(label)


def with_speakers(
    blocks: Sequence[Block], speakers: Collection[str] = (), earlier: Words | None = None
) -> list[Block]:
    """Move each label into its block's `speaker`, where it holds until the next label.

    `earlier` is the text that was corrected, if there is one, and `speakers` are its speakers.
    A label that it shows to have been spoken stays text.
    """
    splits = [_split(without_time(block.text), speakers) for block in blocks]
    counts = Counter(split.label for split in splits if split.label)
    names = {label for label, count in counts.items() if _is_like_a_name(label, count)}
    if earlier is not None:
        names = names - _spoken_labels(splits, counts, earlier) | counts.keys() & speakers
    elif not _is_dialogue([split.label if split.label in names else "" for split in splits]):
        names = set()
    # One name among subtitles that have no others says nothing of the cues after it.
    holds_on = bool(blocks) and (not blocks[0].times or splits[0].label in names)
    spellings = {name.casefold(): name for name in sorted(names, key=counts.__getitem__)}
    named, speaker = [], None
    for block, (label, rest) in zip(blocks, splits, strict=True):
        if label in names:
            speaker = label if label in speakers else spellings[label.casefold()]
        else:
            speaker, rest = speaker if holds_on else None, without_time(block.text)
        if rest := without_time(rest).strip():
            named.append(block._replace(text=rest, speaker=block.speaker or speaker))
    return named


def _split(text: str, speakers: Collection[str]) -> Labelled:
    text = unicodedata.normalize("NFC", text)
    for name in sorted(speakers, key=len, reverse=True):  # a known name may hold anything
        shown = unicodedata.normalize("NFC", one_line(name))
        if text.startswith(shown) and (colon := re.match(_COLON, text[len(shown) :])):
            return Labelled(name, text[len(shown) + colon.end() :])
    found = _LABEL.match(text)
    return Labelled(found[1].strip(), text[found.end() :]) if found else Labelled("", text)


def _is_like_a_name(label: str, count: int = 1) -> bool:
    words = label.split()
    if not any(map(str.isalpha, label)) or len(words) > 6:
        return False
    if label.lower() == label.upper():
        return len(label) <= _LONGEST_CASELESS
    is_numbered = len(words) <= 2 and label[-1].isdigit()  # speaker-3
    has_capitals = all(not word[0].islower() or word in _PARTICLES for word in words)
    if "," in label:  # "Smith, John"
        return has_capitals and count > 1
    return has_capitals or is_numbered or count > 1 and len(words) <= 3


def _is_dialogue(labels: Sequence[str]) -> bool:
    """Whether a text's labels are many enough to be speakers, and not a heading or a note."""
    counts = Counter(x for x in labels if x and x.split()[0].casefold() not in _HEADINGS)
    if counts.total() == 1:
        return labels[0] in counts and len(labels[0].split()) <= 2
    is_exchange = sum(count > 1 for count in counts.values()) > 1
    return bool(counts) and (
        labels[0] in counts or is_exchange or 2 * counts.total() >= len(labels)
    )


def _spoken_labels(splits: Sequence[Labelled], counts: Counter[str], earlier: Words) -> set[str]:
    """The labels that are words of the earlier text, such as the "Look" of "Look: it works"."""

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, bare(text)))

    pieces = [letters(word.word) for word in earlier]
    running, starts = "".join(pieces), {0, *accumulate(map(len, pieces))}
    ends = [True, *(not word.word[-1:].isalnum() for word in earlier)]
    openers = {bare(word.word) for word, is_first in zip(earlier, ends, strict=False) if is_first}
    spoken: Counter[str] = Counter()
    for label, rest in splits:
        if label and rest:
            places = re.finditer(re.escape(letters(label) + letters(rest)[:6]), running)
            is_followed = any(place.start() in starts for place in places)
            spoken[label] += is_followed or counts[label] == 1 and bare(label) in openers
    return {label for label, count in spoken.items() if 2 * count > counts[label]}
