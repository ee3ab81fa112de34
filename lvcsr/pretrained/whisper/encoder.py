"""Whisper's encoder, frozen, on audio that is not padded to 30 seconds."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.audio import SAMPLE_RATE
from lvcsr.model.folder import ModelFolder
from lvcsr.pretrained.interface import TextDecoder
from lvcsr.pretrained.whisper.checkpoint import HEAD_SIZE, Checkpoint
from lvcsr.pretrained.whisper.float_encoder import FloatEncoder
from lvcsr.pretrained.whisper.layers import (
    joined_weights,
    load_convolutions,
    load_layers,
    load_table,
    norm_weights,
)
from lvcsr.pretrained.whisper.log_mel import HOP, log_mel
from lvcsr.pretrained.whisper.padding import MAX_FRAMES, Tail, Tails
from lvcsr.pretrained.whisper.pauses import stand_ins
from lvcsr.quantized.attention import KeysAndValues
from lvcsr.quantized.linear import GELU, Rows
from lvcsr.quantized.norm import layer_norm

FRAME = 2 * HOP  # samples from one output frame to the next: 20 ms
PEAK = 0.5  # samples are scaled to this
TRAILING_FRAMES = 25  # of zeros, by which the encoder knows that the sound has ended
OVERLAP_FRAMES = 100  # of context on each side of a cut between windows
FRAMES_AT_ONCE = 128  # so that the feed-forward layer's outputs stay in the processor's cache


class Encoder:
    """With `depth`, only that many layers run. With `exact`, or on a GPU, they run in float32.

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
        self._layers: QuantizedEncoder | FloatEncoder
        if exact or device != "cpu":
            self._layers = FloatEncoder(checkpoint, self.depth, device)
        else:
            self._layers = QuantizedEncoder(checkpoint, self.depth)
        self._positions = load_table(checkpoint, "encoder.embed_positions", np.float32)
        self._tails: Tails | None = None
        if tail:
            key = "encoder", checkpoint.digest, self.depth, type(self._layers).__name__
            self._tails = Tails(key, self._keys_and_values)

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
            return self.padded(samples, min(frames + TRAILING_FRAMES, MAX_FRAMES), thinned=True)
        count = -(-frames // (MAX_FRAMES - 2 * OVERLAP_FRAMES - TRAILING_FRAMES))
        parts = []
        for first, stop in pairwise(np.linspace(0, frames, count + 1).astype(int).tolist()):
            start = max(first - OVERLAP_FRAMES, 0)
            layers = self(samples[start * FRAME : (stop + OVERLAP_FRAMES) * FRAME])
            parts.append([layer[first - start : stop - start] for layer in layers])
        return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]

    def padded(self, samples: np.ndarray, frames: int, thinned: bool = False) -> list[np.ndarray]:
        """Return the same for one window, which is filled with zeros up to `frames`.

        With `thinned`, the layers see only some of the frames of each pause.
        """
        window = np.zeros(max(frames, 2) * FRAME, np.float32)
        if peak := float(np.abs(samples).max(initial=0)):
            window[: len(samples)] = samples / peak * PEAK
        spectrogram = log_mel(window, self.checkpoint.config["num_mel_bins"])
        x = self._layers.convolutions(spectrogram)
        tail = self._tails.after(frames) if self._tails else _no_tail(self.depth, self.width)
        kept, places, counts = np.unique(
            stand_ins(spectrogram, sound_frames(samples) if thinned else 0),
            return_inverse=True,
            return_counts=True,
        )
        own_bias = np.tile(np.log(counts, dtype=np.float32), (self.width // HEAD_SIZE, 1))
        outputs, x = [x], x[kept] + self._positions[kept]
        for number, (rows, bias) in enumerate(zip(*tail, strict=True)):
            x = self._layers.layer(number, x, rows, np.hstack([own_bias, bias]))
            outputs.append(x[places] if len(x) < len(places) else x)
        return outputs

    def _keys_and_values(self, samples: np.ndarray) -> Iterator[np.ndarray]:
        """Yield each layer's (MAX_FRAMES, 2 * width) keys and values for the padded samples."""
        inputs = self.padded(samples, MAX_FRAMES)[:-1]
        inputs[0] = inputs[0] + self._positions
        for number, x in enumerate(inputs):
            name = f"encoder.layers.{number}.self_attn"
            weight, bias = joined_weights(self.checkpoint, f"{name}.k_proj", f"{name}.v_proj")
            yield (
                layer_norm(x, norm_weights(self.checkpoint, f"{name}_layer_norm")) @ weight.T + bias
            )


class QuantizedEncoder:
    """The encoder's layers in 8 bits."""

    def __init__(self, checkpoint: Checkpoint, depth: int) -> None:
        self._first, self._second = load_convolutions(checkpoint)
        self._layers = load_layers(checkpoint, "encoder", depth)

    def convolutions(self, spectrogram: np.ndarray) -> np.ndarray:
        """Return (frames, width) from (2 * frames, bands)."""
        x = self._first(_in_threes(np.pad(spectrogram, ((1, 1), (0, 0)))), GELU)
        return self._second(_in_threes(np.pad(x, ((1, 0), (0, 0))))[::2], GELU)

    def layer(self, number: int, x: np.ndarray, tail: np.ndarray, bias: np.ndarray) -> np.ndarray:
        """Attention reads the frames and then the `tail`'s rows, with (heads, keys) `bias`."""
        layer = self._layers[number]
        own = layer.self_attention
        normal = Rows.of(x, own.norm)
        rows = own.keys_and_values(normal, spare_rows=len(tail))
        rows[len(x) :] = tail
        y = own.queries(normal)
        KeysAndValues.from_rows(rows, bias).attend_in_place(y)
        for first in range(0, len(x), FRAMES_AT_ONCE):
            some = y[first : first + FRAMES_AT_ONCE]
            np.add(x[first : first + FRAMES_AT_ONCE], own.output(some), out=some)
            layer.feed_forward.add_to(some)
        return y


def _in_threes(x: np.ndarray) -> np.ndarray:
    """Join each row to the next two, which makes a convolution a matrix product."""
    return sliding_window_view(x.ravel(), 3 * x.shape[1])[:: x.shape[1]]


def _no_tail(depth: int, width: int) -> Tail:
    bias = np.zeros((depth, width // HEAD_SIZE, 0), np.float32)
    return Tail(np.zeros((depth, 0, 2 * width), np.float32), bias)


def sound_frames(samples: np.ndarray) -> int:
    return -(-len(samples) // FRAME)
