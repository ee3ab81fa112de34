"""Dividing one speaker's utterances into the groups that are adapted to together."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Protocol, TypeVar

GROUP_SECONDS = 300
PREVIEW_SECONDS = 3.0  # of the next group, by which pass 3 knows whether a sentence goes on


class Timed(Protocol):
    @property
    def seconds(self) -> float: ...

    @property
    def channel(self) -> int | None: ...


T = TypeVar("T", bound=Timed)


def by_channel(segments: Sequence[T]) -> list[list[T]]:
    """One recording's segments, which come channel after channel. No group mixes two."""
    return [list(own) for _, own in groupby(segments, lambda each: each.channel)]


def in_groups(series: Sequence[T]) -> list[tuple[T, ...]]:
    """The segments of one recording, or the utterances of one speaker, in their groups."""
    return [tuple(series[share]) for share in even_shares([each.seconds for each in series])]


def preview(end: float | None, start: float, seconds: float) -> float:
    """Return the seconds to hear past a group's `end`, given the next one's first segment."""
    return min(PREVIEW_SECONDS, seconds) if start == end else 0.0


def even_shares(lengths: Sequence[float], most: float | None = None) -> Iterator[slice]:
    """Even, since a short last group would have too little speech to adapt to.

    In seconds. Each share is at most as long as a group, unless `most` is given.
    """
    most = most or GROUP_SECONDS
    remaining, first = sum(lengths), 0
    while first < len(lengths):
        share = remaining / max(1, math.ceil(remaining / most))
        stop, seconds = first + 1, lengths[first]
        while stop < len(lengths):
            more = lengths[stop]
            if seconds + more > most or seconds + more / 2 > share + 1e-3:
                break
            stop, seconds = stop + 1, seconds + more
        yield slice(first, stop)
        first, remaining = stop, remaining - seconds
