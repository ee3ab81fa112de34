import numpy as np
import pytest

from lvcsr.audio import conform
from lvcsr.errors import AudioError


def test_every_type_and_layout_gives_the_same(speech):
    whole = np.round(speech * 32768).astype(np.int16)
    stereo = np.column_stack([whole, whole])
    for samples in whole, whole.tolist(), whole.astype(np.int32) << 16, stereo, stereo.T:
        np.testing.assert_array_equal(conform(samples, 16000), speech)
    unsigned = (whole // 256 + 128).astype(np.uint8)
    np.testing.assert_allclose(conform(unsigned, 16000), speech, atol=1 / 128)


def test_the_length_follows_the_rate():
    assert conform(np.zeros(44100), 44100).shape == (16000,)
    assert conform([], 8000).shape == (0,)


@pytest.mark.parametrize(
    ("samples", "rate", "message"),
    [
        ([0.0, np.nan], 16000, "NaN"),
        ([0.0, 0.1], 16, "sample rate of 16 Hz"),
        (np.zeros((2, 2, 2)), 16000, "shape"),
        (np.zeros((100, 100)), 16000, "100 channels"),
        ([[0.0], [0.0, 0.1]], 16000, "differ in length"),
        (b"RIFF", 16000, "cannot use bytes"),
    ],
)
def test_what_is_not_audio_is_refused(samples, rate, message):
    with pytest.raises(AudioError, match=message):
        conform(samples, rate)
