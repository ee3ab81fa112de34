from pathlib import Path

import numpy as np
import pytest

from lvcsr.audio import read_audio
from lvcsr.features.cepstra import CEPSTRA, compute_cepstra
from lvcsr.features.filterbank import BARK, squared_spectrum
from lvcsr.features.front_end import FrontEnd, derivative_projection, splice
from lvcsr.training.data.perturb import mix, narrow_band

SPEECH = read_audio(Path(__file__).parents[2] / "examples" / "female-1.flac")


@pytest.mark.parametrize("band", [3, 12, 27])
def test_a_tone_falls_in_its_band(band):
    tone = np.sin(2 * np.pi * BARK.centres[band] * np.arange(8000) / 16000).astype(np.float32)
    energies = squared_spectrum(tone) @ BARK.filters
    assert len(energies) == 50
    assert (energies[2:-2].argmax(axis=1) == band).all()


def test_loudness_and_offset_change_nothing():
    quiet = compute_cepstra(SPEECH * np.float32(0.01) + np.float32(0.02))
    assert quiet.values == pytest.approx(compute_cepstra(SPEECH).values, abs=0.02)


def test_telephone_band_is_noticed():
    assert not compute_cepstra(SPEECH).narrow
    assert compute_cepstra(narrow_band(SPEECH)).narrow


@pytest.mark.parametrize("length", [0, 100, 160, 16000])
def test_digital_silence_gives_finite_values_and_no_contrast(length):
    cepstra = compute_cepstra(np.zeros(length, np.float32))
    assert cepstra.values.shape == (length // 160, CEPSTRA)
    assert np.isfinite(cepstra.values).all() and cepstra.contrast == 0


def test_derivatives_of_a_parabola():
    time = np.arange(20.0, dtype=np.float32)
    features = splice(np.outer(time**2, np.ones(CEPSTRA, np.float32))) @ derivative_projection().T
    assert features[10, ::CEPSTRA] == pytest.approx([100, 20, 2], abs=1e-3)


def test_mean_removal_takes_out_a_microphone():
    plain = compute_cepstra(SPEECH)
    muffled = compute_cepstra(np.convolve(SPEECH, [1, 0.7], "same").astype(np.float32))
    front_end = FrontEnd(np.zeros((2, 2, CEPSTRA)), np.zeros(0), derivative_projection())
    first, second = (front_end.normalize([each] * 10)[0] for each in (plain, muffled))
    loud = plain.speech == 1
    before = np.abs(plain.values - muffled.values)[loud, 1:].mean()
    assert np.abs(first - second)[loud, 1:].mean() < before / 3


def test_suppression_widens_the_gap_between_speech_and_noise():
    hiss = np.random.default_rng(0).standard_normal(len(SPEECH), np.float32)
    plain, suppressed = (compute_cepstra(mix(SPEECH, hiss, 10), on) for on in (False, True))
    assert suppressed.values[:, 0].std() > 1.3 * plain.values[:, 0].std()
