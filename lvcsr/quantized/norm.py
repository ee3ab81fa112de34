"""Layer normalization, in float32."""

import numpy as np

from lvcsr.runtime.compiled import vector_kernel
from lvcsr.runtime.simd import aligned_empty


def layer_norm(x: np.ndarray, affine: np.ndarray) -> np.ndarray:
    """Give each row mean 0 and variance 1; then apply the gain and bias of (2, width) `affine`."""
    if affine.shape != (2, x.shape[1]):
        raise ValueError(f"inputs of shape {x.shape} do not fit the normalization")
    out = aligned_empty(x.shape)
    _normalize(np.ascontiguousarray(x, np.float32), affine, out)
    return out


@vector_kernel
def _normalize(x: np.ndarray, affine: np.ndarray, out: np.ndarray) -> None:
    width = x.shape[1]
    for row in range(len(x)):
        mean = variance = np.float32(0)
        for i in range(width):
            mean += x[row, i]
        mean /= np.float32(width)
        for i in range(width):
            variance += (x[row, i] - mean) * (x[row, i] - mean)
        scale = np.float32(1 / np.sqrt(variance / width + 1e-5))
        for i in range(width):
            out[row, i] = (x[row, i] - mean) * scale * affine[0, i] + affine[1, i]
