from pathlib import Path

import numpy as np
import pytest

from lvcsr.audio import read_audio
from lvcsr.features.tones import without_tones

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.flac"))
TONES = [(440, 480), (400, 450), (425,), (1000,), (3100,), (697, 1477)]


def tone(hertz, length):
    """With a deviation of 1."""
    waves = sum(np.sin(2 * np.pi * each * np.arange(length) / 16000) for each in hertz)
    return (waves / waves.std()).astype(np.float32)


def decibels(signal, reference):
    return 20 * np.log10(signal.std() / reference.std() + 1e-12)


@pytest.mark.parametrize("hertz", TONES)
def test_a_tone_before_speech_goes_and_the_speech_stays(hertz):
    speech, ring = read_audio(EXAMPLES[0]), 0.1 * tone(hertz, 16000)
    hiss = np.random.default_rng(0).normal(0, 0.001, 20000)
    found = without_tones(np.concatenate([np.pad(ring, 2000) + hiss, speech], dtype=np.float32))
    assert decibels(found[2000:18000], ring) < -60
    assert np.array_equal(found[20000:], speech)


@pytest.mark.parametrize("hertz", TONES)
@pytest.mark.parametrize("above", [15, 25])
@pytest.mark.parametrize("beeping", [False, True])
def test_speech_under_a_loud_tone_stays(hertz, above, beeping):
    speech = read_audio(EXAMPLES[0])
    alarm = tone(hertz, len(speech)) * speech.std() * np.float32(10 ** (above / 20))
    alarm *= np.arange(len(speech)) // 8000 % 2 if beeping else 1
    found = without_tones(speech + alarm)
    assert decibels(found - speech, alarm) < -15  # the speech that the notch takes counts too
    assert found @ speech > 0.5 * speech @ speech


def test_speech_and_the_shortest_sounds_are_left_alone():
    for samples in *map(read_audio, EXAMPLES), np.zeros(0, "f4"), np.ones(3, "f4"):
        assert np.array_equal(without_tones(samples), samples)
