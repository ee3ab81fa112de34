"""Attention over a fixed set of keys, with both of its products in bytes. Heads are 64 wide.

Each dimension of the keys and values is rounded between its own least and greatest value. Keys
come in blocks of 64, and the softmax's weights are rounded relative to the largest in their block,
so that many faint keys are not lost beside one strong one.
"""

import threading
from typing import Any, NamedTuple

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
    rough_exp,
    rounded,
    spread,
    store,
    store_bytes,
    store_fours,
    total,
    transpose,
)

SIZE = COLUMNS  # of a head, and of a block of keys
NEGLIGIBLE = 8.0  # a block is left out if all its logits are this far below the largest
# The logarithm of a block's largest weight. It fits in 7 bits, and `rough_exp` has its mean error.
LOG_LARGEST = np.float32(6.77 * np.log(2))
_per_thread = threading.local()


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
        _pack(rows, least, 1 / steps, aligned_empty((2, SIZE, SIMD_WIDTH)), panels)
        padded = np.full((heads, blocks * SIZE), FLOOR, np.float32)
        padded[:, :count] = bias
        return cls(panels, least, steps, padded)

    def attend_in_place(self, rows: np.ndarray) -> None:
        """Replace each query by softmax(query @ keys.T + bias) @ values, head by head.

        `rows` are contiguous float32, (queries, heads * 64).
        """
        if rows.shape[1] != len(self.bias) * SIZE or not is_plain(rows):
            raise ValueError(f"queries of shape {rows.shape} do not fit {len(self.bias)} heads")
        _attend(rows, *self, *_scratch(-(-self.panels.shape[2] // SIMD_WIDTH) * SIMD_WIDTH))


def is_plain(rows: np.ndarray) -> bool:
    """Return whether kernels can take the array as it is."""
    return rows.dtype == np.float32 and rows.flags.c_contiguous


def _scratch(blocks: int) -> tuple[np.ndarray, ...]:
    """Return this thread's working arrays for `_attend`, with room for that many blocks."""
    kept = vars(_per_thread).setdefault("arrays", {})
    if blocks not in kept:
        kept[blocks] = (
            aligned_empty((ROWS, SIZE), np.int8),
            aligned_empty((blocks, ROWS, SIZE)),
            *np.zeros((2, ROWS, blocks), np.float32),
            aligned_empty((ROWS, SIZE + SIMD_WIDTH)),
            np.empty(ROWS, np.float32),
        )
    return kept[blocks]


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
    rows: np.ndarray, least: np.ndarray, scales: np.ndarray, fours: np.ndarray, panels: np.ndarray
) -> None:
    """A panel has four codes in each element of a vector, and so do both parts of `fours`.

    In a panel of values those are of the keys i, i + 16, i + 32 and i + 48, as `store_fours` lays
    out their weights.
    """
    heads = panels.shape[1]
    for block in range(panels.shape[2]):
        first = block * SIZE
        for head in range(heads):
            for key in range(SIZE):
                for vector in range(VECTORS):
                    codes = _coded(rows, first + key, head * VECTORS + vector, least, scales)
                    store_bytes(fours[0], key * VECTORS + vector, codes)
            for vector in range(VECTORS):
                transpose(fours[0], vector * SIMD_WIDTH, 1, fours[1])
                for step in range(SIZE // 4):
                    store(panels[0, head, block], step * VECTORS + vector, load(fours[1], step))
            for step in range(SIZE // 4):
                for vector in range(VECTORS):
                    key, place = first + step, (heads + head) * VECTORS + vector
                    store_fours(
                        panels[1, head, block],
                        step * VECTORS + vector,
                        _coded(rows, key, place, least, scales),
                        _coded(rows, key + 16, place, least, scales),
                        _coded(rows, key + 32, place, least, scales),
                        _coded(rows, key + 48, place, least, scales),
                    )


@inlined
def _coded(rows: np.ndarray, row: int, place: int, least: np.ndarray, scales: np.ndarray) -> Any:
    """Return the codes of one vector of a row. The last row fills up the last block."""
    at = min(row, len(rows) - 1) * (len(least) // SIMD_WIDTH) + place
    return rounded((load(rows, at) - load(least, place)) * load(scales, place))


@kernel
def _attend(
    queries: np.ndarray,
    panels: np.ndarray,
    least: np.ndarray,
    steps: np.ndarray,
    bias: np.ndarray,
    codes: np.ndarray,
    logits: np.ndarray,
    peaks: np.ndarray,
    shares: np.ndarray,
    mixed: np.ndarray,
    query_steps: np.ndarray,
) -> None:
    """Four rows go at a time. For each, `peaks` holds the largest logit of every block, and
    `shares` that key's weight against the strongest of all. `mixed` holds the weighted values, and
    then a vector that adds up to the sum of the weights.
    """
    heads = panels.shape[1]
    for head in range(heads):
        for first in range(0, len(queries), ROWS):
            rows = min(ROWS, len(queries) - first)
            tiles = 4 if first else 1  # only the first finds the panels outside the cache
            for row in range(rows):
                at = ((first + row) * heads + head) * VECTORS
                query_steps[row] = _round_query(queries, at, steps, head, codes[row])
            _find_logits(codes, query_steps[:rows], panels, head, tiles, bias, logits, peaks)
            for row in range(rows):
                _find_shares(peaks[row], panels.shape[2], shares[row])
            _weigh_values(codes, rows, panels, heads + head, tiles, logits, peaks, shares, mixed)
            for row in range(rows):
                at = ((first + row) * heads + head) * VECTORS
                share = spread(np.float32(1) / total(load(mixed[row], VECTORS)))
                for vector in range(VECTORS):
                    mean, place = (
                        load(mixed[row], vector) * share,
                        (heads + head) * VECTORS + vector,
                    )
                    store(queries, at + vector, mean * load(steps, place) + load(least, place))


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
    query_steps: np.ndarray,
    panels: np.ndarray,
    head: int,
    tiles: int,
    bias: np.ndarray,
    logits: np.ndarray,
    peaks: np.ndarray,
) -> None:
    blocks = panels.shape[2]
    for block in range(blocks):
        sums = multiply_tile(codes, 0, panels, head * blocks + block, tiles)
        for row in range(ROWS):  # a fixed count lets the sums stay in registers
            if row < len(query_steps):
                step, highest = spread(query_steps[row]), spread(FLOOR)
                for vector in range(VECTORS):
                    own_bias = load(bias, (head * blocks + block) * VECTORS + vector)
                    own = load(sums, row * VECTORS + vector) * step + own_bias
                    store(logits, (block * ROWS + row) * VECTORS + vector, own)
                    highest = maximum(highest, own)
                peaks[row, block] = largest(highest)


@inlined
def _find_shares(peaks: np.ndarray, blocks: int, shares: np.ndarray) -> None:
    """A negligible block gets 0, so a row takes nothing from one that only its neighbours need."""
    highest = np.float32(FLOOR)
    for block in range(blocks):
        highest = max(highest, peaks[block])
    for vector in range(len(peaks) // SIMD_WIDTH):
        store(shares, vector, exp(minimum(load(peaks, vector) - spread(highest), spread(0.0))))
    for block in range(blocks):
        shares[block] *= np.float32(peaks[block] > highest - np.float32(NEGLIGIBLE))


@inlined
def _weigh_values(
    codes: np.ndarray,
    rows: int,
    panels: np.ndarray,
    part: int,
    tiles: int,
    logits: np.ndarray,
    peaks: np.ndarray,
    shares: np.ndarray,
    mixed: np.ndarray,
) -> None:
    blocks, across = panels.shape[2], VECTORS + 1
    for vector in range(ROWS * across):
        store(mixed, vector, spread(0.0))
    for block in range(blocks):
        needed = False
        for row in range(rows):
            if shares[row, block]:
                at, unit = (block * ROWS + row) * VECTORS, spread(peaks[row, block] - LOG_LARGEST)
                a, b = _weights(logits, at, unit), _weights(logits, at + 1, unit)
                c, d = _weights(logits, at + 2, unit), _weights(logits, at + 3, unit)
                store_fours(codes, row, a, b, c, d)
                at, needed = row * across + VECTORS, True
                store(mixed, at, load(mixed, at) + (a + b + (c + d)) * spread(shares[row, block]))
        if not needed:
            continue
        sums = multiply_tile(codes, 0, panels, part * blocks + block, tiles)
        for row in range(ROWS):
            if row < rows:
                share = spread(shares[row, block])
                for vector in range(VECTORS):
                    at = row * across + vector
                    store(mixed, at, load(mixed, at) + load(sums, row * VECTORS + vector) * share)


@inlined
def _weights(logits: np.ndarray, at: int, unit: Any) -> Any:
    """Return whole numbers, with 1 for a logit of `unit`. They need no better exponential."""
    return rounded(rough_exp(load(logits, at) - unit))
