"""What the first two passes hand to pass 3, and cutting it into parts that a decoder can read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lvcsr.acoustic.encoder.acoustics import EncoderDecodable
from lvcsr.audio import SAMPLE_RATE
from lvcsr.features.filterbank import FRAME_SECONDS
from lvcsr.lattice.lattice import Lattice
from lvcsr.lattice.paths import best_sentences, excerpt, sweep
from lvcsr.transcript import Word

LOUD_PERCENTILE, FAINT_DECIBELS = 80, 18.0
Words = tuple[str, ...]


@dataclass(frozen=True)
class Draft:
    """Pass 2's result for an utterance or a part of one. Times count from the utterance's start."""

    decodable: EncoderDecodable
    words: Sequence[Word]  # without fillers
    lattice: Lattice  # of the whole utterance
    fillers: Sequence[tuple[float, float]] = ()  # their starts and ends
    part: range | None = None  # frames of 10 ms; None is the whole utterance

    @property
    def frames(self) -> range:
        return range(len(self.decodable.bottleneck)) if self.part is None else self.part

    @property
    def start(self) -> float:
        return self.frames.start * FRAME_SECONDS

    @property
    def end(self) -> float:
        return self.frames.stop * FRAME_SECONDS

    def between(self, start: float, end: float) -> "Draft":
        """Return the part between these seconds, with the words that lie wholly in it."""
        first, stop = (round(time / FRAME_SECONDS) for time in (start, end))
        part = range(max(first, self.frames.start), min(stop, self.frames.stop))
        slack = FRAME_SECONDS / 2
        words = [word for word in self.words if start - slack < word.start < word.end < end + slack]
        return replace(
            self, words=words, part=None if part == self.frames and not self.part else part
        )

    def windows(self, longest: float) -> Iterator["Draft"]:
        """Yield parts of at most `longest` seconds, each cut at the longest pause near a middle."""
        if len(self.frames) <= round(longest / FRAME_SECONDS) or not self.words:
            yield self
            return
        edges = [time for word in self.words for time in (word.start, word.end)]
        starts, ends = np.array([self.start, *edges, self.end]).reshape(-1, 2).T
        third = (self.end - self.start) / 3
        low, high = np.maximum(starts, self.start + third), np.minimum(ends, self.end - third)
        at = int((high - low).argmax())  # with no pause in the middle third, the nearest one
        cut = float(np.clip((low[at] + high[at]) / 2, starts[at], ends[at]))
        cut = round(cut / FRAME_SECONDS) * FRAME_SECONDS
        yield from self.between(self.start, cut).windows(longest)
        yield from self.between(cut, self.end).windows(longest)

    def is_faint(self, span: range) -> bool:
        """Say whether some of the words are far quieter than the loud ones, as cross-talk is."""
        if not span:
            return False
        own = np.median(self._levels[span.start : span.stop])
        return bool(own < np.percentile(self._levels, LOUD_PERCENTILE) - FAINT_DECIBELS)

    @cached_property
    def _levels(self) -> np.ndarray:
        """The (words,) decibels, as recorded."""
        spans = (
            slice(round(w.start * SAMPLE_RATE), round(w.end * SAMPLE_RATE)) for w in self.words
        )
        parts = [self.decodable.samples[span] for span in spans]
        return 10 * np.log10([part @ part / max(len(part), 1) + 1e-12 for part in parts])

    def sentences(self, start: float, end: float, count: int) -> list[Words]:
        """Return the lattice's best word sequences between these seconds."""
        found = best_sentences(excerpt(self.lattice, start, end, self._swept), count)
        return [tuple(self.lattice.words[word] for word in each[0]) for each in found]

    @cached_property
    def _swept(self) -> tuple[np.ndarray, np.ndarray]:
        return sweep(self.lattice)
