from pathlib import Path

import numpy as np
import pytest

from lvcsr.audio import read_audio
from lvcsr.features.tones import without_tones

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.flac"))


@pytest.mark.parametrize("hertz", [(440, 480), (400, 450), (425,), (1000,)])
def test_a_tone_before_speech_goes_and_the_speech_stays(hertz):
    speech, seconds = read_audio(EXAMPLES[0]), np.arange(16000) / 16000
    tone = sum(0.1 * np.sin(2 * np.pi * each * seconds) for each in hertz)
    hiss = np.random.default_rng(0).normal(0, 0.003, 20000)
    found = without_tones(np.concatenate([np.pad(tone, 2000) + hiss, speech], dtype=np.float32))
    assert not found[2000:18000].any()
    assert np.array_equal(found[20000:], speech)


def test_speech_and_the_shortest_sounds_are_left_alone():
    for samples in *map(read_audio, EXAMPLES), np.zeros(0, "f4"), np.ones(3, "f4"):
        assert np.array_equal(without_tones(samples), samples)
