"""Mixtures of diagonal Gaussians, one for each tied state."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lvcsr.runtime.compiled import FLOOR, inlined, vector_kernel


class PackedMixtures(NamedTuple):
    """The form that kernels read: log(weight * density) = constant - |scale * x + shift|^2."""

    starts: np.ndarray  # (states + 1,) int64
    scale: np.ndarray  # (gaussians, dimensions) float32
    shift: np.ndarray  # (gaussians, dimensions) float32
    constant: np.ndarray  # (gaussians,) float32

    def means(self, gaussians: np.ndarray | slice = slice(None)) -> np.ndarray:
        return -self.shift[gaussians] / self.scale[gaussians]

    def precisions(self, gaussians: np.ndarray | slice = slice(None)) -> np.ndarray:
        return 2 * self.scale[gaussians] ** 2


@dataclass(frozen=True)
class Mixtures:
    """State s owns the Gaussians starts[s]:starts[s + 1]."""

    starts: np.ndarray  # (states + 1,) int64
    weights: np.ndarray  # (gaussians,)
    means: np.ndarray  # (gaussians, dimensions)
    variances: np.ndarray  # (gaussians, dimensions)

    @property
    def states(self) -> int:
        return len(self.starts) - 1

    def owners(self) -> np.ndarray:
        """(gaussians,) the state of each Gaussian."""
        return np.repeat(np.arange(self.states), np.diff(self.starts))

    def pack(self) -> PackedMixtures:
        scale = 1 / np.sqrt(2 * self.variances)
        constant = np.log(self.weights) - 0.5 * np.log(2 * np.pi * self.variances).sum(axis=1)
        arrays = (
            np.ascontiguousarray(a, np.float32) for a in (scale, -self.means * scale, constant)
        )
        return PackedMixtures(self.starts.astype(np.int64), *arrays)


@inlined
def log_density(mixtures: PackedMixtures, gaussian: int, frames: np.ndarray, t: int) -> float:
    """The log of one Gaussian's weighted density at frame t."""
    distance = np.float32(0)
    for d in range(frames.shape[1]):
        z = mixtures.scale[gaussian, d] * frames[t, d] + mixtures.shift[gaussian, d]
        distance += z * z
    return mixtures.constant[gaussian] - distance


def best_gaussians(mixtures: PackedMixtures, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
    """(frames,) the likeliest Gaussian of each frame's state."""
    check_alignment(mixtures, frames, states)
    best = np.empty(len(frames), np.int64)
    _pick_best(mixtures, np.ascontiguousarray(frames, np.float32), states.astype(np.int64), best)
    return best


def check_alignment(mixtures: PackedMixtures, frames: np.ndarray, states: np.ndarray) -> None:
    """Kernels check no bounds, so their callers check that frames and states fit the mixtures."""
    if frames.shape != (len(states), mixtures.scale.shape[1]):
        raise ValueError(f"frames of shape {frames.shape} do not fit the states or the mixtures")
    if len(states) and not 0 <= states.min() <= states.max() < len(mixtures.starts) - 1:
        raise ValueError("a state is outside the mixtures")


@vector_kernel
def _pick_best(
    mixtures: PackedMixtures, frames: np.ndarray, states: np.ndarray, best: np.ndarray
) -> None:
    for t in range(len(frames)):
        top = FLOOR
        best[t] = mixtures.starts[states[t]]
        for gaussian in range(mixtures.starts[states[t]], mixtures.starts[states[t] + 1]):
            density = log_density(mixtures, gaussian, frames, t)
            if density > top:
                top, best[t] = density, gaussian
