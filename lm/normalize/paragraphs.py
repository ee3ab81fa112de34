"""Joins hard-wrapped lines into paragraphs, and leaves other lines as they are."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

_BATCH = 2000  # lines that are judged together
_SAMPLE = 300  # of those, the ones that are looked at
_WIDEST_MARGIN = 160
_CLOSERS = " \"'”’»)]_"
_STOPS = (".", "!", "?", "…", "。")
_SENTENCE_END = re.compile(r"\w\w[.!?][\"'”’)]*(?:\s|$)")


def paragraphs(lines: Iterable[str]) -> Iterator[str]:
    """Stream the paragraphs of a text, given its lines without their ends."""
    lines = iter(lines)
    while batch := list(islice(lines, _BATCH)):
        for line in islice(lines, _BATCH):
            batch.append(line)
            if not line.strip():
                break
        yield from _join(batch, _margin(batch))


def _margin(lines: list[str]) -> int | None:
    """The column at which `lines` were wrapped, or None if each stands for itself."""
    sample = [line.rstrip() for line in lines[:: max(len(lines) // _SAMPLE, 1)] if line.strip()]
    if not sample:
        return None
    margin = sorted(map(len, sample))[len(sample) * 9 // 10]
    if margin > _WIDEST_MARGIN:
        return None
    # Normalized text and lists of phrases also have lines that end without a full stop.
    punctuated = sum(bool(_SENTENCE_END.search(line)) for line in sample) * 15 >= len(sample)
    if not punctuated:
        return None
    breaks = mid_sentence = 0
    for line, following in islice(pairwise(lines), 0, None, max(len(lines) // _SAMPLE, 1)):
        line, following = line.rstrip(), following.strip()
        if line and following:
            breaks += 1
            mid_sentence += (
                _is_full(line, following, margin)
                and not line.rstrip(_CLOSERS).endswith(_STOPS)
                and (following[0].islower() or line.endswith((",", ";")))
            )
    return margin if mid_sentence * 5 > breaks else None


def _is_full(line: str, following: str, margin: int) -> bool:
    """Whether the next word may have been moved down for lack of room."""
    return len(line) + 1 + len(following.partition(" ")[0]) > 0.75 * margin


def _join(lines: list[str], margin: int | None) -> Iterator[str]:
    held: list[str] = []
    previous = ""
    for line in lines:
        text = line.strip()
        if held and not (text and _continues(previous, line, text, margin)):
            yield " ".join(held)
            held = []
        if text:
            if held and previous[-1] == "\xad":  # a soft hyphen: one word, broken at the margin
                text = held.pop() + text
            held.append(text)
            previous = line.rstrip()
    if held:
        yield " ".join(held)


def _continues(previous: str, line: str, text: str, margin: int | None) -> bool:
    if previous[-1] in ",;\xad":
        return True
    if margin is None:
        return False
    if text[0].islower():
        return True
    newly_indented = line[0].isspace() and not previous[0].isspace()
    if newly_indented and previous.rstrip(_CLOSERS).endswith(_STOPS):
        return False
    return _is_full(previous, text, margin)
