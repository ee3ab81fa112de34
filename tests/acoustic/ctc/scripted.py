"""A stand-in for a network, whose output a test writes down. It needs no torch."""

import numpy as np

from lvcsr import Recognizer
from lvcsr.acoustic.ctc import loader
from lvcsr.acoustic.ctc.alphabet import Alphabet
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.formats.load import save_ngram

TOKENS = ["<pad>", "<s>", "|", *"ABCDEFGHIJKLMNOPQRSTUVWXYZ'"]
LETTERS = Alphabet(TOKENS, {0, 1}, "|")
SENTENCES = [
    *["the cat sat on the mat", "we met at night", "see the ball", "a bal masque"] * 10,
    "the knight sat on a hill",
    "the cap is on the hill",
]
FRAME = 320


def written(text):
    """Frames as a network writes a text: each letter, and then a blank."""
    return [frame for letter in text.replace(" ", "|") for frame in (letter, "_")]


def emissions(frames, alphabet=LETTERS):
    """A frame is a unit, `_` for the blank, or probabilities by unit."""
    table = np.full((len(frames), len(alphabet.units)), 1e-9, np.float32)
    for row, frame in zip(table, frames, strict=True):
        for unit, probability in ({frame: 1} if isinstance(frame, str) else frame).items():
            row[0 if unit == "_" else alphabet.ids[unit]] = probability
    return np.log(table)


def sound(frames):
    """Samples that last this many frames, and are not steady enough to pass for silence."""
    loudness = 1.01 + np.sin(np.arange(frames * FRAME) / 500)
    return (0.1 * loudness * np.random.default_rng(0).normal(size=len(loudness))).astype("f4")


class Scripted:
    """A recognizer, and the network that it listens to."""

    frame_samples = FRAME

    def __init__(self, folder, monkeypatch, alphabet=LETTERS, sentences=SENTENCES, **settings):
        self.alphabet, self.lm = alphabet, folder / "lm.arpa"
        save_ngram(estimate(sentences, 3), self.lm)
        monkeypatch.setattr(loader, "load_network", lambda model, device: self)
        if "grammar" not in settings:
            settings = {"lm": self.lm} | settings
        self.recognizer = Recognizer.load("someone/scripted", **settings)

    def __call__(self, samples):
        return self._emissions

    def hear(self, frames):
        self._emissions = emissions(frames, self.alphabet)
        return self.recognizer.transcribe(sound(max(len(frames), 10)))
