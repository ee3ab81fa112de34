"""How gradients change the perceptron's layers."""

import numpy as np

from lvcsr.compiled import vector_kernel

RATE = 1.5e-3
WARM_UP = 0.01  # the share of training over which the rate rises; it then falls to nothing
MOMENTUM, SMOOTHING, DECAY = 0.9, 0.995, 0.03


class Optimizer:
    """Adam with weight decay (Loshchilov and Hutter, 2019)."""

    def __init__(self, layers: list[np.ndarray]) -> None:
        self._layers = layers
        self._means = [np.zeros_like(layer) for layer in layers]
        self._squares = [np.zeros_like(layer) for layer in layers]
        self._steps = np.zeros(())

    def arrays(self) -> list[np.ndarray]:
        """All that a checkpoint needs."""
        return [*self._layers, *self._means, *self._squares, self._steps]

    def step(self, gradients: list[np.ndarray], progress: float) -> None:
        """`progress` goes from 0 to 1 over the whole of training."""
        self._steps += 1
        rate = RATE * min(progress / WARM_UP + 0.01, 1 - progress)
        unbiased = (1 - SMOOTHING**self._steps) ** 0.5 / (1 - MOMENTUM**self._steps)
        for arrays in zip(self._layers, gradients, self._means, self._squares, strict=True):
            flat = (array.reshape(-1) for array in arrays)
            _adam(*flat, np.float32(rate * unbiased), np.float32(1 - rate * DECAY))


@vector_kernel
def _adam(
    weights: np.ndarray,
    gradient: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    rate: float,
    kept: float,
) -> None:
    for i in range(len(weights)):
        value = gradient[i] + np.float32(1e-12)  # never decays into denormal numbers
        mean[i] += np.float32(1 - MOMENTUM) * (value - mean[i])
        square[i] += np.float32(1 - SMOOTHING) * (value * value - square[i])
        weights[i] = kept * weights[i] - rate * mean[i] / (np.sqrt(square[i]) + np.float32(1e-5))
