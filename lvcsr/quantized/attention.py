"""Attention over a fixed set of keys, with both of its products in bytes. Heads are 64 wide.

Each dimension of the keys and values is rounded between its own least and greatest value. Keys
come in blocks of 64, and the softmax's weights are rounded relative to the largest in their block,
so that many faint keys are not lost beside one strong one.
"""

from typing import NamedTuple

import numpy as np

from lvcsr.quantized.tiles import COLUMNS, LARGEST_CODE, ROWS, VECTORS, multiply_tile
from lvcsr.runtime.compiled import FLOOR, inlined, kernel
from lvcsr.runtime.simd import (
    SIMD_WIDTH,
    absolute,
    aligned_empty,
    exp,
    largest,
    load,
    maximum,
    minimum,
    rounded,
    spread,
    store,
    store_bytes,
    total,
)

SIZE = COLUMNS  # of a head, and of a block of keys
NEGLIGIBLE = 8.0  # a block is left out if all its logits are this far below the largest


class KeysAndValues(NamedTuple):
    panels: np.ndarray  # (2, heads, blocks, 16, 64, 4): a column is a key, or a dimension of values
    least: np.ndarray  # (2 * heads * 64,) what code 0 stands for, in the keys and then the values
    steps: np.ndarray  # the same shape: what each further code adds
    bias: np.ndarray  # (heads, blocks * 64), added to the logits

    @classmethod
    def from_rows(cls, rows: np.ndarray, bias: np.ndarray) -> "KeysAndValues":
        """Round (keys, 2 * heads * 64) rows, each a key and its value. `bias` is (heads, keys)."""
        (heads, count), blocks = bias.shape, -(-len(rows) // SIZE)
        if rows.shape != (count, 2 * heads * SIZE) or not count:
            raise ValueError(f"rows of shape {rows.shape} do not fit a bias of shape {bias.shape}")
        rows = np.ascontiguousarray(rows, np.float32)
        least, most = rows[0].copy(), rows[0].copy()
        _widen_range(rows, least, most)
        steps = np.maximum(most - least, np.float32(1e-6)) / np.float32(LARGEST_CODE)
        panels = aligned_empty((2, heads, blocks, SIZE // 4, SIZE, 4), np.uint8)
        codes = np.empty((SIZE, SIZE), np.uint8)
        _pack(rows, least, 1 / steps, codes, codes.view(np.uint32), panels.view(np.uint32))
        padded = np.full((heads, blocks * SIZE), FLOOR, np.float32)
        padded[:, :count] = bias
        return cls(panels, least, steps, padded)

    def attend(self, queries: np.ndarray) -> np.ndarray:
        """Return softmax(queries @ keys.T + bias) @ values, by head, as (rows, heads * 64)."""
        heads, blocks = self.panels.shape[1:3]
        if queries.shape[1] != heads * SIZE:
            raise ValueError(f"queries of shape {queries.shape} do not fit {heads} heads")
        out = aligned_empty(queries.shape)
        codes, tiles = np.empty((ROWS, SIZE), np.int8), aligned_empty((blocks + 2, ROWS, SIZE))
        peaks = np.empty((blocks + 2, ROWS), np.float32)
        _attend(np.ascontiguousarray(queries, np.float32), *self, codes, tiles, peaks, out)
        return out


@kernel
def _widen_range(rows: np.ndarray, least: np.ndarray, most: np.ndarray) -> None:
    across = len(least) // SIMD_WIDTH
    for row in range(len(rows)):
        for place in range(across):
            values = load(rows, row * across + place)
            store(least, place, minimum(load(least, place), values))
            store(most, place, maximum(load(most, place), values))


@kernel
def _pack(
    rows: np.ndarray,
    least: np.ndarray,
    scales: np.ndarray,
    codes: np.ndarray,
    fours: np.ndarray,
    panels: np.ndarray,
) -> None:
    """`fours` is the same memory as `codes`. It and `panels` hold four codes in each element."""
    heads, across = panels.shape[1], 2 * panels.shape[1] * VECTORS
    for block in range(panels.shape[2]):
        for part in range(2 * heads):
            for key in range(SIZE):
                row = min(block * SIZE + key, len(rows) - 1)
                for vector in range(VECTORS):
                    place = part * VECTORS + vector
                    above = load(rows, row * across + place) - load(least, place)
                    store_bytes(codes, key * VECTORS + vector, rounded(above * load(scales, place)))
            panel = panels[part // heads, part % heads, block]
            for step in range(SIZE // 4):
                if part < heads:
                    for key in range(SIZE):
                        panel[step, key, 0] = fours[key, step]
                else:
                    for i in range(SIZE):
                        low = codes[4 * step, i] + (codes[4 * step + 1, i] << 8)
                        high = codes[4 * step + 2, i] + (codes[4 * step + 3, i] << 8)
                        panel[step, i, 0] = low + (high << 16)


@kernel
def _attend(
    queries: np.ndarray,
    panels: np.ndarray,
    least: np.ndarray,
    steps: np.ndarray,
    bias: np.ndarray,
    codes: np.ndarray,
    tiles: np.ndarray,
    peaks: np.ndarray,
    out: np.ndarray,
) -> None:
    """Four rows go at a time. `tiles` holds each block's logits, then the weighted values, and
    then the weights' sums. `peaks` holds each block's largest logit, then the largest of all, and
    then the query's step.
    """
    heads, blocks = panels.shape[1], panels.shape[2]
    for head in range(heads):
        for first in range(0, len(queries), ROWS):
            rows = min(ROWS, len(queries) - first)
            for row in range(rows):
                at = ((first + row) * heads + head) * VECTORS
                peaks[blocks + 1, row] = _round_query(queries, at, steps, head, codes[row])
                peaks[blocks, row] = FLOOR
            _find_logits(codes, rows, panels, head, bias, tiles, peaks)
            _weigh_values(codes, rows, panels, heads + head, tiles, peaks)
            for row in range(rows):
                at, own = ((first + row) * heads + head) * VECTORS, (blocks * ROWS + row) * VECTORS
                share = spread(np.float32(1) / total(load(tiles, own + ROWS * VECTORS)))
                for vector in range(VECTORS):
                    mean, place = (
                        load(tiles, own + vector) * share,
                        (heads + head) * VECTORS + vector,
                    )
                    store(out, at + vector, mean * load(steps, place) + load(least, place))


@inlined
def _round_query(
    queries: np.ndarray, at: int, steps: np.ndarray, head: int, codes: np.ndarray
) -> float:
    """Take the keys' steps into the query, and return its own. Their `least` changes no softmax."""
    peaks = spread(1e-12)
    for vector in range(VECTORS):
        scaled = load(queries, at + vector) * load(steps, head * VECTORS + vector)
        peaks = maximum(peaks, absolute(scaled))
    step = largest(peaks) / np.float32(127)
    for vector in range(VECTORS):
        scaled = load(queries, at + vector) * load(steps, head * VECTORS + vector)
        store_bytes(codes, vector, rounded(scaled * spread(np.float32(1) / step)))
    return step


@inlined
def _find_logits(
    codes: np.ndarray,
    rows: int,
    panels: np.ndarray,
    head: int,
    bias: np.ndarray,
    tiles: np.ndarray,
    peaks: np.ndarray,
) -> None:
    blocks = panels.shape[2]
    for block in range(blocks):
        sums = multiply_tile(codes, 0, panels, head * blocks + block)
        for row in range(rows):
            step, highest = spread(peaks[blocks + 1, row]), spread(FLOOR)
            for vector in range(VECTORS):
                own_bias = load(bias, (head * blocks + block) * VECTORS + vector)
                logits = load(sums, row * VECTORS + vector) * step + own_bias
                store(tiles, (block * ROWS + row) * VECTORS + vector, logits)
                highest = maximum(highest, logits)
            peaks[block, row] = peak = largest(highest)
            peaks[blocks, row] = max(peaks[blocks, row], peak)


@inlined
def _weigh_values(
    codes: np.ndarray,
    rows: int,
    panels: np.ndarray,
    part: int,
    tiles: np.ndarray,
    peaks: np.ndarray,
) -> None:
    blocks = panels.shape[2]
    mixed = blocks * ROWS * VECTORS
    for vector in range(mixed, mixed + 2 * ROWS * VECTORS):
        store(tiles, vector, spread(0.0))
    for block in range(blocks):
        needed = False
        for row in range(rows):
            needed |= peaks[block, row] - peaks[blocks, row] > -NEGLIGIBLE
        if not needed:
            continue
        for row in range(rows):
            peak, whole = spread(peaks[block, row]), spread(0.0)
            for vector in range(row * VECTORS, row * VECTORS + VECTORS):
                below = load(tiles, block * ROWS * VECTORS + vector) - peak
                weights = rounded(exp(below) * spread(LARGEST_CODE))
                store_bytes(codes, vector, weights)
                whole = whole + weights
            store(tiles, mixed + (ROWS + row) * VECTORS + 1, whole)
        sums = multiply_tile(codes, 0, panels, part * blocks + block)
        for row in range(rows):
            gap = peaks[block, row] - peaks[blocks, row]
            # A row takes nothing from a block that only its neighbours need.
            share = exp(spread(gap)) * spread(np.float32(gap > -NEGLIGIBLE))
            for vector in range(row * VECTORS, row * VECTORS + VECTORS):
                store(
                    tiles, mixed + vector, load(tiles, mixed + vector) + load(sums, vector) * share
                )
            at = mixed + (ROWS + row) * VECTORS
            store(tiles, at, load(tiles, at) + load(tiles, at + 1) * share)
