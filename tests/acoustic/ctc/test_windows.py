import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.acoustic.ctc.windows import WINDOW_SECONDS, in_windows
from tests.acoustic.ctc.scripted import FRAME, LETTERS


@given(st.integers(30, 5000), st.integers(0, 99))
def test_no_letter_is_lost_or_doubled_where_windows_disagree(frames, seed):
    """Each window places letters up to two frames late, and hears nonsense at a cut edge."""
    random = np.random.default_rng(seed)
    truth, lengths = np.zeros(frames, int), []
    places = np.cumsum(random.choice([4, 4, 5, 12], frames))
    truth[places[places < frames - 4]] = random.integers(1, 9, np.sum(places < frames - 4))

    def network(samples):
        first, last = samples[[0, -1]] // FRAME
        best = np.roll(truth, random.integers(3))[first:last]
        best[: 20 * (first > 0)] = 10
        best[len(best) - 20 * (last < frames - 1) :] = 11
        lengths.append(len(samples))
        return np.log(np.eye(len(LETTERS.units))[best] + 1e-6)

    best = in_windows(network, np.arange(frames * FRAME), FRAME).argmax(axis=1)
    assert len(best) == frames - 1 and best[best > 0].tolist() == truth[truth > 0].tolist()
    assert max(lengths) <= WINDOW_SECONDS * 16000
