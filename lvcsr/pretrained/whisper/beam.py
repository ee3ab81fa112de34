"""Beam search, which with a width of 1 is greedy decoding.

Texts that fall far behind the best are dropped, and so is the worse of two that have come to the
same tokens again (recombination). So usually only one or two texts are active. The texts of one
request share their memory, and each has a context of its own.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from lvcsr.pretrained.interface import WritingRequest, WrittenText
from lvcsr.pretrained.whisper.guessing import Guesser, Progress
from lvcsr.pretrained.whisper.network import Context, DecoderNetwork, Feed, Memory
from lvcsr.pretrained.whisper.vocabulary import Vocabulary

MARGIN = 3.0  # in natural-log units, below the best text
TOKEN_BONUS = 0.2  # or texts that leave words out would win
LEFT_OUT = 0.6  # the cost of ending, for each word of the draft that is still to come
SAME_TOKENS = 2  # in a row, by which two texts are known to have met again
LEAD = 4  # tokens by which one may be ahead of the other when they meet
# Tokens that a step reads for one search, alone and beside others. Kernels take four at a time.
ROWS_ALONE, ROWS_TOGETHER = 8, 4
TOKENS_PER_WORD, SPARE_TOKENS = 2.5, 16  # at most, by the words that pass 2 heard
MOST_ALTERNATIVES = 4

Tokens = tuple[int, ...]


class Path(NamedTuple):
    """A text so far, after its prompt."""

    tokens: Tokens = ()
    logprobs: tuple[float, ...] = ()
    score: float = 0.0
    progress: Progress = Progress()

    def then(self, tokens: Tokens, logprobs: tuple[float, ...]) -> "Path":
        score = self.score + sum(logprobs) + TOKEN_BONUS * len(tokens)
        return Path(self.tokens + tokens, self.logprobs + logprobs, score, self.progress)

    def up_to(self, stop: int) -> "Path":
        return Path().then(self.tokens[:stop], self.logprobs[:stop])


class Beam:
    """The search for one request. `longest` is the most tokens that a context can hold.

    Once concluded, it has the best text's `tokens`, `logprobs` and `context`. The first two start
    with the prompt, and the text itself starts at `first`.
    """

    def __init__(
        self, memory: Memory, request: WritingRequest, vocabulary: Vocabulary, longest: int
    ) -> None:
        self.tokens = vocabulary.prompt_after(request.previous, request.prompt)
        self.first = len(self.tokens)
        self.logprobs = [0.0] * self.first
        allowed = request.max_tokens or SPARE_TOKENS + int(TOKENS_PER_WORD * len(request.draft))
        self._room = min(allowed, longest - self.first - ROWS_ALONE)
        self._vocabulary, self._width = vocabulary, request.beam
        self._guesser = Guesser(request.draft, vocabulary)
        self._capacity = self.first + self._room + ROWS_ALONE
        self.context = Context(memory, self._capacity)
        self._held: dict[Context, Tokens] = {self.context: ()}  # after the prompt
        self._following: dict[Tokens, list[tuple[int, float]]] = {}  # what may follow a text
        self._met: list[tuple[Path, Tokens]] = []  # a dropped text, and the one that it met
        self.active, self._finished = [Path()], list[Path]()

    def prompt(self) -> Feed:
        """Return what must be put into the context before the first step."""
        return Feed(self.context, 0, self.tokens[:-1])

    def feeds(self, rows: int) -> list[Feed]:
        """Return about `rows` tokens for the network to read: each text's last, and guesses."""
        count, feeds = max(1, rows // len(self.active) - 1), []
        for path, context in zip(self.active, self._contexts(), strict=True):
            if path.tokens not in self._following:
                start = _shared(self._held[context], path.tokens[:-1]) + bool(path.tokens)
                held = path.tokens + self._guesser.guess(path.tokens, path.progress, count)
                tokens = (self.tokens[-1], *held)[start:]
                feeds.append(Feed(context, self.first - 1 + start, tokens))
                self._held[context] = held
        return feeds

    def take(self, feeds: Sequence[Feed], outputs: Iterator[np.ndarray]) -> None:
        """Go on as far as the (tokens, outputs) log-probabilities of each of its feeds allow."""
        for feed in feeds:
            held = self._held[feed.context]
            for length, logprobs in enumerate(next(outputs), feed.start - self.first + 1):
                text, guess = held[:length], held[length : length + 1]
                self._following[text] = likeliest = self._likeliest(text, logprobs)
                is_guessed = any((token,) == guess for token, _ in likeliest)
                if length >= len(self.active[0].tokens) and not is_guessed:
                    break
        while self.active and all(path.tokens in self._following for path in self.active):
            self._extend()

    def conclude(self) -> Feed:
        """Adopt the best text, and return what its context lacks for other words to be scored."""
        self._finished.sort(key=lambda path: -path.score)
        best = self._finished[0]
        self.tokens += best.tokens
        self.logprobs += best.logprobs
        self.context = max(self._held, key=lambda each: _shared(self._held[each], best.tokens))
        known = self.first + _shared(self._held[self.context], best.tokens)
        self._held, self._following = {}, {}
        return Feed(self.context, known, self.tokens[known:-1])

    def alternatives(self) -> list[WrittenText]:
        """Return the next best texts of a concluded search.

        A text that was dropped on meeting the best is given the rest of that one.
        """
        best, *others = self._finished
        others += [
            path.then(best.tokens[len(met) :], best.logprobs[len(met) :])
            for path, met in self._met
            if best.tokens[: len(met)] == met
        ]
        return [
            WrittenText(
                self._vocabulary.words(path.tokens, path.logprobs, 0)[0],
                complete=path.tokens[-1] == self._vocabulary.end,
            )
            for path in sorted(others, key=lambda path: -path.score)[:MOST_ALTERNATIVES]
        ]

    def _contexts(self) -> list[Context]:
        """Give each active text the context that holds most of it, or else a copy of that one."""
        sources = [
            max(self._held, key=lambda each: _shared(self._held[each], path.tokens))
            for path in self.active
        ]
        free, contexts = [each for each in self._held if each not in sources], list[Context]()
        for source in sources:
            context = source
            if source in contexts:
                context = free.pop() if free else Context(source.memory, self._capacity)
                held, start = self._held[source], 0
                if context in self._held:
                    start = self.first + _shared(self._held[context], held)
                context.copy_from(source, start, self.first + len(held))
                self._held[context] = held
            contexts.append(context)
        return contexts

    def _likeliest(self, tokens: Tokens, logprobs: np.ndarray) -> list[tuple[int, float]]:
        """Return the tokens that may follow `tokens`, each with its log-probability."""
        columns = np.flatnonzero(logprobs > logprobs.max() - MARGIN)
        columns = columns[np.argsort(-logprobs[columns], kind="stable")[: self._width]]
        found = self._vocabulary.outputs[columns].tolist(), logprobs[columns].tolist()
        return list(zip(*found, strict=True))

    def _extend(self) -> None:
        """Make every active text one token longer, and keep the best."""
        longer = [each for path in self.active for each in self._longer(path)]
        longer.sort(key=lambda path: -path.score)
        least = max(path.score for path in (longer[0], *self._finished)) - MARGIN
        self.active = []
        kept = self._recombined([each for each in longer if each.score > least])
        for path in kept[: self._width]:
            path = path._replace(progress=self._guesser.follow(path.tokens, path.progress))
            has_ended = path.tokens[-1] == self._vocabulary.end or len(path.tokens) >= self._room
            has_ended |= self._guesser.has_overrun(path.progress)
            (self._finished if has_ended else self.active).append(path)

    def _longer(self, path: Path) -> Iterator[Path]:
        """Every token costs, so a text that ended early would win if its end did not cost too."""
        for token, logprob in self._following[path.tokens]:
            longer = path.then((token,), (logprob,))
            left = self._guesser.words_left(path.progress) if token == self._vocabulary.end else 0
            yield longer._replace(score=longer.score - LEFT_OUT * left)

    def _recombined(self, paths: Sequence[Path]) -> list[Path]:
        """Where one text ends as the other did a moment ago, keep the one that was better there."""
        dropped: set[Tokens] = set()
        for path, other in permutations(paths, 2):
            if dropped.isdisjoint((path.tokens, other.tokens)) and (stop := _meeting(path, other)):
                worse, better = sorted((path, other.up_to(stop)), key=lambda each: each.score)
                self._met.append((worse, better.tokens))
                dropped.add((path if worse is path else other).tokens)
        return [path for path in paths if path.tokens not in dropped]


def search(network: DecoderNetwork, beams: Sequence[Beam]) -> None:
    """Step them together until all have finished."""
    network.prefill([beam.prompt() for beam in beams])
    while running := [beam for beam in beams if beam.active]:
        rows = ROWS_TOGETHER if len(running) > 1 else ROWS_ALONE
        feeds = [beam.feeds(rows) for beam in running]
        outputs = iter(network.step([feed for own in feeds for feed in own]))
        for beam, own in zip(running, feeds, strict=True):
            beam.take(own, outputs)
    if lacking := [feed for beam in beams if (feed := beam.conclude()).tokens]:
        network.prefill(lacking)


def _meeting(path: Path, other: Path) -> int:
    """Return how many tokens `other` had when it ended as `path` does, after they parted, or 0."""
    ending, length = path.tokens[-SAME_TOKENS:], len(other.tokens)
    for stop in range(length, max(length - LEAD, SAME_TOKENS) - 1, -1):
        if other.tokens[stop - SAME_TOKENS : stop] == ending:
            return stop if other.tokens[:stop] != path.tokens[:stop] else 0
    return 0


def _shared(first: Sequence[int], second: Sequence[int]) -> int:
    """Return the length of their common start."""
    pairs = enumerate(zip(first, second, strict=False))
    return next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
