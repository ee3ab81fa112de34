"""How gradients change the DNN's layers."""

import numpy as np

RATE = 0.013  # the root mean square of the largest step; a longer run takes smaller ones
WARM_UP = 30  # steps over which the rate rises; it then falls steadily to nothing
MOMENTUM, DECAY = 0.85, 0.02
OBSERVE_EVERY, REFRESH_EVERY, MEMORY = 5, 60, 0.97  # steps, steps, and the weight of the past
MAX_WHITENED = 1000  # a longer side of a layer is only scaled


class Optimizer:
    """Momentum, whitened on both sides by the gradients' recent covariance.

    This is Shampoo (Gupta, Koren and Singer, 2018). There is time for little more than one pass
    over the frames, and it learns far more from that than steps scaled weight by weight do.
    """

    def __init__(self, layers: list[np.ndarray], total_steps: float, pace: float = 1.0) -> None:
        self._layers, self._rate = layers, pace * RATE * max(total_steps, 100) ** -0.35
        self._momenta = [np.zeros_like(layer) for layer in layers]
        sides = [size for layer in layers for size in layer.shape]
        shapes = [(size, size) if size <= MAX_WHITENED else (size,) for size in sides]
        self._covariances = [np.zeros(shape, np.float32) for shape in shapes]
        self._whiteners = [np.zeros(shape, np.float32) for shape in shapes]
        self._steps = np.zeros((), int)

    def arrays(self) -> list[np.ndarray]:
        """All that a checkpoint needs."""
        return [*self._layers, *self._momenta, *self._covariances, *self._whiteners, self._steps]

    def step(self, gradients: list[np.ndarray], progress: float) -> None:
        """`progress` goes from 0 to 1 over the whole of training."""
        steps = int(self._steps)
        self._steps += 1
        if steps % OBSERVE_EVERY == 0 or steps < 10:
            self._observe(gradients)
        if steps % REFRESH_EVERY == 0 or steps in (3, 10, 25):
            for covariance, whitener in zip(self._covariances, self._whiteners, strict=True):
                whitener[...] = _inverse_root(covariance)
        rate = self._rate * min((steps + 1) / WARM_UP, 1 - progress)
        for i, (layer, momentum) in enumerate(zip(self._layers, self._momenta, strict=True)):
            momentum *= MOMENTUM
            momentum += gradients[i]
            left, right = self._whiteners[2 * i : 2 * i + 2]
            change = left @ momentum if left.ndim == 2 else left[:, None] * momentum
            change = change @ right if right.ndim == 2 else change * right
            change *= rate * (change.size / (float(np.vdot(change, change)) + 1e-30)) ** 0.5
            layer *= 1 - rate * DECAY
            layer -= change

    def _observe(self, gradients: list[np.ndarray]) -> None:
        sides = (side for gradient in gradients for side in (gradient, gradient.T))
        for covariance, side in zip(self._covariances, sides, strict=True):
            covariance *= MEMORY
            covariance += side @ side.T if covariance.ndim == 2 else np.square(side).sum(axis=1)


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance) if covariance.ndim == 2 else (covariance, None)
    scales = (values.clip(0) / (values.mean() + 1e-30) + 0.01) ** -0.5
    return scales if vectors is None else (vectors * scales) @ vectors.T
