"""A linear layer with 7-bit weights, and its inputs rounded to 8 bits.

Rounding suffers where a few values are far larger than the rest, as they are in transformers. So
each 16 inputs are first rotated, which spreads a large value over all 16. The weights are stored
with the same rotation, which leaves the product as it was and removes a third of the error.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lvcsr.quantized.norm import normalize_row
from lvcsr.quantized.tiles import COLUMNS, LARGEST_CODE, ROWS, VECTORS, as_panels, multiply_tile
from lvcsr.runtime.compiled import FLOOR, inlined, kernel
from lvcsr.runtime.simd import (
    ROTATION,
    SIMD_WIDTH,
    absolute,
    aligned_empty,
    exp,
    largest,
    load,
    maximum,
    minimum,
    prefetch,
    rotated,
    rounded,
    spread,
    store,
    store_bytes,
    total,
)

ZERO_CODE = 64  # stands for a weight of 0
ROWS_AT_ONCE = 128  # so that their bytes stay in the processor's cache
PLAIN, RELU, GELU, LOG_SOFTMAX, ADD = range(5)  # what is done with the outputs
_NO_NORM = np.zeros((0, 0), np.float32)


class Linear(NamedTuple):
    """Use `from_weights` to make one. Inputs are padded to 16s, and outputs to 64s."""

    panels: np.ndarray  # (outputs / 64, inputs / 4, 64, 4) codes
    columns: np.ndarray  # (2, outputs) float32: the step between an output's codes, and its bias
    outputs: int  # without the padding

    @classmethod
    def from_weights(cls, weight: np.ndarray, bias: np.ndarray | None = None) -> "Linear":
        """Round (outputs, inputs) `weight`."""
        outputs, inputs = weight.shape
        weight = np.pad(weight, ((0, -outputs % COLUMNS), (0, -inputs % SIMD_WIDTH)))
        weight = (weight.reshape(-1, SIMD_WIDTH) @ ROTATION).reshape(weight.shape)
        peaks = np.maximum(weight.max(axis=1), -weight.min(axis=1))
        steps = np.maximum(peaks, 1e-12) / (LARGEST_CODE - ZERO_CODE)
        weight /= steps[:, None]
        weight += ZERO_CODE + 0.5
        columns = np.full((2, len(weight)), FLOOR, np.float32)  # so a softmax ignores the padding
        columns[0] = steps / SIMD_WIDTH  # the two rotations together multiply by that
        columns[1, :outputs] = 0 if bias is None else bias
        return cls(as_panels(weight.astype(np.uint8)), columns, outputs)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], name: str) -> "Linear":
        """The reverse of `as_arrays`."""
        columns = arrays[f"{name}-columns"]
        return cls(arrays[f"{name}-panels"], columns, int((columns[1] > FLOOR / 2).sum()))

    def as_arrays(self, name: str) -> dict[str, np.ndarray]:
        """Return the layer as named arrays, for the cache."""
        return {f"{name}-panels": self.panels, f"{name}-columns": self.columns}

    def __call__(
        self, x: "np.ndarray | Rows", activation: int = PLAIN, spare_rows: int = 0
    ) -> np.ndarray:
        """Return the (rows, outputs) result for (rows, inputs) `x`, and then `spare_rows` unset."""
        return self.padded(x, activation, spare_rows)[:, : self.outputs]

    def padded(
        self, x: "np.ndarray | Rows", activation: int = PLAIN, spare_rows: int = 0
    ) -> np.ndarray:
        """Return the same as one contiguous array, with the padding's outputs."""
        rows = x if isinstance(x, Rows) else Rows.of(x)
        out = aligned_empty((len(rows.terms) + spare_rows, self.columns.shape[1]))
        self.multiply(rows, activation, out)
        if activation == LOG_SOFTMAX:
            _log_softmax(out)
        return out

    def add_to(self, sums: np.ndarray, x: np.ndarray) -> None:
        """Add the result for `x` to contiguous (rows, outputs) `sums`, which need no padding."""
        if sums.shape != (len(x), self.columns.shape[1]) or not sums.flags.c_contiguous:
            raise ValueError(f"sums of shape {sums.shape} do not fit the layer")
        self.multiply(Rows.of(x), ADD, sums)

    def multiply(self, rows: "Rows", activation: int, out: np.ndarray) -> None:
        """Fill contiguous float32 `out`, which has room for the rows and the padded outputs."""
        if rows.codes.shape[1] != 4 * self.panels.shape[1] or out.dtype != np.float32:
            raise ValueError(f"rows of {rows.codes.shape[1]} inputs do not fit the layer")
        _product(rows.codes, rows.terms, self.panels, self.columns, activation, out)


