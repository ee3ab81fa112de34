"""The speaker network: a time-delay network from a log-Mel spectrogram to a vector for each frame.

Each matrix is (inputs + 1, outputs), with the bias as its last row.

    first       4 frames of the spectrogram, every 20 ms -> FIRST, rectified
    second      2 of those, every 40 ms -> HIDDEN, rectified
    narrow{i}   HIDDEN -> BOTTLENECK; the frames DELAYS[i] before and after are joined to each
    widen{i}    3 * BOTTLENECK -> HIDDEN, rectified, and added to the block's input
    wide        HIDDEN -> WIDE, rectified
    embedding   WIDE -> the frame's vector
    activity    WIDE -> the log-odds of speech, and of two voices at once
    gender      an embedding of length 1 -> the log-odds of a male voice

Beside them are matrices that are not layers. Only the last has a bias.

    projection        this network's vector and the discriminants -> where voices are compared
    wide_projection   the same, with Resemblyzer's vector too
    degradation       those two vectors -> how much a room, noise or a line has changed them
    teacher           Resemblyzer's embedding -> its principal axes
"""

import zipfile
import zlib
from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from lvcsr.acoustic.encoder.head import affine
from lvcsr.acoustic.voices import VOICE_FRAME, VoiceFrames
from lvcsr.audio import SAMPLE_RATE
from lvcsr.errors import ModelError
from lvcsr.model.names import BUNDLED
from lvcsr.quantized.linear import RELU, Linear
from lvcsr.recording.speakers import SPEAKER_MODEL
from lvcsr.recording.speakers.embedders import NETWORK
from lvcsr.recording.speakers.embedders.arrays import moving_mean, sigmoid
from lvcsr.recording.speakers.embedders.spectrum import BANDS, levelled, mel_power
from lvcsr.recording.speakers.embeddings import Embeddings

STRIDE = 4  # frames of the spectrogram for each of the output
FIRST, HIDDEN, BOTTLENECK, WIDE = 256, 384, 128, 768
DELAYS = (1, 2, 3, 1)  # in frames of 40 ms
FRAME_SECONDS = VOICE_FRAME / SAMPLE_RATE
GENDER_FRAMES = 25  # around each frame, from which its gender is judged


class SpeakerNetwork:
    """An `Embedder`, by default with the bundled weights."""

    def __init__(self, weights: Mapping[str, np.ndarray] | None = None) -> None:
        self._weights = weights or bundled_weights(SPEAKER_MODEL)

    @cached_property
    def _layers(self) -> dict[str, Linear]:
        return {name: Linear.from_weights(x[:-1].T, x[-1]) for name, x in self._weights.items()}

    def __call__(self, samples: np.ndarray, layers: Sequence[np.ndarray] = ()) -> VoiceFrames:
        samples = np.pad(samples, (0, -len(samples) % VOICE_FRAME if len(samples) else VOICE_FRAME))
        vectors, activity = run_network(self._layers, levelled(mel_power(samples)))
        speech, overlap = sigmoid(activity).T
        nearby = moving_mean(vectors * speech[:, None], GENDER_FRAMES)
        male = self.male_log_odds(Embeddings(speech, nearby)) * speech / GENDER_FRAMES
        return VoiceFrames(vectors, speech, overlap, male)

    def male_log_odds(self, speech: Embeddings) -> np.ndarray:
        """(count,) of a male voice against a female one."""
        return affine(speech.columns(NETWORK).directions(), self._weights["gender"])[:, 0]


def run_network(
    layers: Mapping[str, Linear], spectrogram: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(frames, size) vectors and (frames, 2) log-odds, for each STRIDE rows of `spectrogram`."""
    frames = len(spectrogram) // STRIDE
    pairs = np.pad(spectrogram[: frames * STRIDE], ((1, 1), (0, 0))).reshape(-1, 2 * BANDS)
    x = layers["first"](np.hstack([pairs[:-1], pairs[1:]]), RELU)
    x = layers["second"](x.reshape(frames, 2 * FIRST), RELU)
    for block, delay in enumerate(DELAYS):
        narrow = np.pad(layers[f"narrow{block}"](x), ((delay, delay), (0, 0)))
        spliced = np.hstack([narrow[at : at + frames] for at in (0, delay, 2 * delay)])
        x += layers[f"widen{block}"](spliced, RELU)
    x = layers["wide"](x, RELU)
    return layers["embedding"](x), layers["activity"](x)


@cache
def bundled_weights(name: str) -> dict[str, np.ndarray]:
    path = BUNDLED / f"{name}.npz"
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            return {key: arrays[key].astype(np.float32) for key in arrays}
    except (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{path} is missing or damaged. Install lvcsr again.") from None
