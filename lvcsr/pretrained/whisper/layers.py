"""Whisper's layers in 8 bits.

Each is converted once, on its own, so that conversion needs little memory. It is then mapped from
the cache, so that all the processes of a machine share it.
"""

import hashlib
import logging
from functools import partial
from typing import NamedTuple

import numpy as np

from lvcsr.errors import ModelError
from lvcsr.pretrained.whisper.checkpoint import HEAD_SIZE, Checkpoint
from lvcsr.quantized.linear import GELU, Linear, Rows
from lvcsr.runtime.cache import Arrays, cached_arrays, cached_record

logger = logging.getLogger(__name__)

VERSION = 1  # raise it when a conversion changes, since their results are cached
LAYERS_PER_MESSAGE = 8
# The checkpoint's matrices behind each of an `Attention`'s products.
_PROJECTIONS = {"queries": ["q"], "keys_and_values": ["k", "v"], "output": ["out"]}
_ATTENTIONS = {"encoder": ["self_attn"], "decoder": ["self_attn", "encoder_attn"]}


class Attention(NamedTuple):
    norm: np.ndarray  # (2, width), of the input
    queries: Linear
    keys_and_values: Linear
    output: Linear


class FeedForward(NamedTuple):
    norm: np.ndarray
    widen: Linear
    narrow: Linear

    def add_to(self, x: np.ndarray) -> None:
        """Add the layer's output to its contiguous (rows, width) input."""
        self.narrow.add_to(x, self.widen(Rows.of(x, self.norm), GELU))


class Layer(NamedTuple):
    self_attention: Attention
    cross_attention: Attention  # an encoder has none, and repeats its self-attention here
    feed_forward: FeedForward


def load_layers(checkpoint: Checkpoint, part: str, depth: int) -> list[Layer]:
    """Return the first layers of the "encoder" or the "decoder"."""
    layers = []
    for number in range(depth):
        key = VERSION, checkpoint.digest, part, number
        arrays = cached_record("layer", key, partial(_converted, checkpoint, part, number))
        attentions = [
            Attention(
                arrays[f"{name}-norm"],
                *(Linear.from_arrays(arrays, f"{name}-{each}") for each in _PROJECTIONS),
            )
            for name in _ATTENTIONS[part]
        ]
        products = (Linear.from_arrays(arrays, name) for name in ("fc1", "fc2"))
        layers.append(Layer(attentions[0], attentions[-1], FeedForward(arrays["norm"], *products)))
    return layers


def _converted(checkpoint: Checkpoint, part: str, number: int) -> Arrays:
    config, layer = checkpoint.config, f"{part}.layers.{number}"
    if number % LAYERS_PER_MESSAGE == 0:
        message = "converting Whisper's %s to 8 bits, layer %d of %d; this is done once"
        logger.info(message, part, number + 1, config[f"{part}_layers"])
    width, hidden = config["d_model"], config[f"{part}_ffn_dim"]
    arrays = {"norm": norm_weights(checkpoint, f"{layer}.final_layer_norm")}
    for name, shape in ("fc1", (hidden, width)), ("fc2", (width, hidden)):
        arrays |= _linear(checkpoint, shape, f"{layer}.{name}").as_arrays(name)
    for name in _ATTENTIONS[part]:
        arrays[f"{name}-norm"] = norm_weights(checkpoint, f"{layer}.{name}_layer_norm")
        for product, matrices in _PROJECTIONS.items():
            names = [f"{layer}.{name}.{each}_proj" for each in matrices]
            linear = _linear(checkpoint, (len(names) * width, width), *names)
            arrays |= linear.as_arrays(f"{name}-{product}")
    return arrays


def load_convolutions(checkpoint: Checkpoint) -> list[Linear]:
    """Return the encoder's two, each as a product with three frames that are joined."""
    width = checkpoint.config["d_model"]
    inputs = {"conv1": checkpoint.config["num_mel_bins"], "conv2": width}

    def convert() -> Arrays:
        arrays: dict[str, np.ndarray] = {}
        for name, size in inputs.items():
            arrays |= _linear(checkpoint, (width, size, 3), f"encoder.{name}").as_arrays(name)
        return arrays

    arrays = cached_arrays("convolutions", (VERSION, checkpoint.digest), convert)
    return [Linear.from_arrays(arrays, name) for name in inputs]


def load_output(checkpoint: Checkpoint, tokens: np.ndarray) -> Linear:
    """Return the decoder's output layer for these tokens."""

    def convert() -> Arrays:
        weight = checkpoint.weights("proj_out.weight")[tokens]
        # What all the tokens share changes no probability, and would only use up their 7 bits.
        weight -= weight.mean(axis=0)
        return Linear.from_weights(weight).as_arrays("output")

    key = VERSION, checkpoint.digest, hashlib.sha256(tokens.tobytes()).hexdigest()
    return Linear.from_arrays(cached_arrays("output", key, convert), "output")


def load_table(checkpoint: Checkpoint, name: str, dtype: type) -> np.ndarray:
    """Return the (tokens or positions, width) embeddings of that name."""
    key = checkpoint.digest, name, dtype.__name__
    read = partial(checkpoint.weights, f"{name}.weight")
    return cached_arrays("table", key, lambda: {"rows": read().astype(dtype)})["rows"]


def load_norm(checkpoint: Checkpoint, name: str) -> np.ndarray:
    key = checkpoint.digest, name
    return cached_arrays("norm", key, lambda: {"norm": norm_weights(checkpoint, name)})["norm"]


def norm_weights(checkpoint: Checkpoint, name: str) -> np.ndarray:
    """Read the (2, width) gain and bias of a layer normalization."""
    return np.array([checkpoint.weights(f"{name}.{part}") for part in ("weight", "bias")])


def joined_weights(checkpoint: Checkpoint, *layers: str) -> tuple[np.ndarray, np.ndarray]:
    """Read the weight and the bias of layers with one input, as those of one layer.

    Keys have no bias. Queries are divided by the root of a head's size.
    """
    weights, biases = [], []
    for layer in layers:
        scale = np.float32(HEAD_SIZE**-0.5 if layer.endswith("q_proj") else 1)
        weights.append(scale * checkpoint.weights(f"{layer}.weight"))
        if layer.endswith("k_proj"):
            biases.append(np.zeros(len(weights[-1]), np.float32))
        else:
            biases.append(scale * checkpoint.weights(f"{layer}.bias"))
    return np.concatenate(weights), np.concatenate(biases)


def _linear(checkpoint: Checkpoint, shape: tuple[int, ...], *layers: str) -> Linear:
    weight, bias = joined_weights(checkpoint, *layers)
    if weight.shape != shape or bias.shape != shape[:1] or not np.isfinite(weight).all():
        raise ModelError(
            f"{layers[0]} in {checkpoint.folder} is damaged, or does not fit the config.json "
            "beside it. Download or copy the checkpoint again."
        )
    if weight.ndim == 3:
        weight = weight.transpose(0, 2, 1).reshape(len(weight), -1)
    return Linear.from_weights(weight, bias)
