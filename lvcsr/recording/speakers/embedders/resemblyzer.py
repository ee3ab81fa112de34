"""Resemblyzer's network, read from its makers' package. It needs torch."""

import importlib.util
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lvcsr.acoustic.encoder.head import affine
from lvcsr.acoustic.voices import VOICE_FRAME, Embedder, VoiceFrames
from lvcsr.errors import ModelError
from lvcsr.recording.speakers import SPEAKER_MODEL
from lvcsr.recording.speakers.embedders.network import STRIDE, bundled_weights
from lvcsr.recording.speakers.embedders.spectrum import mel_power

BANDS, UNITS, LAYERS = 40, 256, 3
LEVEL = 0.055  # the RMS of the speech that it is given
WINDOW_FRAMES, HOP_FRAMES = 32, 16  # of speech, in frames of 40 ms
SIZE = 128  # of its embedding on its principal axes
BATCH = 128


def find_weights() -> Path:
    """The package is not imported, since that would load librosa and webrtcvad."""
    package = importlib.util.find_spec("resemblyzer")
    if not (package and package.origin and importlib.util.find_spec("torch")):
        raise ModelError("Resemblyzer is not installed. Run `pip install lvcsr[resemblyzer]`.")
    return Path(package.origin).with_name("pretrained.pt")


class Resemblyzer:
    """With `rounded` it computes in 16 bits, which only some processors do faster."""

    def __init__(self, rounded: bool = False) -> None:
        path = find_weights()
        import torch

        state = torch.load(path, map_location="cpu", weights_only=True)["model_state"]
        lstm = torch.nn.LSTM(BANDS, UNITS, LAYERS, batch_first=True)
        self._layers = torch.nn.ModuleDict({"lstm": lstm, "linear": torch.nn.Linear(UNITS, UNITS)})
        self._layers.load_state_dict({name: state[name] for name in self._layers.state_dict()})
        self._type = torch.bfloat16 if rounded else torch.float32
        self._layers.to(self._type).requires_grad_(False)

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Return (windows, UNITS) of length 1, for (windows, frames, BANDS) `mel_power`."""
        import torch

        batches = torch.from_numpy(windows).to(self._type).split(BATCH)
        states = torch.cat([self._layers["lstm"](batch)[1][0][-1] for batch in batches])
        return torch.nn.functional.normalize(self._layers["linear"](states).relu().float()).numpy()


class WithResemblyzer:
    """An `Embedder` whose vectors are another's, followed by Resemblyzer's."""

    def __init__(self, other: Embedder, network: Resemblyzer, axes: np.ndarray | None = None):
        self._other, self._network = other, network
        self._axes = bundled_weights(SPEAKER_MODEL)["teacher"] if axes is None else axes

    def __call__(self, samples: np.ndarray, layers: Sequence[np.ndarray] = ()) -> VoiceFrames:
        """Each frame of speech gets the mean of the overlapping windows that hold it."""
        frames = self._other(samples, layers)
        vectors = np.zeros((len(frames.speech), SIZE), np.float32)
        if len(spoken := np.flatnonzero(frames.speech > 0.5)):
            size = min(WINDOW_FRAMES, len(spoken))
            starts = np.linspace(0, len(spoken) - size, 1 - (size - len(spoken)) // HOP_FRAMES)
            places = spoken[starts.astype(int)[:, None] + np.arange(size)]
            padded = np.pad(samples, (0, len(vectors) * VOICE_FRAME - len(samples)))
            power = mel_power(padded, BANDS).reshape(len(vectors), STRIDE, BANDS)[places]
            variances = padded.reshape(len(vectors), -1).var(axis=1)[places].mean(axis=1)
            power *= (LEVEL**2 / (variances + 1e-12))[:, None, None, None]
            found = affine(self._network(power.reshape(len(places), -1, BANDS)), self._axes)
            taper = np.hanning(size + 2)[1:-1]
            np.add.at(vectors, places, found[:, None] * taper[:, None])
            totals = np.bincount(places.ravel(), np.tile(taper, len(places)))
            vectors[spoken] /= totals[spoken, None]
        return frames._replace(vectors=np.hstack([frames.vectors, vectors]))
