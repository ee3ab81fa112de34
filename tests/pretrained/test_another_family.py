"""A made-up family of networks with frames of 80 ms, through a head and all three passes."""

import json
from pathlib import Path

import numpy as np
import pytest

from lvcsr import ModelError, Options, Recognizer
from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics
from lvcsr.acoustic.encoder.features import head_inputs
from lvcsr.acoustic.encoder.head import BOTTLENECK, HIDDEN, Head, load_head, save_head
from lvcsr.audio import read_audio
from lvcsr.model.folder import BIGRAM, HEAD, TRIGRAM, open_model
from lvcsr.passes import Passes
from lvcsr.pretrained.interface import WrittenText, WrittenWord
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.writing.third_pass import ThirdPass

SPEECH = read_audio(Path(__file__).parents[2] / "examples/male-1.flac")
SAID = "the company said it would hire two hundred workers by the end of next year"
WRITTEN = "The company said it would hire 200 workers by the end of next year."


class SpectrumEncoder:
    """Each layer is a random projection of a frame's spectrum."""

    identity, frame_samples, longest_seconds, width, depth = "spectrum", 1280, 10.0, 48, 2

    def __call__(self, samples):
        frames = np.pad(samples, (0, -len(samples) % 1280)).reshape(-1, 1280)
        spectrum = np.log(np.abs(np.fft.rfft(frames)) + 1e-4)
        spectrum -= spectrum.mean(axis=1, keepdims=True)
        projections = np.random.default_rng(0).normal(size=(3, spectrum.shape[1], self.width))
        return list((spectrum @ projections).astype(np.float32))

    def own_decoder(self, language, folder=None):
        return self.decoder


class RamblingDecoder:
    """It cannot score. It writes its sentence, and then thanks nobody over and over."""

    longest_seconds, parameters = 10.0, None

    def __init__(self):
        self.requests = []

    def batch_size(self, requests):
        return 1

    def write(self, requests):
        self.requests += requests
        text = WrittenText(list(map(WrittenWord, (WRITTEN + " Thank you." * 9).split())))
        return [text] * len(requests)


def head_that_imitates(teacher, encoder):
    """Random hidden units, and a last layer fitted to en-base's outputs for this one sentence."""
    inputs = head_inputs(encoder(SPEECH))
    wanted = teacher.encode([SPEECH], "male")[0].bottleneck[:, :-1]
    wanted = np.pad(wanted, ((0, 8 * len(inputs) - len(wanted)), (0, 0)), "edge")
    size = inputs.shape[1]
    first = np.random.default_rng(1).normal(size=(size + 1, HIDDEN)) / size**0.5
    first = first.astype(np.float16).astype(np.float32)
    hidden = np.c_[np.maximum(inputs @ first[:-1] + first[-1], 0), np.ones(len(inputs))]
    stored = load_head(teacher.folder.file(HEAD))[0].weights
    return Head(
        {
            **{name: stored[name] for name in ("output", "log_prior")},
            "mean": np.zeros(size),
            "scale": np.ones(size),
            "input": first,
            "genders": np.zeros((2, HIDDEN)),
            "identifier": np.zeros(0),
            "halves": np.linalg.lstsq(hidden, wanted.reshape(-1, 8 * BOTTLENECK))[0],
        }
    )


def test_frames_of_80_ms_go_through_a_head_and_three_passes(encoder, tmp_path):
    reference = Recognizer.load("en-base")
    teacher, family = reference._passes.acoustics, SpectrumEncoder()
    family.decoder = RamblingDecoder()
    description = json.loads((teacher.folder.path / "model.json").read_text())
    description["encoder"] = {"name": "", "sha256": ""}
    (tmp_path / "model.json").write_text(json.dumps(description))
    _, topology, transitions = load_head(teacher.folder.file(HEAD))
    save_head(head_that_imitates(teacher, family), topology, transitions, tmp_path / HEAD)

    folder = open_model(tmp_path)
    tuning = folder.presets["balanced"]
    acoustics = EncoderAcoustics(folder, tuning, family)
    files = folder.file(BIGRAM), folder.file(TRIGRAM)
    ngrams = NgramLanguageModel(acoustics, *files, {}, {}, folder.fillers)
    third_pass = ThirdPass(acoustics, ngrams, {})
    passes = Passes(acoustics, ngrams, tuning, Options(passes=3), third_pass=third_pass)
    [result] = passes.transcribe([SPEECH])

    assert (result.text, result.written) == (SAID, WRITTEN)
    assert len(family.decoder.requests[0].speech.encoded) == -(-len(SPEECH) // 1280)
    expected = reference.transcribe(SPEECH).words
    assert [w.start for w in result.words] == pytest.approx([w.start for w in expected], abs=0.03)
    with pytest.raises(ModelError, match="another frame rate"):
        EncoderAcoustics(teacher.folder, tuning, family)
