"""How well each name of a book fits each stretch of an utterance."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from lvcsr.names.templates import TaughtName, Template
from lvcsr.names.warping import warp

NEAREST_SHARE = 0.75  # of a name's distance is its nearest take's; the rest is their mean
SLACK_FRAMES = 8  # by which the takes may disagree on where a name ends
# A name may lie this far from its takes: a base, and shares of how far its takes lie from each
# other and of how far those of the whole book do. Some people repeat themselves more exactly.
OWN_SHARE, BOOK_SHARE = 0.25, 0.4
BASE, NARROW_BASE = 0.125, 0.103
LEAST_SPREAD, USUAL_SPREAD, WIDEST_SPREAD = 0.08, 0.145, 0.3
WITHOUT_VOICE = 0.55  # distances of a head's posteriors alone are this much smaller
ODDS_PER_DISTANCE = 60.0
FURTHER_NAME = 2.5  # the log-odds that a second name in an utterance needs above the first's limit


class Match(NamedTuple):
    name: int  # its place in the book
    first: int  # frames
    end: int
    odds: float  # the log-odds that it was said there


class Matcher:
    def __init__(self, names: Sequence[TaughtName], hears_voice: bool) -> None:
        self.names, self._scale = names, 1.0 if hears_voice else WITHOUT_VOICE
        self.spreads = np.array([self._spread(name.templates) for name in names])
        own = self.spreads.clip(LEAST_SPREAD, WIDEST_SPREAD)
        book = np.median(np.append(own, USUAL_SPREAD))
        bases = [NARROW_BASE if name.templates[0].narrow else BASE for name in names]
        self._allowed = bases + OWN_SHARE * own + BOOK_SHARE * book

    def fits(self, name: int, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By frame: the log-odds that the name ends with it, and the frame where it began."""
        warped = [warp(1 - take.vectors @ vectors.T) for take in self.names[name].templates]
        distances, firsts = np.array([d for d, _ in warped]), np.array([f for _, f in warped])
        padded = np.pad(distances, ((0, 0), (SLACK_FRAMES, SLACK_FRAMES)), mode="edge")
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * SLACK_FRAMES + 1, axis=1)
        mean = windows.min(axis=2).clip(max=1).mean(axis=0)
        distance = NEAREST_SHARE * distances.min(axis=0).clip(max=1) + (1 - NEAREST_SHARE) * mean
        odds = ODDS_PER_DISTANCE * (self._allowed[name] - distance / self._scale)
        return odds, firsts[distances.argmin(axis=0), np.arange(len(vectors))]

    def candidates(self, vectors: np.ndarray, least: float) -> list[Match]:
        """Each name's best stretch, and its others that reach `least`. The best comes first."""
        found = []
        for name in range(len(self.names)):
            odds, firsts = self.fits(name, vectors)
            while True:
                last = int(odds.argmax())
                found.append(Match(name, int(firsts[last]), last + 1, float(odds[last])))
                odds[(firsts <= last) & (np.arange(len(odds)) >= firsts[last])] = -np.inf
                odds[last] = -np.inf
                if odds.max() < least:
                    break
        return sorted(found, key=lambda match: -match.odds)

    def _spread(self, takes: Sequence[Template]) -> float:
        """The mean distance of a take from the others."""
        pairs = permutations((take.vectors for take in takes), 2)
        distances = [min(warp(1 - a @ _with_edges(b).T)[0].min(), 1) for a, b in pairs]
        return float(np.mean(distances)) / self._scale if distances else USUAL_SPREAD


def said(candidates: Sequence[Match], least: float) -> list[Match]:
    """The candidates to believe, in the order of time.

    A name that holds another, as "Anna Maria" holds "Anna", wins if it is itself likely.
    """
    likely = [match for match in candidates if match.odds >= least]
    chosen: list[Match] = []
    for match in likely:
        if any(_is_part(match, whole) and whole.odds > match.odds / 2 for whole in likely):
            continue
        free = all(_overlap(match, other) <= SLACK_FRAMES for other in chosen)
        if not chosen or free and match.odds >= max(least, 0) + FURTHER_NAME:
            chosen.append(match)
    return sorted(chosen, key=lambda match: match.first)


def _is_part(part: Match, whole: Match) -> bool:
    length = part.end - part.first
    return _overlap(part, whole) > 0.8 * length and whole.end - whole.first > length + 25


def _overlap(a: Match, b: Match) -> int:
    return min(a.end, b.end) - max(a.first, b.first)


def _with_edges(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((SLACK_FRAMES, SLACK_FRAMES), (0, 0)), mode="edge")
