from pathlib import Path

import kaldi_native_fbank as kaldi
import numpy as np
import pytest
from scipy import linalg, signal

from lvcsr.audio import read_audio
from lvcsr.features import cepstra
from lvcsr.features.cepstra import CEPSTRA, FILTERBANKS, compute_cepstra
from lvcsr.features.filterbank import BANDS, mel, mel_to_hertz, squared_spectrum
from lvcsr.features.lpc import POINTS, autocorrelation, levinson, log_envelope
from lvcsr.training.data.perturb import mix, narrow_band
from lvcsr.training.recipe import FEATURES

SPEECH = read_audio(Path(__file__).parents[2] / "examples" / "female-1.flac")
SPEECH -= SPEECH.mean()
EMPHASIZED = signal.lfilter([1, -0.97], 1, SPEECH)
each_new_kind = pytest.mark.parametrize("features", ["mel", "lpc"])


def power_of(samples):
    parts = squared_spectrum(samples)
    return parts[:, ::2] + parts[:, 1::2]


def test_the_flag_offers_what_can_be_computed():
    assert set(FEATURES) == set(FILTERBANKS)


def test_mel_cepstra_are_kaldis(monkeypatch):
    options = kaldi.MfccOptions()
    options.num_ceps, options.cepstral_lifter, options.use_energy = CEPSTRA, 0, False
    frames, bands = options.frame_opts, options.mel_opts
    frames.dither, frames.window_type = 0, "hamming"
    frames.preemph_coeff = 0  # Kaldi's starts afresh in each frame, and ours runs on
    frames.snip_edges = frames.remove_dc_offset = False
    bands.num_bins, bands.low_freq, bands.high_freq = BANDS, 60, 7700
    computer = kaldi.OnlineMfcc(options)
    computer.accept_waveform(16000, (32768 * EMPHASIZED).tolist())
    computer.input_finished()
    monkeypatch.setattr(cepstra, "DYNAMIC_RANGE", 1e-20)  # Kaldi has no such floor
    ours = compute_cepstra(SPEECH, features="mel").values[1:-1]
    theirs = np.array([computer.get_frame(t + 1) for t in range(len(ours))])
    assert np.abs(ours - theirs)[:, 1:].max() < 0.005
    assert np.ptp(ours[:, 0] / 2**0.5 - theirs[:, 0]) < 0.005  # but for its scale and the level
    assert np.abs(compute_cepstra(SPEECH).values[1:-1] - theirs)[:, 1:].mean() > 0.2


@pytest.mark.parametrize("t", [40, 120, 200, 310])
def test_the_predictor_solves_the_toeplitz_system_of_the_samples(t):
    frame = EMPHASIZED[160 * t - 120 : 160 * t + 280] * np.hamming(400)
    lags = np.correlate(frame, frame, "full")[399:420]
    solved = linalg.solve_toeplitz(lags[:-1], -lags[1:])
    predictor, error = levinson(autocorrelation(power_of(SPEECH), 20))
    assert predictor[t] == pytest.approx([1, *solved], abs=1e-3)
    assert error[t] == pytest.approx(lags[0] + solved @ lags[1:], rel=1e-3)


@pytest.mark.parametrize(("bins", "top"), [(257, 8000), (129, 4000)])
def test_the_envelope_of_an_all_pole_spectrum_is_that_spectrum(bins, top):
    poles = 0.9 * np.exp(1j * np.array([0.3, -0.3, 1.4, -1.4]))

    def power(hertz):
        return abs(signal.freqz(3, np.poly(poles), hertz, fs=2 * top)[1]) ** 2

    hertz = mel_to_hertz(np.linspace(mel(60), mel(top), POINTS))
    envelope = log_envelope(power(np.linspace(0, top, bins))[None])[0]
    assert envelope == pytest.approx(np.log(power(hertz)), abs=1e-3)


@each_new_kind
def test_loudness_changes_nothing_and_the_telephone_band_is_noticed(features):
    plain, quiet = (compute_cepstra(SPEECH * np.float32(g), features=features) for g in (1, 0.01))
    assert quiet.values == pytest.approx(plain.values, abs=0.02)
    assert not plain.narrow and compute_cepstra(narrow_band(SPEECH), features=features).narrow


@each_new_kind
@pytest.mark.parametrize("suppress", [False, True])
def test_silence_tones_and_clicks_give_finite_values(features, suppress):
    tone, click = np.sin(np.arange(4000) * 0.4), np.eye(1, 4000, 2000)[0]
    for samples in np.zeros(0), np.zeros(500), tone[:160], tone, click, np.pad(SPEECH, 3000):
        values = compute_cepstra(samples.astype(np.float32), suppress, features).values
        assert values.shape == (len(samples) // 160, CEPSTRA) and np.isfinite(values).all()


@each_new_kind
def test_suppression_widens_the_gap_between_speech_and_noise(features):
    noisy = mix(SPEECH, np.random.default_rng(0).standard_normal(len(SPEECH), np.float32), 10)
    plain, suppressed = (compute_cepstra(noisy, on, features) for on in (False, True))
    assert suppressed.values[:, 0].std() > 1.15 * plain.values[:, 0].std()
