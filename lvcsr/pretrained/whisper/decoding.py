"""Greedy decoding, with pass 2's words as a draft (speculative decoding) and as a guard.

A step costs about the same for one token as for several. So each step also tries the next words of
the draft, and keeps them as far as the decoder would have chosen them anyway.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lvcsr.pretrained.interface import WritingRequest
from lvcsr.pretrained.whisper.network import Context, DecoderNetwork, Feed, Memory
from lvcsr.pretrained.whisper.vocabulary import Vocabulary

DRAFT_TOKENS = 7, 3  # for one text, and for each of several; kernels take four rows at a time
TOKENS_PER_WORD, SPARE_TOKENS = 2.5, 16  # at most, by the words that pass 2 heard
OVERRUN_WORDS = 8  # past the draft's last word, at which the decoder is stopped
LOOPING_WORDS = 24  # more than the draft has up to the same place, at which it is stopped too
_WORD, _ELIDING_WORD = re.compile(r"\w+(?:'\w+)?"), re.compile(r"\w+'?")


class Hypothesis:
    """The decoder's text for one request. `longest` is the most tokens that it can hold."""

    def __init__(
        self, memory: Memory, request: WritingRequest, vocabulary: Vocabulary, longest: int
    ) -> None:
        self._draft, self._vocabulary = request.draft, vocabulary
        self.tokens = vocabulary.prompt_after(request.previous, request.prompt)
        self.first = len(self.tokens)  # where its own text starts
        allowed = request.max_tokens or SPARE_TOKENS + int(TOKENS_PER_WORD * len(request.draft))
        self._room = min(self.first + allowed, longest - 2 * max(DRAFT_TOKENS))
        previous = self.tokens[: -len(vocabulary.prompt)]
        if request.prefix:
            self.tokens += vocabulary.encode(" " + request.prefix)[: self._room - self.first - 1]
        self.logprobs = [0.0] * len(self.tokens)
        self.context = Context(memory, self._room + 2 * max(DRAFT_TOKENS))
        self.prefix = Feed(self.context, 0, previous)
        self._fed = len(self.prefix.tokens)  # tokens whose keys the context holds, once prefilled
        self._place = self._words = 0  # in the draft, and how many words were written by then
        self.finished = False

    def feed(self, draft_tokens: int) -> Feed:
        words = self._draft[self._place : self._place + draft_tokens]
        if not self._words or self._vocabulary.decode(self.tokens[-1:]) in (".", "?", "!"):
            words = [*map(str.capitalize, words[:1]), *words[1:]]
        spelled: Iterable[str] = (
            " I" + word[1:] if re.fullmatch(r"i('\w+)?", word) else " " + word for word in words
        )
        if self._vocabulary.orthography.elides:
            text = self._vocabulary.decode(self.tokens[-1:])[-1:]
            spelled = [" ".join([text, *words]).replace("' ", "'")[len(text) :]]
        guess = [token for word in spelled for token in self._vocabulary.encode(word)]
        return Feed(self.context, self._fed, self.tokens[self._fed :] + guess[:draft_tokens])

    def take(self, feed: Feed, logprobs: np.ndarray) -> None:
        """Add the likeliest tokens, up to the first that the feed did not guess."""
        vocabulary = self._vocabulary
        for row in range(len(self.tokens) - 1 - feed.start, len(feed.tokens)):
            self._fed = len(self.tokens)
            column = int(logprobs[row].argmax())
            self.tokens.append(token := int(vocabulary.outputs[column]))
            self.logprobs.append(float(logprobs[row, column]))
            if token == vocabulary.end or tuple(feed.tokens[row + 1 : row + 2]) != (token,):
                break
        self._follow_draft()
        overrun = bool(self._draft) and self._place >= len(self._draft) + OVERRUN_WORDS
        overrun |= bool(self._draft) and self._words >= self._place + LOOPING_WORDS
        overrun |= len(self.tokens) >= self._room
        self.finished = self.tokens[-1] == vocabulary.end or overrun

    def _follow_draft(self) -> None:
        """Move to where the last words stand in the draft; else on by as many as were added."""
        word = _ELIDING_WORD if self._vocabulary.orthography.elides else _WORD
        words = word.findall(self._vocabulary.decode(self.tokens[self.first :]).lower())
        expected = self._place + len(words) - self._words
        self._place, self._words = expected, len(words)
        for length, reach in (3, 40), (2, 8), (1, 2):
            near = range(
                max(length, expected - min(reach, 8)), min(len(self._draft), expected + reach) + 1
            )
            if found := [
                at for at in near if list(self._draft[at - length : at]) == words[-length:]
            ]:
                self._place = min(found, key=lambda at: abs(at - expected))
                return


def decode(network: DecoderNetwork, hypotheses: Sequence[Hypothesis]) -> None:
    """Step them together until all have finished."""
    if prefixes := [each.prefix for each in hypotheses if each.prefix.tokens]:
        network.prefill(prefixes)
    while active := [each for each in hypotheses if not each.finished]:
        feeds = [each.feed(DRAFT_TOKENS[len(active) > 1]) for each in active]
        for each, feed, logprobs in zip(active, feeds, network.step(feeds), strict=True):
            each.take(feed, logprobs)
