"""Beam search, which makes fewer errors than greedy decoding for a little more CPU time.

Texts that fall far behind the best are dropped, so where the decoder is sure it costs as little as
greedy decoding. The texts of one request share their memory, and each has a context of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.pretrained.interface import WritingRequest, WrittenText
from lvcsr.pretrained.whisper.decoding import SPARE_TOKENS, TOKENS_PER_WORD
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
    """The search for one request. `longest` is the most tokens that a context can hold.

    Once concluded, it has the best text's `tokens`, `logprobs` and `context`, like a `Hypothesis`.
    """

    def __init__(
        self, memory: Memory, request: WritingRequest, vocabulary: Vocabulary, longest: int
    ) -> None:
        self._prompt = tuple(vocabulary.prompt_after(request.previous, request.prompt))
        self.tokens, self.first = list(self._prompt), len(self._prompt)
        self.logprobs = [0.0] * self.first
        allowed = request.max_tokens or SPARE_TOKENS + int(TOKENS_PER_WORD * len(request.draft))
        self._room = min(allowed, longest - self.first)
        self._memory, self._vocabulary, self._width = memory, vocabulary, request.beam
        self._contexts: list[tuple[Context, tuple[int, ...]]] = []  # each with the tokens it holds
        self.active, self._finished = [Path((), (), 0.0)], list[Path]()

    def conclude(self) -> Feed:
        """Adopt the best text, and return what its context lacks for other words to be scored."""
        self._finished = sorted(self._finished, key=lambda path: -path.score)[: self._width]
        self.tokens += self._finished[0].tokens
        self.logprobs += self._finished[0].logprobs
        self.context, held = max(self._contexts, key=lambda each: _shared(each[1], self.tokens))
        known = _shared(held, self.tokens)
        return Feed(self.context, known, self.tokens[known:-1])

    def alternatives(self) -> list[WrittenText]:
        """Return the next best texts of a concluded search."""
        return [
            WrittenText(
                self._vocabulary.words(path.tokens, path.logprobs, 0)[0],
                complete=path.tokens[-1] == self._vocabulary.end,
            )
            for path in self._finished[1:]
        ]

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
    if lacking := [feed for beam in beams if (feed := beam.conclude()).tokens]:
        network.prefill(lacking)


def _shared(first: Sequence[int], second: Sequence[int]) -> int:
    """Return the length of their common start."""
    pairs = enumerate(zip(first, second, strict=False))
    return next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
