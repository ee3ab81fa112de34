"""Whisper's decoder, stepping many texts at once by any number of tokens each.

The matrix products run in ONNX Runtime on the rows of all the texts together, so the weights are
read once a step. Attention runs in numpy, text by text, since each has keys of its own.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.pretrained.whisper.onnx_graph import Graph, open_session
from lvcsr.pretrained.whisper.vocabulary import Vocabulary
from lvcsr.runtime.cache import cached_arrays

GRAPH_VERSION = 1  # raise it when a graph changes, since they are cached


class Memory(NamedTuple):
    """What cross-attention reads of one utterance. Each is a list by layer."""

    keys: Sequence[np.ndarray]  # (heads, size, frames)
    values: Sequence[np.ndarray]  # (heads, frames, size)
    bias: Sequence[np.ndarray]  # (heads, 1, frames), added to the attention's logits


class Context:
    """An utterance's memory, and self-attention's keys and values for the text so far."""

    def __init__(self, memory: Memory, tokens: int) -> None:
        heads, _, size = memory.values[0].shape
        self.memory = memory
        self.keys, self.values = np.empty((2, len(memory.keys), heads, tokens, size), np.float32)


class Feed(NamedTuple):
    """Tokens that follow the first `start` of a context."""

    context: Context
    start: int
    tokens: Sequence[int]
    kept: bool = True  # whether they take the place of what followed; else they are only scored


class DecoderNetwork:
    def __init__(self, encoder: Encoder, vocabulary: Vocabulary) -> None:
        checkpoint, exact = encoder.checkpoint, encoder.device != "cpu"
        self.layers: int = checkpoint.config["decoder_layers"]
        self.heads: int = checkpoint.config["decoder_attention_heads"]
        self.longest: int = checkpoint.config["max_target_positions"]

        def session(build: Any, *arguments: Any, identity: object = None) -> Any:
            key = build.__name__, GRAPH_VERSION, checkpoint.digest, exact, identity or arguments
            graph = Graph(checkpoint, exact, by_row=build is not _memory)
            return open_session(key, lambda: build(graph, *arguments), encoder.device)

        self._memory = session(_memory, self.layers)
        self._before_self = [session(_before_self, layer) for layer in range(self.layers)]
        self._before_cross = [session(_before_cross, layer) for layer in range(self.layers)]
        self._output = session(
            _output, self.layers, vocabulary.outputs, identity=vocabulary.identity
        )
        names = "embed_tokens", "embed_positions"
        self._tables = cached_arrays(
            "embeddings",
            checkpoint.digest,
            lambda: {
                n: checkpoint.weights(f"decoder.{n}.weight").astype(np.float16) for n in names
            },
        )

    def keys_and_values(self, encoded: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """By layer, each (heads, frames, size), from the encoder's (frames, width) last layer."""
        both = list(map(self._by_head, self._memory.run(None, {"x": encoded})))
        return both[::2], both[1::2]

    def step(self, feeds: Sequence[Feed]) -> list[np.ndarray]:
        """For each feed, the (tokens, outputs) log-probabilities of what follows each token."""
        [logprobs] = self._output.run(None, self._through_layers(feeds))
        return np.split(logprobs, np.cumsum([len(feed.tokens) for feed in feeds[:-1]], dtype=int))

    def prefill(self, feeds: Sequence[Feed]) -> None:
        """Only put the tokens' keys and values into their contexts."""
        self._through_layers(feeds)

    def _through_layers(self, feeds: Sequence[Feed]) -> dict[str, np.ndarray]:
        """The (tokens, width) inputs of the output graph."""
        tokens = [token for feed in feeds for token in feed.tokens]
        places = [feed.start + at for feed in feeds for at in range(len(feed.tokens))]
        x = self._tables["embed_tokens"][tokens].astype(np.float32)
        x += self._tables["embed_positions"][places]
        bounds = np.cumsum([0, *(len(feed.tokens) for feed in feeds)]).tolist()
        rows = list(map(slice, bounds, bounds[1:]))
        runs = [list(run) for _, run in groupby(range(len(feeds)), lambda i: id(feeds[i].context))]
        inputs = {"x": x}
        for layer in range(self.layers):
            x, *projected = self._before_self[layer].run(None, inputs)
            q, k, v = map(self._by_head, projected)
            mixed = np.empty_like(x)
            for feed, own in zip(feeds, rows, strict=True):
                self._by_head(mixed)[:, own] = _self_attention(
                    feed, layer, q[:, own], k[:, own], v[:, own]
                )
            x, q = self._before_cross[layer].run(None, {"x": x, "mixed": mixed})
            for run in runs:
                own, memory = (
                    slice(bounds[run[0]], bounds[run[-1] + 1]),
                    feeds[run[0]].context.memory,
                )
                logits = self._by_head(q)[:, own] @ memory.keys[layer] + memory.bias[layer]
                self._by_head(mixed)[:, own] = _weighted(logits, memory.values[layer])
            inputs = {"x": x, "mixed": mixed}
        return inputs

    def _by_head(self, x: np.ndarray) -> np.ndarray:
        """A (heads, rows, size) view of (rows, width)."""
        return x.reshape(len(x), self.heads, -1).transpose(1, 0, 2)


