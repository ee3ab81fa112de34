"""The small feed-forward network of a hybrid DNN-HMM. It scores the Gaussians' tied states.

Each layer is (inputs + 1, outputs), with the bias as its last row. The output layer's scores are
log-likelihoods up to a constant for each frame, so the scorer works out only those that it needs.
"""

from collections.abc import Sequence

import numpy as np

OFFSETS = np.array([-11, -7, -4, -2, 0, 2, 4, 7, 10])  # the frames that it sees, around the present


def spliced(features: np.ndarray) -> np.ndarray:
    """(frames, inputs) of the first layer, for one utterance's (frames, dimensions) features."""
    around = (np.arange(len(features))[:, None] + OFFSETS).clip(0, len(features) - 1)
    return features[around].reshape(len(features), len(OFFSETS) * features.shape[1])


def last_hidden(layers: Sequence[np.ndarray], features: np.ndarray) -> np.ndarray:
    """(frames, units + 1) inputs of the output layer, for (frames, dimensions) features."""
    bottleneck = activations(layers[:-1], spliced(features), linear=1)[-1]
    return np.pad(bottleneck, ((0, 0), (0, 1)), constant_values=1)


def activations(layers: Sequence[np.ndarray], inputs: np.ndarray, linear: int) -> list[np.ndarray]:
    """The inputs and each layer's outputs, rectified except in the last `linear` layers."""
    values = [inputs]
    for i, layer in enumerate(layers):
        outputs = values[-1] @ layer[:-1]
        outputs += layer[-1]
        values.append(np.maximum(outputs, 0, out=outputs) if i < len(layers) - linear else outputs)
    return values
