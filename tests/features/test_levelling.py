from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lvcsr.audio import read_audio
from lvcsr.features.levelling import USUAL_RANGE, levelled

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.flac"))
SPEECH = read_audio(EXAMPLES[0])


def gain(after, before):
    return 20 * np.log10(after.std() / before.std())


@pytest.mark.parametrize("down", [20, 30, 40])
def test_a_quiet_speaker_is_raised_and_the_loud_one_is_not(down):
    quiet = SPEECH * np.float32(10 ** (-down / 20))
    first, second, third = levelled(np.concatenate([SPEECH, quiet, SPEECH])).reshape(3, -1)
    assert -USUAL_RANGE < gain(second, first) < -5
    assert np.corrcoef(second, quiet)[0, 1] > 0.95
    assert abs(gain(first, SPEECH)) < 0.1 and abs(gain(third, SPEECH)) < 0.1


def test_a_breath_in_a_pause_is_not_raised():
    breath = np.random.default_rng(0).normal(0, SPEECH.std() / 20, 8000) * np.hanning(8000)
    pause = np.pad(breath, 12000).astype(np.float32)
    found = levelled(np.concatenate([SPEECH, pause, SPEECH]))[len(SPEECH) : -len(SPEECH)]
    assert gain(found, pause) < 3


@settings(max_examples=10)
@given(st.integers(0, 60000), st.sampled_from([0.0, 2.0**-12, 1.0, 2.0**15]))
def test_the_scale_and_the_length_do_not_matter(length, scale):
    samples = np.concatenate([SPEECH[8000:32000], SPEECH / 30])[:length]
    np.testing.assert_allclose(levelled(samples * scale), levelled(samples) * scale, rtol=1e-3)
