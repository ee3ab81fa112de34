"""Layer normalization, in float32."""

import numpy as np

from lvcsr.runtime.compiled import kernel, vector_step
from lvcsr.runtime.simd import aligned_empty


def layer_norm(x: np.ndarray, affine: np.ndarray) -> np.ndarray:
    """Give each row mean 0 and variance 1; then apply the gain and bias of (2, width) `affine`."""
    if affine.shape != (2, x.shape[1]):
        raise ValueError(f"inputs of shape {x.shape} do not fit the normalization")
    out = aligned_empty(x.shape)
    _normalize(np.ascontiguousarray(x, np.float32), affine, out)
    return out


@kernel
def _normalize(x: np.ndarray, affine: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(x)):
        normalize_row(x[row], affine, out[row])


@vector_step
def normalize_row(x: np.ndarray, affine: np.ndarray, out: np.ndarray) -> None:
    """`layer_norm` of one row, for other kernels."""
    width = len(x)
    mean = variance = np.float32(0)
    for i in range(width):
        mean += x[i]
    mean /= np.float32(width)
    for i in range(width):
        variance += (x[i] - mean) * (x[i] - mean)
    scale = np.float32(1 / np.sqrt(variance / width + 1e-5))
    for i in range(width):
        out[i] = (x[i] - mean) * scale * affine[0, i] + affine[1, i]
