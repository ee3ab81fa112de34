"""The decoder's tail: what the encoder would have given for the silence up to 30 seconds.

The decoder learnt on padded audio, and knows by the padding where the speech ends.
"""

import numpy as np

from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.pretrained.whisper.network import DecoderNetwork, Memory
from lvcsr.pretrained.whisper.padding import MAX_FRAMES, Tails


class Tail:
    def __init__(self, encoder: Encoder, network: DecoderNetwork) -> None:
        self._network = network
        self._tails = Tails(
            ("decoder", encoder.checkpoint.digest),
            lambda samples: network.keys_and_values(encoder.padded(samples, MAX_FRAMES)[-1]),
        )

    def memory(self, encoded: np.ndarray) -> Memory:
        """Return that of the encoder's (frames, width) last layer, with the tail after it."""
        return self._network.memory(encoded, self._tails.after(len(encoded)))