class Rows(NamedTuple):
    """Inputs that are rotated and rounded already, so that several layers can share that work."""

    codes: np.ndarray  # (rows and up to a whole tile, inputs) int8
    terms: np.ndarray  # (rows, 2) float32, from `_round_row`

    @classmethod
    def of(cls, x: np.ndarray, norm: np.ndarray = _NO_NORM) -> "Rows":
        """Round (rows, inputs) `x`. With `norm`, round `layer_norm(x, norm)`."""
        if x.shape[1] % SIMD_WIDTH:
            x = np.pad(x, ((0, 0), (0, -x.shape[1] % SIMD_WIDTH)))
        count, inputs = x.shape
        if len(norm) and norm.shape != (2, inputs):
            raise ValueError(f"inputs of shape {x.shape} do not fit the normalization")
        codes, terms = np.empty((count + ROWS, inputs), np.int8), np.empty((count, 2), np.float32)
        spare = np.empty(inputs, np.float32)
        _round_rows(np.ascontiguousarray(x, np.float32), norm, spare, codes, terms)
        return cls(codes, terms)


@kernel
def _round_rows(
    x: np.ndarray, norm: np.ndarray, spare: np.ndarray, codes: np.ndarray, terms: np.ndarray
) -> None:
    for row in range(len(x)):
        if len(norm):
            normalize_row(x[row], norm, spare)
        source = spare if len(norm) else x[row]
        terms[row, 0], terms[row, 1] = _round_row(source, spare, codes[row])


@kernel
def _product(
    codes: np.ndarray,
    terms: np.ndarray,
    panels: np.ndarray,
    columns: np.ndarray,
    activation: int,
    out: np.ndarray,
) -> None:
    across = len(panels) * VECTORS
    for first in range(0, len(terms), ROWS_AT_ONCE):
        count = min(ROWS_AT_ONCE, len(terms) - first)
        some, tiles = codes[first:], (count + ROWS - 1) // ROWS
        for panel in range(len(panels)):
            for tile in range(tiles):
                for row in range(first + tile * ROWS, first + tile * ROWS + ROWS):
                    for vector in range(VECTORS):  # or the stores would wait for the memory
                        prefetch(out, row * across + panel * VECTORS + vector)
                sums = multiply_tile(some, tile, panels, panel, tiles)
                for own in range(min(ROWS, count - tile * ROWS)):
                    row = first + tile * ROWS + own
                    step, offset = spread(terms[row, 0]), spread(terms[row, 1])
                    for vector in range(VECTORS):
                        place = panel * VECTORS + vector
                        at = row * across + place
                        y = (load(sums, own * VECTORS + vector) - offset) * step
                        y = y * load(columns, place) + load(columns, across + place)
                        y = y + load(out, at) if activation == ADD else _activated(y, activation)
                        store(out, at, y)


@inlined
def _round_row(row: np.ndarray, spare: np.ndarray, codes: np.ndarray) -> tuple[float, float]:
    """Return the step between the row's bytes, and what ZERO_CODE adds to each of its sums."""
    peaks = spread(1e-12)
    for vector in range(len(row) // SIMD_WIDTH):
        values = rotated(load(row, vector))
        peaks = maximum(peaks, absolute(values))
        store(spare, vector, values)
    step, sums = largest(peaks) / np.float32(127), spread(0.0)
    for vector in range(len(row) // SIMD_WIDTH):
        whole = rounded(load(spare, vector) * spread(np.float32(1) / step))
        store_bytes(codes, vector, whole)
        sums = sums + whole
    return step, total(sums) * np.float32(ZERO_CODE)


@inlined
def _activated(x: Any, activation: int) -> Any:
    if activation == RELU:
        return maximum(x, spread(0.0))
    if activation == GELU:  # within 0.0002: the normal distribution's tail is the exp of a cubic
        a = minimum(absolute(x), spread(8.0))
        cubic = ((spread(0.0166167) * a + spread(0.3482912)) * a + spread(0.7798335)) * a
        return maximum(x, spread(0.0)) - a * exp(spread(-0.6964998) - cubic)
    return x


@kernel
def _log_softmax(rows: np.ndarray) -> None:
    across = rows.shape[1] // SIMD_WIDTH
    for first in range(0, len(rows) * across, across):
        peaks, sums = spread(FLOOR), spread(0.0)
        for place in range(first, first + across):
            peaks = maximum(peaks, load(rows, place))
        peaks = spread(largest(peaks))
        for place in range(first, first + across):
            sums = sums + exp(load(rows, place) - peaks)
        normalizer = peaks + spread(np.log(total(sums)))
        for place in range(first, first + across):
            store(rows, place, load(rows, place) - normalizer)
