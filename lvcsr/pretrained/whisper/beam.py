"""Beam search, for speech that has no draft from pass 2 to compare the decoder's text with.

Texts that fall far behind the best are dropped, so where the decoder is sure it costs as little as
greedy decoding. The texts of one request share their memory, and each has a context of its own.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvcsr.pretrained.interface import WritingRequest, WrittenText
from lvcsr.pretrained.whisper.network import Context, DecoderNetwork, Feed, Memory
from lvcsr.pretrained.whisper.vocabulary import Vocabulary

MARGIN = 3.0  # in natural-log units, below the best text
TOKEN_BONUS = 0.2  # or texts that leave words out would win


class Path(NamedTuple):
    """A text so far, after its prompt."""

    tokens: tuple[int, ...]
    logprobs: tuple[float, ...]
    score: float


class Beam:
    """The search for one request. `longest` is the most tokens that a context can hold."""

    def __init__(
        self, memory: Memory, request: WritingRequest, vocabulary: Vocabulary, longest: int
    ) -> None:
        self._prompt = tuple(vocabulary.prompt_after(request.previous, request.prompt))
        self._room = min(request.max_tokens or longest, longest - len(self._prompt))
        self._memory, self._vocabulary, self._width = memory, vocabulary, request.beam
        self._contexts: list[tuple[Context, tuple[int, ...]]] = []  # each with the tokens it holds
        self.active, self._finished = [Path((), (), 0.0)], list[Path]()

    def text(self) -> WrittenText:
        """Return the best text of the finished search, with the next ones as its alternatives."""
        best, *others = (
            WrittenText(
                self._vocabulary.words(path.tokens, path.logprobs, 0)[0],
                complete=path.tokens[-1] == self._vocabulary.end,
            )
            for path in sorted(self._finished, key=lambda path: -path.score)[: self._width]
        )
        return replace(best, alternatives=others)

    def feeds(self) -> list[Feed]:
        """Give each active text the context that holds most of it already."""
        while len(self._contexts) < len(self.active):
            self._contexts.append((Context(self._memory, len(self._prompt) + self._room), ()))
        free, feeds = list(range(len(self._contexts))), []
        for path in self.active:
            tokens = self._prompt + path.tokens
            known, at = max((_shared(self._contexts[at][1], tokens[:-1]), at) for at in free)
            free.remove(at)
            feeds.append(Feed(self._contexts[at][0], known, tokens[known:]))
            self._contexts[at] = feeds[-1].context, tokens
        return feeds

    def take(self, following: Sequence[np.ndarray]) -> None:
        """Extend the active texts, given the (outputs,) log-probabilities of what follows each."""
        longer = []
        for path, logprobs in zip(self.active, following, strict=True):
            likely = np.flatnonzero(logprobs > logprobs.max() - MARGIN)
            for column in likely[np.argsort(-logprobs[likely])[: self._width]]:
                token, logprob = int(self._vocabulary.outputs[column]), float(logprobs[column])
                score = path.score + logprob + TOKEN_BONUS
                longer.append(Path((*path.tokens, token), (*path.logprobs, logprob), score))
        longer.sort(key=lambda path: -path.score)
        least = max(path.score for path in (*longer[:1], *self._finished)) - MARGIN
        self.active = []
        for path in (each for each in longer[: self._width] if each.score > least):
            has_ended = path.tokens[-1] == self._vocabulary.end or len(path.tokens) >= self._room
            (self._finished if has_ended else self.active).append(path)


def search(network: DecoderNetwork, beams: Sequence[Beam]) -> None:
    """Step them together until all have finished."""
    while running := [beam for beam in beams if beam.active]:
        feeds = [feed for beam in running for feed in beam.feeds()]
        # Only the last token of a feed needs the output layer, which costs as much as all the rest.
        if early := [f._replace(tokens=f.tokens[:-1]) for f in feeds if len(f.tokens) > 1]:
            network.prefill(early)
        last = [Feed(f.context, f.start + len(f.tokens) - 1, f.tokens[-1:]) for f in feeds]
        outputs = iter(network.step(last))
        for beam in running:
            beam.take([next(outputs)[0] for _ in beam.active])


def _shared(first: Sequence[int], second: Sequence[int]) -> int:
    """Return the length of their common start."""
    pairs = enumerate(zip(first, second, strict=False))
    return next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
