"""Whisper's decoder in 8 bits, stepping many texts at once by any number of tokens each.

The matrix products take the rows of all the texts together, so the weights are read once a step.
Attention runs text by text, since each has keys of its own. A token's result is the same to the
last bit, whichever tokens and texts are stepped with it.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.pretrained.whisper.layers import (
    Attention,
    load_layers,
    load_norm,
    load_output,
    load_table,
)
from lvcsr.pretrained.whisper.padding import Tail
from lvcsr.pretrained.whisper.vocabulary import Vocabulary
from lvcsr.quantized.attention import KeysAndValues
from lvcsr.quantized.causal import KeyCache
from lvcsr.quantized.linear import LOG_SOFTMAX, Rows

# What cross-attention reads of one utterance, by layer.
Memory = Sequence[KeysAndValues]


class Context:
    """An utterance's memory, and self-attention's keys and values for up to `tokens` of text."""

    def __init__(self, memory: Memory, tokens: int) -> None:
        self.memory = memory
        self.caches = [KeyCache(len(layer.bias), tokens) for layer in memory]

    def copy_from(self, other: "Context", start: int, stop: int) -> None:
        """Take these tokens from a context of the same size, whose earlier ones are the same."""
        for own, theirs in zip(self.caches, other.caches, strict=True):
            own.copy_from(theirs, start, stop)


class Feed(NamedTuple):
    """Tokens that follow the first `start` of a context."""

    context: Context
    start: int
    tokens: Sequence[int]
    update_cache: bool = True  # without it they are only scored, and the context stays as it was


class DecoderNetwork:
    def __init__(self, encoder: Encoder, vocabulary: Vocabulary) -> None:
        checkpoint = encoder.checkpoint
        self.layers: int = checkpoint.config["decoder_layers"]
        self.longest: int = checkpoint.config["max_target_positions"]
        self._layers = load_layers(checkpoint, "decoder", self.layers)
        self._memory_norm = load_norm(checkpoint, "encoder.layer_norm")
        self._tokens = load_table(checkpoint, "decoder.embed_tokens", np.float16)
        self._positions = load_table(checkpoint, "decoder.embed_positions", np.float32)
        self._output_norm = load_norm(checkpoint, "decoder.layer_norm")
        self._output = load_output(checkpoint, vocabulary.outputs)

    def keys_and_values(self, encoded: np.ndarray) -> Iterator[np.ndarray]:
        """Yield each layer's (frames, 2 * width), from the encoder's (frames, width) last layer."""
        normal = Rows.of(encoded, self._memory_norm)
        return (layer.cross_attention.keys_and_values(normal) for layer in self._layers)

    def memory(self, encoded: np.ndarray, tail: Tail) -> Memory:
        """Prepare the encoder's last layer for cross-attention, with `tail` after it."""
        # The frames that one stood for in a pause are alike, and count as one key with a bias.
        firsts = np.flatnonzero(np.append(True, (encoded[1:] != encoded[:-1]).any(axis=1)))
        repeats = np.log(np.diff(firsts, append=len(encoded)), dtype=np.float32)
        frames_bias = np.tile(repeats, (tail.bias.shape[1], 1))
        normal, memory = Rows.of(encoded[firsts], self._memory_norm), []
        for layer, own_rows, own_bias in zip(self._layers, *tail, strict=True):
            rows = layer.cross_attention.keys_and_values(normal, spare_rows=len(own_rows))
            rows[len(firsts) :] = own_rows
            memory.append(KeysAndValues.from_rows(rows, np.hstack([frames_bias, own_bias])))
        return memory

    def step(self, feeds: Sequence[Feed]) -> list[np.ndarray]:
        """For each feed, return the (tokens, outputs) log-probabilities of the token after each."""
        normal = Rows.of(self._through_layers(feeds), self._output_norm)
        logprobs = self._output(normal, LOG_SOFTMAX)
        return [logprobs[own] for own in _rows(feeds)]

    def prefill(self, feeds: Sequence[Feed]) -> None:
        """Only put the tokens' keys and values into their contexts."""
        self._through_layers(feeds, keys_only=True)

    def _through_layers(self, feeds: Sequence[Feed], keys_only: bool = False) -> np.ndarray:
        tokens = [token for feed in feeds for token in feed.tokens]
        places = [feed.start + at for feed in feeds for at in range(len(feed.tokens))]
        x, rows = self._tokens[tokens] + self._positions[places], _rows(feeds)
        memories = [id(feed.context.memory) for feed in feeds]
        runs = [list(run) for _, run in groupby(range(len(feeds)), memories.__getitem__)]
        for number, layer in enumerate(self._layers):
            _add_self_attention(layer.self_attention, x, feeds, rows, number)
            if keys_only and number == self.layers - 1:
                break
            cross = layer.cross_attention
            mixed = cross.queries(Rows.of(x, cross.norm))
            for run in runs:
                own = slice(rows[run[0]].start, rows[run[-1]].stop)
                feeds[run[0]].context.memory[number].attend_in_place(mixed[own])
            cross.output.add_to(x, mixed)
            layer.feed_forward.add_to(x)
        return x


def _rows(feeds: Sequence[Feed]) -> list[slice]:
    bounds = accumulate((len(feed.tokens) for feed in feeds), initial=0)
    return [slice(*both) for both in pairwise(bounds)]


def _add_self_attention(
    weights: Attention, x: np.ndarray, feeds: Sequence[Feed], rows: Sequence[slice], layer: int
) -> None:
    normal = Rows.of(x, weights.norm)
    mixed, new = weights.queries(normal), weights.keys_and_values(normal)
    for feed, own in zip(feeds, rows, strict=True):
        cache = feed.context.caches[layer]
        cache.attend_in_place(mixed[own], new[own], feed.start, feed.update_cache)
    weights.output.add_to(x, mixed)
