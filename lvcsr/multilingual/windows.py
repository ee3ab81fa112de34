"""A part of an utterance that a decoder can read, and a text aligned with its letters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lvcsr.acoustic.letters.acoustics import HALVES, LetterDecodable
from lvcsr.acoustic.letters.alignment import Placed, align_letters
from lvcsr.acoustic.letters.emissions import FRAME_SECONDS, heard_letters
from lvcsr.lexicon.romanizing import UNREAD
from lvcsr.multilingual.tokens import Token
from lvcsr.pretrained.interface import Speech

SKIPPED_LETTERS = 9  # heard between two words, for that stretch to be decoded again
MARGIN_FRAMES = 10  # around such a stretch
LEAST_CONFIDENCE, LEAST_FOR_FEW_LETTERS = 0.1, 0.4  # of a text that the letters speak against
SHORTEST_HALVED = 6.0  # seconds
CALIBRATION = np.array([-0.03, -0.94, -0.31, 0.34, 0.57, 0.46])  # of `Window.evidence`


@dataclass(frozen=True)
class Window:
    """Some frames of 20 ms, with the tokens that were said there and their frames."""

    decodable: LetterDecodable
    frames: range
    tokens: Sequence[Token] = ()
    places: Sequence[Placed] = ()  # counted from the window's first frame
    score: float = -np.inf  # of the alignment

    @property
    def logprobs(self) -> np.ndarray:
        return self.decodable.logprobs[self.frames.start : self.frames.stop]

    @property
    def seconds(self) -> float:
        return len(self.frames) * FRAME_SECONDS

    @cached_property
    def heard(self) -> np.ndarray:
        """The frames at which the free loop starts a letter."""
        return heard_letters(self.logprobs)

    def speech(self) -> Speech:
        if len(self.frames) == len(self.decodable.logprobs):
            return self.decodable.speech_between()
        first, stop = self.frames.start, self.frames.stop
        return self.decodable.speech_between(range(HALVES * first, HALVES * stop))

    def part(self, first: int, stop: int) -> "Window":
        return Window(self.decodable, self.frames[max(first, 0) : stop])

    def aligned(self, tokens: Sequence[Token]) -> "Window":
        """Return the window with those of the tokens for which it has speech."""
        places, score = align_letters(self.logprobs, [token.spelling for token in tokens])
        kept = [token for token, place in zip(tokens, places, strict=True) if place]
        return replace(self, tokens=kept, places=list(filter(None, places)), score=score)

    def is_invented(self) -> bool:
        """Say whether the text is doubtful, and fits the letters worse than no text does."""
        if not self.tokens or self.score >= self.aligned([]).score:
            return False
        least = LEAST_CONFIDENCE if len(self.heard) >= SKIPPED_LETTERS else LEAST_FOR_FEW_LETTERS
        return bool(self.confidences().mean() < least)

    def lacks_words(self) -> bool:
        """Say whether far more letters were heard than written.

        The alignment may hide that, by spreading the words over the speech that was skipped.
        """
        written = sum(
            (len(letters) + 2 * letters.count(UNREAD)) * (1.5 if omits_vowels else 1)
            for letters, omits_vowels in (token.spelling for token in self.tokens)
        )
        return self.seconds > SHORTEST_HALVED and len(self.heard) > written + SKIPPED_LETTERS

    def halves(self) -> tuple["Window", "Window"]:
        """Cut at the longest pause in the middle third."""
        low, high = len(self.frames) // 3, len(self.frames) - len(self.frames) // 3
        edges = np.array([low, *self.heard.clip(low, high), high])
        longest = int(np.diff(edges).argmax())
        middle = int(edges[longest : longest + 2].mean())
        return self.part(0, middle), self.part(middle, len(self.frames))

    def skipped(self) -> Iterator[tuple[int, "Window"]]:
        """Yield the next token's number, and the stretch, where many letters have no word."""
        edges = [0, *(frame for place in self.places for frame in place[:2]), len(self.frames)]
        for before, (first, stop) in enumerate(zip(edges[::2], edges[1::2], strict=True)):
            own = self.heard[(self.heard >= first) & (self.heard < stop)].tolist()
            if len(own) < SKIPPED_LETTERS:
                continue
            part = self.part(max(first, own[0] - MARGIN_FRAMES), min(stop, own[-1] + MARGIN_FRAMES))
            # The same speech would get the same text again.
            parts = (part,) if len(own) < len(self.heard) else part.halves()
            yield from ((before, each) for each in parts)

    def with_added(self, found: Sequence[tuple[int, Sequence[Token]]]) -> "Window":
        """Put each run of tokens before the token of its number, if the speech then fits better."""
        window = self
        for before, added in reversed(found):
            longer = window.aligned([*window.tokens[:before], *added, *window.tokens[before:]])
            if longer.score > window.score and len(longer.tokens) >= len(window.tokens) + 1:
                window = longer
        return window

    def evidence(self) -> np.ndarray:
        """Return (tokens, 6) signs that each is right, which CALIBRATION weighs."""
        doubt = np.log(0.02 - np.array([token.logprob for token in self.tokens]))
        fit = np.array([place.fit for place in self.places])
        length = np.log([len(token.spelling.letters) for token in self.tokens])
        padded = np.pad(doubt, 1, "edge") if len(doubt) else np.zeros(2)
        neighbours = (padded[2:] + padded[:-2]) / 2
        usual_fit = np.full(len(fit), fit.sum() / max(len(fit), 1))
        return np.column_stack([np.ones(len(fit)), doubt, neighbours, fit, usual_fit, length])

    def confidences(self) -> np.ndarray:
        """Return the (tokens,) probability that each is right."""
        return 1 / (1 + np.exp(-(self.evidence() @ CALIBRATION).clip(-7, 7)))
