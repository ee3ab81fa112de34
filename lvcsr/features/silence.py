"""The test for sound that is too short or too steady to hold speech."""

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.features import cepstra

EXCERPT = SAMPLE_RATE  # samples
CLEAR_CONTRAST = 3 * cepstra.MIN_CONTRAST  # decibels


def is_silent(samples: np.ndarray) -> bool:
    """Return whether these (samples,) at 16 kHz certainly hold no speech.

    Speech shows its contrast within the second around its peak, so the rest is seldom analysed.
    """
    if len(samples) > 2 * EXCERPT:
        first = min(max(int(samples.argmax()) - EXCERPT // 2, 0), len(samples) - EXCERPT)
        if cepstra.compute_cepstra(samples[first : first + EXCERPT]).contrast > CLEAR_CONTRAST:
            return False
    return cepstra.is_silent(cepstra.compute_cepstra(samples))
