from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from lvcsr.audio import read_audio
from lvcsr.features import cepstra
from lvcsr.features.silence import is_silent

SPEECH = read_audio(Path(__file__).parents[2] / "examples/male-1.flac")
HISS = np.random.default_rng(0).normal(0, SPEECH.std() / 10, 160000).astype(np.float32)


def test_hiss_is_silent_even_with_a_click_but_not_with_a_word_far_from_the_click():
    clicked = HISS.copy()
    clicked[1000] = 1
    assert is_silent(HISS) and is_silent(clicked) and is_silent(np.zeros(0, np.float32))
    clicked[100000:108000] += SPEECH[16000:24000]
    assert not is_silent(clicked)


@settings(max_examples=25)
@given(st.integers(0, len(HISS)), st.integers(0, 40000), st.sampled_from([0, 0.01, 0.1, 1]))
def test_the_excerpt_decides_as_the_whole_does(length, spoken, gain):
    samples = HISS.copy()
    samples[20000 : 20000 + spoken] += gain * SPEECH[:spoken]
    samples = samples[:length]
    assert is_silent(samples) == cepstra.is_silent(cepstra.compute_cepstra(samples))
