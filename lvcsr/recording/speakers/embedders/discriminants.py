"""Linear discriminants of Whisper's first layers: version 0.2's whole speaker model.

It reads whisper-base's convolutions and first two layers. Each matrix is (inputs + 1, outputs),
with the bias as its last row.

    mean, scale   standardize the layers
    projection    those, and two functions of the convolutions -> the embedding, by LDA
    speech        the standardized layers -> the log-odds that the frame is speech
    plda          an embedding -> axes along which one person's recordings vary by about 1
    between       the variance of people along those axes
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from lvcsr.acoustic.encoder.features import layer_norm
from lvcsr.acoustic.encoder.head import affine
from lvcsr.acoustic.voices import Embedder, VoiceFrames
from lvcsr.errors import ModelError
from lvcsr.features.levelling import levelled
from lvcsr.pretrained.interface import Encoder
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.recording.speakers import FIRST_SPEAKER_MODEL
from lvcsr.recording.speakers.embedders.arrays import sigmoid
from lvcsr.recording.speakers.embedders.network import bundled_weights
from lvcsr.recording.speakers.embeddings import Embeddings

ENCODER = "openai/whisper-base"
ENCODER_DIGEST = "07cadb9f25677c8d50df603e66a98fbd842cce45047139baeb16e6219a1e807b"
DEPTH = 2
SIZE = 128  # of an embedding


class WithDiscriminants:
    """An `Embedder` whose vectors are another's, followed by these.

    Without an `encoder` of its own, it must be given the layers of whisper-base.
    """

    def __init__(self, other: Embedder, encoder: Encoder | None) -> None:
        self._other, self._encoder = other, encoder
        self._weights = bundled_weights(FIRST_SPEAKER_MODEL)

    def __call__(self, samples: np.ndarray, layers: Sequence[np.ndarray] = ()) -> VoiceFrames:
        frames, weights = self._other(samples), self._weights
        layers = self._encoder(levelled(samples)) if self._encoder else layers
        count = 2 * len(frames.speech)  # the encoder's frames are half as long
        x = np.hstack([layer_norm(layer[:count]) for layer in layers[: DEPTH + 1]])
        x -= weights["mean"]
        x *= weights["scale"]
        convolutions = x[:, : layers[0].shape[1]]
        features = np.hstack([x, np.abs(convolutions), np.tanh(2 * convolutions)])
        vectors = affine(features, weights["projection"])
        vectors *= sigmoid(affine(x, weights["speech"]))[:, None]
        vectors = np.pad(vectors, ((0, count - len(x)), (0, 0))).reshape(-1, 2, SIZE).mean(axis=1)
        return frames._replace(vectors=np.hstack([frames.vectors, vectors]))


def open_first_layers(folder: str | Path | None = None, device: str = "cpu") -> Encoder:
    """Open the layers that the discriminants read, from `folder` if that holds whisper-base."""
    from lvcsr.pretrained.whisper.encoder import Encoder as WhisperEncoder

    for source in filter(None, (folder, ENCODER)):
        with suppress(ModelError):
            return WhisperEncoder(open_checkpoint(source, ENCODER_DIGEST), device, DEPTH)
    raise ModelError(
        f"telling voices apart needs {ENCODER}, which could not be had. "
        f"Run `hf download {ENCODER}` on a machine with a network."
    )


def plda_scores(first: Embeddings, second: Embeddings) -> np.ndarray:
    """(first, second) by PLDA on normalized lengths: log-likelihood ratios, not calibrated."""
    weights = bundled_weights(FIRST_SPEAKER_MODEL)
    between = weights["between"]
    x, y = (
        each._replace(vectors=affine(each.vectors, weights["plda"])).directions()
        for each in (first, second)
    )
    shared = between / (1 + 2 * between)
    own = (shared - between / (1 + between)) / 2
    return ((x * shared) @ y.T + np.add.outer(x**2 @ own, y**2 @ own)) / shared.mean()
