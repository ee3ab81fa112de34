"""Whisper's encoder, frozen, on audio that is not padded to 30 seconds."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.model.folder import ModelFolder
from lvcsr.pretrained.interface import TextDecoder
from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.pretrained.whisper.log_mel import HOP, log_mel
from lvcsr.pretrained.whisper.onnx_graph import Graph, open_session
from lvcsr.pretrained.whisper.padding import MAX_FRAMES, Tails, make_tails, tail_index
from lvcsr.runtime.cache import cached_arrays

GRAPH_VERSION = 1  # raise it when `_graph` changes, since graphs are cached
FRAME = 2 * HOP  # samples from one output frame to the next: 20 ms
PEAK = 0.5  # samples are scaled to this
TRAILING_FRAMES = 25  # of zeros, by which the encoder knows that the sound has ended
OVERLAP_FRAMES = 100  # of context on each side of a cut between windows


class Encoder:
    """With `depth`, only that many layers run.

    With `tail`, attention also reads a stand-in for the padding, which halves the output's
    distance from that for padded audio.
    """

    frame_samples = FRAME
    longest_seconds = MAX_FRAMES * FRAME / SAMPLE_RATE

    def __init__(
        self,
        checkpoint: Checkpoint,
        device: str = "cpu",
        depth: int = 0,
        exact: bool = False,
        tail: bool = False,
    ) -> None:
        self.checkpoint, self.device = checkpoint, device
        self.width: int = checkpoint.config["d_model"]
        self.depth: int = depth or checkpoint.config["encoder_layers"]
        exact = exact or device != "cpu"
        key = "encoder", GRAPH_VERSION, checkpoint.digest, self.depth, exact, tail
        self._session = open_session(
            key, lambda: _graph(Graph(checkpoint, exact), checkpoint, self.depth, tail), device
        )
        self._tails: Tails | None = None
        if tail:
            self._tails = Tails(
                **cached_arrays(
                    "encoder-tail",
                    key,
                    lambda: make_tails(
                        Encoder(checkpoint, device, self.depth, exact)._keys_and_values
                    )._asdict(),
                )
            )

    @property
    def identity(self) -> str:
        return f"whisper-{self.checkpoint.digest}-{self.depth}{'-tail' if self._tails else ''}"

    def own_decoder(self, language: str, folder: ModelFolder | None = None) -> TextDecoder:
        from lvcsr.pretrained.whisper.decoder import WhisperDecoder

        return WhisperDecoder(self, language, folder)

    def __call__(self, samples: np.ndarray) -> list[np.ndarray]:
        """The (frames, width) output of the convolutions, and then that of each layer.

        Frame t is centred on sample t * FRAME. After the frames of the sound come up to
        TRAILING_FRAMES more. Sound of over 30 s is encoded in overlapping windows.
        """
        frames = sound_frames(samples)
        if frames <= MAX_FRAMES:
            return self.padded(samples, min(frames + TRAILING_FRAMES, MAX_FRAMES))
        count = -(-frames // (MAX_FRAMES - 2 * OVERLAP_FRAMES - TRAILING_FRAMES))
        parts = []
        for first, stop in pairwise(np.linspace(0, frames, count + 1).astype(int).tolist()):
            start = max(first - OVERLAP_FRAMES, 0)
            layers = self(samples[start * FRAME : (stop + OVERLAP_FRAMES) * FRAME])
            parts.append([layer[first - start : stop - start] for layer in layers])
        return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]

    def padded(self, samples: np.ndarray, frames: int) -> list[np.ndarray]:
        """The same for one window, which is filled with zeros up to `frames`."""
        window = np.zeros(max(frames, 2) * FRAME, np.float32)
        if peak := float(np.abs(samples).max(initial=0)):
            window[: len(samples)] = samples / peak * PEAK
        spectrogram = log_mel(window, self.checkpoint.config["num_mel_bins"])
        inputs = {"log_mel": spectrogram[None]}
        if self._tails:
            keys, values, bias = (each[tail_index(frames)] for each in self._tails)
            bias = np.pad(bias, ((0, 0), (0, 0), (len(window) // FRAME, 0)))
            for number in range(self.depth):
                inputs[f"keys{number}"] = np.concatenate(keys[number], axis=1)[None]
                inputs[f"values{number}"] = np.concatenate(values[number], axis=1)[None]
                inputs[f"bias{number}"] = bias[number, :, None]
        return [layer[0] for layer in self._session.run(None, inputs)]

    def _keys_and_values(self, samples: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each layer's (heads, MAX_FRAMES, size) keys and values for the padded samples."""
        weights, inputs = self.checkpoint.weights, self.padded(samples, MAX_FRAMES)[:-1]
        inputs[0] = inputs[0] + weights("encoder.embed_positions.weight")
        for number, x in enumerate(inputs):
            name = f"encoder.layers.{number}.self_attn"
            x = (x - x.mean(axis=1, keepdims=True)) / np.sqrt(x.var(axis=1, keepdims=True) + 1e-5)
            x = x * weights(f"{name}_layer_norm.weight") + weights(f"{name}_layer_norm.bias")
            keys = x @ weights(f"{name}.k_proj.weight").T
            values = x @ weights(f"{name}.v_proj.weight").T + weights(f"{name}.v_proj.bias")
            yield _by_head(keys), _by_head(values)


