"""Keeping a network's output on disk, so that searches can be compared without running it again."""

import hashlib
import pickle
from functools import cached_property
from pathlib import Path
from unittest import mock

import numpy as np

from lvcsr import Recognizer
from lvcsr.acoustic.ctc import loader
from lvcsr.acoustic.ctc.loader import load_network
from lvcsr.textfiles import replacing


class Remembered:
    """An `acoustics.Network`. Give each model and precision a folder of its own."""

    def __init__(self, model: str, folder: Path) -> None:
        self.model, self._folder, facts = model, folder, folder / "network.pickle"
        if not facts.exists():
            with replacing(facts) as path:
                path.write_bytes(pickle.dumps((self.real.alphabet, self.real.frame_samples)))
        self.alphabet, self.frame_samples = pickle.loads(facts.read_bytes())

    @cached_property
    def real(self):
        return load_network(self.model, "cpu")

    def path(self, samples: np.ndarray) -> Path:
        return self._folder / f"{hashlib.sha256(samples.tobytes()).hexdigest()[:24]}.npy"

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        if not (path := self.path(samples)).exists():
            with replacing(path) as temporary:
                np.save(temporary, self.real(samples))
        return np.load(path)

    def recognizer(self, **settings: object) -> Recognizer:
        with mock.patch.object(loader, "load_network", return_value=self):
            return Recognizer.load(self.model, **settings)
