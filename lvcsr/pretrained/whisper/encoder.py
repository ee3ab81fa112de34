"""Whisper's encoder, frozen, on audio that is not padded to 30 seconds."""

from itertools import pairwise

import numpy as np

from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.pretrained.whisper.log_mel import HOP, log_mel
from lvcsr.pretrained.whisper.onnx_graph import Graph, open_session

GRAPH_VERSION = 1  # raise it when `_graph` changes, since graphs are cached
FRAME = 2 * HOP  # samples from one output frame to the next: 20 ms
MAX_FRAMES = 1500  # the length of the table of positions: 30 s
PEAK = 0.5  # samples are scaled to this
TRAILING_FRAMES = 25  # of zeros, by which the encoder knows that the sound has ended
OVERLAP_FRAMES = 100  # of context on each side of a cut between windows


class Encoder:
    """With `depth`, only that many layers run."""

    def __init__(
        self, checkpoint: Checkpoint, device: str = "cpu", depth: int = 0, exact: bool = False
    ) -> None:
        self.checkpoint, self.device = checkpoint, device
        self.width: int = checkpoint.config["d_model"]
        self.depth: int = depth or checkpoint.config["encoder_layers"]
        exact = exact or device != "cpu"
        key = "encoder", GRAPH_VERSION, checkpoint.digest, self.depth, exact
        self._session = open_session(
            key, lambda: _graph(Graph(checkpoint, exact), checkpoint, self.depth), device
        )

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
        return [layer[0] for layer in self._session.run(None, {"log_mel": spectrogram[None]})]


def sound_frames(samples: np.ndarray) -> int:
    return -(-len(samples) // FRAME)


def _graph(graph: Graph, checkpoint: Checkpoint, depth: int) -> bytes:
    config, outputs = checkpoint.config, [f"layer{number}" for number in range(depth + 1)]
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
        mixed = graph("MultiHeadAttention", q, k, v, num_heads=config["encoder_attention_heads"])
        x = graph("Add", x, graph.linear(mixed, f"{layer}.self_attn.out_proj"))
        x = graph.feed_forward(x, layer, name=outputs[number + 1])
    return graph.serialized({"log_mel": (1, "frames", config["num_mel_bins"])}, outputs)


def _strided_convolution(graph: Graph, x: str) -> str:
    """Three frames wide and two apart, as one matrix product, which can then be in 8 bits."""
    padded = graph("Pad", x, [0, 1, 0, 0, 1, 0])
    taps = (graph("Slice", padded, [tap], [end], [1], [2]) for tap, end in enumerate((-3, -2, -1)))
    weight, bias = (graph.weights(f"encoder.conv2.{part}") for part in ("weight", "bias"))
    weight = weight.transpose(0, 2, 1).reshape(len(weight), -1)
    return graph.product(graph("Concat", *taps, axis=2), weight, bias)