def _by_head(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1, 64).transpose(1, 0, 2)


def sound_frames(samples: np.ndarray) -> int:
    return -(-len(samples) // FRAME)


def _graph(graph: Graph, checkpoint: Checkpoint, depth: int, tail: bool) -> bytes:
    config, outputs = checkpoint.config, [f"layer{number}" for number in range(depth + 1)]
    inputs: dict[str, tuple[int | str, ...] | None] = {
        "log_mel": (1, "frames", config["num_mel_bins"])
    }
    heads = config["encoder_attention_heads"]
    x = graph("Transpose", "log_mel", perm=[0, 2, 1])
    first = (graph.weights(f"encoder.conv1.{part}") for part in ("weight", "bias"))
    x = graph("Transpose", graph("Conv", x, *first, pads=[1, 1]), perm=[0, 2, 1])
    x = graph("Gelu", _strided_convolution(graph, graph("Gelu", x)), name=outputs[0])
    frames = graph("Shape", x, start=1, end=2)
    positions = graph("Slice", graph.weights("encoder.embed_positions.weight"), [0], frames, [0])
    x = graph("Add", x, positions)
    for number in range(depth):
        layer = f"encoder.layers.{number}"
        normal = graph.layer_norm(x, f"{layer}.self_attn_layer_norm")
        q, k, v = (graph.linear(normal, f"{layer}.self_attn.{part}_proj") for part in "qkv")
        if tail:
            mixed = _attention_with_tail(graph, q, k, v, number, heads)
            inputs |= dict.fromkeys(f"{name}{number}" for name in ("keys", "values", "bias"))
        else:
            mixed = graph("MultiHeadAttention", q, k, v, num_heads=heads)
        x = graph("Add", x, graph.linear(mixed, f"{layer}.self_attn.out_proj"))
        x = graph.feed_forward(x, layer, name=outputs[number + 1])
    return graph.serialized(inputs, outputs)


def _attention_with_tail(graph: Graph, q: str, k: str, v: str, number: int, heads: int) -> str:
    """One head at a time, so that its weights stay in the processor's cache."""
    k, v = (
        graph("Concat", k, f"keys{number}", axis=1),
        graph("Concat", v, f"values{number}", axis=1),
    )
    q, mixed = graph("Mul", q, np.float32(1 / 8)), []
    for head in range(heads):
        own_q, own_k, own_v = (
            graph("Slice", x, [64 * head], [64 * head + 64], [2]) for x in (q, k, v)
        )
        logits = graph("MatMul", own_q, graph("Transpose", own_k, perm=[0, 2, 1]))
        logits = graph("Add", logits, graph("Gather", f"bias{number}", head))
        mixed.append(graph("MatMul", graph("Softmax", logits), own_v))
    return graph("Concat", *mixed, axis=2)


def _strided_convolution(graph: Graph, x: str) -> str:
    """Three frames wide and two apart, as one matrix product, which can then be in 8 bits."""
    padded = graph("Pad", x, [0, 1, 0, 0, 1, 0])
    taps = (graph("Slice", padded, [tap], [end], [1], [2]) for tap, end in enumerate((-3, -2, -1)))
    weight, bias = (graph.weights(f"encoder.conv2.{part}") for part in ("weight", "bias"))
    weight = weight.transpose(0, 2, 1).reshape(len(weight), -1)
    return graph.product(graph("Concat", *taps, axis=2), weight, bias)