def _self_attention(
    feed: Feed, layer: int, q: np.ndarray, k: np.ndarray, v: np.ndarray
) -> np.ndarray:
    keys, values, count = feed.context.keys[layer], feed.context.values[layer], len(feed.tokens)
    stop = feed.start + count
    if feed.kept:
        keys[:, feed.start : stop], values[:, feed.start : stop] = k, v
    else:
        keys = np.concatenate([keys[:, : feed.start], k], axis=1)
        values = np.concatenate([values[:, : feed.start], v], axis=1)
    logits = q @ keys[:, :stop].transpose(0, 2, 1)
    if count > 1:  # a token does not see those after it
        logits[:, :, feed.start :] += _FUTURE[:count, :count]
    return _weighted(logits, values[:, :stop])


_FUTURE = np.triu(np.full((448, 448), -np.inf, np.float32), 1)


def _weighted(logits: np.ndarray, values: np.ndarray) -> np.ndarray:
    logits -= logits.max(axis=2, keepdims=True)
    weights = np.exp(logits, out=logits)
    return weights @ values / weights.sum(axis=2, keepdims=True)


def _memory(graph: Graph, layers: int) -> bytes:
    x = graph.layer_norm("x", "encoder.layer_norm")
    names = [f"decoder.layers.{n}.encoder_attn.{part}_proj" for n in range(layers) for part in "kv"]
    return graph.serialized({"x": None}, [graph.linear(x, name) for name in names])


def _before_self(graph: Graph, number: int) -> bytes:
    """The end of the layer before, then this layer's queries, keys and values."""
    layer = f"decoder.layers.{number}"
    x = _after_cross(graph, number - 1) if number else graph("Identity", "x")
    normal = graph.layer_norm(x, f"{layer}.self_attn_layer_norm")
    k, v = (graph.linear(normal, f"{layer}.self_attn.{part}_proj") for part in "kv")
    outputs = [x, _queries(graph, normal, f"{layer}.self_attn"), k, v]
    return graph.serialized(dict.fromkeys(["x", "mixed"] if number else ["x"]), outputs)


def _before_cross(graph: Graph, number: int) -> bytes:
    layer = f"decoder.layers.{number}"
    x = graph("Add", "x", graph.linear("mixed", f"{layer}.self_attn.out_proj"))
    normal = graph.layer_norm(x, f"{layer}.encoder_attn_layer_norm")
    queries = _queries(graph, normal, f"{layer}.encoder_attn")
    return graph.serialized(dict.fromkeys(["x", "mixed"]), [x, queries])


def _after_cross(graph: Graph, number: int) -> str:
    layer = f"decoder.layers.{number}"
    x = graph("Add", "x", graph.linear("mixed", f"{layer}.encoder_attn.out_proj"))
    return graph.feed_forward(x, layer)


def _output(graph: Graph, layers: int, tokens: np.ndarray) -> bytes:
    x = graph.layer_norm(_after_cross(graph, layers - 1), "decoder.layer_norm")
    embeddings = graph.weights("decoder.embed_tokens.weight")[tokens]
    # What all the tokens share changes no probability, and would only use up their 7 bits.
    logits = graph.product(x, embeddings - embeddings.mean(axis=0))
    return graph.serialized(dict.fromkeys(["x", "mixed"]), [graph("LogSoftmax", logits)])


def _queries(graph: Graph, x: str, attention: str) -> str:
    """Divided by the root of a head's size, which is 64 in every Whisper."""
    weight, bias = (graph.weights(f"{attention}.q_proj.{part}") / 8 for part in ("weight", "bias"))
    return graph.product(x, weight, bias)
