"""Shortening the pauses around a correction."""

from pathlib import Path

import numpy as np
import pytest

from lvcsr.aligning.pauses import without_long_pauses
from lvcsr.audio import SAMPLE_RATE, read_audio

SPEECH = read_audio(Path(__file__).parents[2] / "examples/male-1.flac")


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_pauses_go_but_quiet_speech_stays_and_every_time_is_restored(noise):
    pause = np.zeros(3 * SAMPLE_RATE, np.float32)
    whole = np.concatenate([pause, SPEECH, pause, SPEECH / 6, pause[:12345]])
    whole += noise * np.random.default_rng(0).standard_normal(len(whole), np.float32)
    kept, cuts = without_long_pauses(whole)
    assert len(kept) < 2 * len(SPEECH) + SAMPLE_RATE
    places = np.floor(cuts.restored((np.arange(len(kept)) + 0.5) / SAMPLE_RATE) * SAMPLE_RATE)
    assert np.array_equal(whole[places.astype(int)], kept)
    quiet = slice(2 * len(pause) + len(SPEECH), 2 * len(pause) + 2 * len(SPEECH))
    assert np.isin(np.arange(len(whole))[quiet][np.abs(SPEECH) > 0.02], places).all()


@pytest.mark.parametrize("length", [0, 100, 3 * SAMPLE_RATE])
def test_audio_of_one_level_is_left_whole(length):
    kept, cuts = without_long_pauses(np.zeros(length, np.float32))
    assert len(kept) == length and not len(cuts.places)
