"""Anchors: the runs of recognized words that match runs of the text."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Indel

from lvcsr.aligning.manuscript import Reading, Readings

UNMATCHED = -1
SURE_RUN = 3  # this many words in a row seldom match by chance
MAX_SMALL_GAP = 8  # among this few words of the text, a shorter run is believed too


def match_words(decoded: Sequence[int], text: Sequence[int], shortest: int) -> np.ndarray:
    """(decoded,) the place of each word in the text, or UNMATCHED. The places only ever rise.

    Runs of SURE_RUN words come first. Small gaps are then searched for runs down to `shortest`.
    """
    places = np.full(len(decoded), UNMATCHED)

    def fill(spoken: range, written: range, run: int) -> None:
        left = _runs(decoded[spoken.start : spoken.stop], run)
        right = _runs(text[written.start : written.stop], run)
        ids: dict[tuple[int, ...], int] = {}
        numbered = [[ids.setdefault(each, len(ids)) for each in side] for side in (left, right)]
        i, j = spoken.start, written.start
        for block in Indel.opcodes(numbered[0], numbered[1]).as_matching_blocks():
            first, place = spoken.start + block.a, written.start + block.b
            overlap = max(i - first, j - place, 0)
            size = block.size + run - 1 - overlap
            if block.size and size > 0:
                first, place = first + overlap, place + overlap
                fill_gap(range(i, first), range(j, place), run - 1)
                places[first : first + size] = range(place, place + size)
                i, j = first + size, place + size
        fill_gap(range(i, spoken.stop), range(j, written.stop), run - 1)

    def fill_gap(spoken: range, written: range, run: int) -> None:
        if run >= shortest and spoken and 0 < len(written) <= MAX_SMALL_GAP:
            fill(spoken, written, run)

    fill(range(len(decoded)), range(len(text)), SURE_RUN)
    return places


def closest_readings(tokens: Sequence[Readings], heard: Sequence[str]) -> list[Reading]:
    """For each token, its usual reading, or another that was heard and fits its place better."""
    chosen, line = [next(iter(own), ()) for own in tokens], f" {' '.join(heard)} "
    for place, own in enumerate(tokens):
        if others := [reading for reading in own[1:] if f" {' '.join(reading)} " in line]:
            before = [word for reading in chosen[:place] for word in reading]
            after = [word for reading in chosen[place + 1 :] for word in reading]
            distances = {
                reading: Indel.distance([*before, *reading, *after], heard)
                for reading in (own[0], *others)
            }
            chosen[place] = min(distances, key=distances.__getitem__)
    return chosen


def _runs(words: Sequence[int], length: int) -> list[tuple[int, ...]]:
    return list(zip(*(words[shift:] for shift in range(length)), strict=False))
