"""From samples to all that is kept of the encoder's layers, which several heads can share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.encoder.features import head_layers, layer_norm, voice_summary
from lvcsr.acoustic.voices import Embedder, VoiceFrames
from lvcsr.features.levelling import levelled
from lvcsr.features.silence import is_silent
from lvcsr.features.tones import without_tones
from lvcsr.pretrained.interface import Encoder


class Encoded(NamedTuple):
    """One utterance. Silence has no frames."""

    frames: int  # of the sound
    layers: Sequence[np.ndarray]  # the three that a head reads: (frames and trailing frames, width)
    voice: np.ndarray  # (2 * width,), for the gender
    embeddings: VoiceFrames | None  # with an embedder, unless it is silent
    heard: np.ndarray  # (samples,) as the encoder got them: without tones, and perhaps levelled

    @property
    def inputs(self) -> np.ndarray:
        """A head's (frames, 3 * width) inputs. They are not kept, for their size."""
        return np.hstack([layer_norm(layer[: self.frames]) for layer in self.layers])

    @property
    def last_layer(self) -> np.ndarray:
        """What the decoder reads."""
        return self.layers[-1]


@dataclass
class EncoderFrontEnd:
    """`embedder` is given where speakers or genders are wanted."""

    encoder: Encoder
    embedder: Embedder | None = None
    levels: bool = False  # whether quiet speech is raised before the encoder hears it
    _kept: dict[int, Encoded] = field(default_factory=dict, init=False)
    _wanted_once: set[int] = field(default_factory=set, init=False)

    @property
    def identity(self) -> object:
        """Two front ends with equal identities give the same inputs to a head."""
        return self.encoder.identity, self.levels

    def __call__(self, samples: np.ndarray) -> Encoded:
        if kept := self._kept.get(id(samples)):
            return self._kept.pop(id(samples)) if id(samples) in self._wanted_once else kept
        samples = heard = without_tones(samples)
        # The encoder's input is scaled to one loudness, so it would find words in a faint hiss.
        if is_silent(samples):
            layers = [np.zeros((0, self.encoder.width), np.float32)] * (self.encoder.depth + 1)
        else:
            heard = levelled(samples) if self.levels else samples
            layers = self.encoder(heard)
        step = self.encoder.frame_samples
        frames = min(-(-len(samples) // step), len(layers[0]))
        embeddings = self.embedder(samples, layers) if self.embedder and frames else None
        voice = voice_summary(layers, samples, step)
        return Encoded(frames, head_layers(layers), voice, embeddings, heard)

    @contextmanager
    def keeping(self, group: Sequence[np.ndarray], encoded: Sequence[Encoded]) -> Iterator[None]:
        """Within the block, these very arrays have these encodings and are not encoded again."""
        self._kept.update(zip(map(id, group), encoded, strict=True))
        del encoded  # or this frame would hold what `keep_for_one_use` lets go
        try:
            yield
        finally:
            for samples in group:
                self._kept.pop(id(samples), None)
                self._wanted_once.discard(id(samples))

    def keep_for_one_use(self, group: Sequence[np.ndarray]) -> None:
        """Let each kept encoding go when it is next asked for. Five minutes of them take 60 MB."""
        self._wanted_once.update(map(id, group))
