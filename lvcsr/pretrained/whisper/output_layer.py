"""The decoder's output layer, over the tokens that it may write."""

import numpy as np

from lvcsr.pretrained.whisper.checkpoint import Checkpoint
from lvcsr.pretrained.whisper.layers import VERSION, load_norm
from lvcsr.pretrained.whisper.vocabulary import Vocabulary
from lvcsr.quantized.linear import LOG_SOFTMAX, Linear
from lvcsr.quantized.norm import layer_norm
from lvcsr.runtime.cache import Arrays, cached_arrays


class OutputLayer:
    def __init__(self, checkpoint: Checkpoint, vocabulary: Vocabulary) -> None:
        self._norm = load_norm(checkpoint, "decoder.layer_norm")
        key = VERSION, vocabulary.identity
        arrays = cached_arrays("output", key, lambda: _converted(checkpoint, vocabulary.outputs))
        self._product = Linear.from_arrays(arrays, "all")

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return (rows, outputs) log-probabilities from the (rows, width) last layer."""
        return self._product(layer_norm(x, self._norm), LOG_SOFTMAX)


def _converted(checkpoint: Checkpoint, tokens: np.ndarray) -> Arrays:
    embeddings = checkpoint.weights("proj_out.weight")[tokens]
    # What all the tokens share changes no probability, and would only use up their 7 bits.
    embeddings -= embeddings.mean(axis=0)
    return Linear.from_weights(embeddings).as_arrays("all")
