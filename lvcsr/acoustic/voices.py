"""What an acoustic model may be told about the voices in an utterance."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

VOICE_FRAME = 640  # samples from one frame to the next: 40 ms


class VoiceFrames(NamedTuple):
    """Frame t covers the samples from t * VOICE_FRAME on."""

    vectors: np.ndarray  # (frames, size), whose mean over some speech is that speech's embedding
    speech: np.ndarray  # (frames,) the probability that anybody speaks
    overlap: np.ndarray  # (frames,) the probability that two people do
    male: np.ndarray  # (frames,) log-likelihood ratios of a male voice, which add up over frames


class Embedder(Protocol):
    def __call__(self, samples: np.ndarray, layers: Sequence[np.ndarray] = ()) -> VoiceFrames:
        """Describe (samples,) at 16 kHz, with at least one frame.

        `layers` are those of the recognizer's encoder, which may save it work.
        """
