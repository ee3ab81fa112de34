"""A decoder's attention to the text so far, over keys and values that are kept in bfloat16."""

from typing import Any

import numpy as np

from lvcsr.quantized.attention import SIZE, is_plain
from lvcsr.quantized.tiles import ROWS, VECTORS
from lvcsr.runtime.compiled import FLOOR, inlined, kernel
from lvcsr.runtime.simd import (
    SIMD_WIDTH,
    exp,
    largest,
    load,
    load_bfloat,
    maximum,
    prefetch,
    spread,
    store,
    store_bfloat,
    total,
)


class KeyCache:
    """One layer's keys and values, with room for `tokens`."""

    def __init__(self, heads: int, tokens: int) -> None:
        self._tokens, self._heads = tokens, heads
        # By block of 16 tokens and by head. A vector of keys is one dimension of all 16 tokens,
        # and a vector of values is a quarter of one token's.
        self._blocks = np.zeros((-(-tokens // SIMD_WIDTH), heads, 2, SIZE, SIMD_WIDTH), np.uint16)

    def copy_from(self, other: "KeyCache", start: int, stop: int) -> None:
        """Take these tokens from a cache of the same size, whose earlier ones are the same."""
        blocks = slice(start // SIMD_WIDTH, -(-stop // SIMD_WIDTH))
        self._blocks[blocks] = other._blocks[blocks]

    def attend_in_place(
        self, queries: np.ndarray, new: np.ndarray, start: int, update: bool = True
    ) -> None:
        """Let each new token attend to the first `start` tokens, and the new ones up to itself.

        The result replaces the (rows, heads * 64) `queries`. `new` is (rows, 2 * heads * 64), each
        row a key and its value. Both are contiguous float32. Without `update`, the cache is left as
        it was.
        """
        width, stop = self._heads * SIZE, start + len(new)
        are_plain = is_plain(queries) and is_plain(new)
        if queries.shape != (len(new), width) or new.shape[1] != 2 * width or not are_plain:
            raise ValueError(f"rows of shapes {queries.shape} and {new.shape} do not fit the heads")
        if not 0 <= start <= self._tokens or (update and stop > self._tokens):
            raise ValueError(f"{stop} tokens do not fit in a cache for {self._tokens}")
        blocks, touched = self._blocks, slice(start // SIMD_WIDTH, -(-stop // SIMD_WIDTH))
        if touched.stop > len(blocks):
            blocks = np.concatenate([blocks, np.zeros_like(blocks[:1]).repeat(touched.stop, 0)])
        before = None if update else blocks[touched].copy()
        weights = np.empty((ROWS, touched.stop * SIMD_WIDTH), np.float32)
        _attend(queries, new, start, blocks, np.empty(SIZE, np.uint16), weights)
        if before is not None:
            blocks[touched] = before


@kernel
def _attend(
    queries: np.ndarray,
    new: np.ndarray,
    start: int,
    blocks: np.ndarray,
    key: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Four rows go at a time. Where there are fewer, the last is repeated."""
    heads, last = blocks.shape[1], len(new) - 1
    for head in range(heads):
        for row in range(len(new)):
            _append(new[row], start + row, blocks, head, key)
        for first in range(0, len(new), ROWS):
            rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
            count = start + rows[-1] + 1
            for block in range(-(-count // SIMD_WIDTH)):
                logits = _logits(queries, rows, blocks, block, head)
                for own in range(ROWS):
                    store(weights[own], block, logits[own])
            for own in range(ROWS):
                _softmax(weights[own], start + rows[own] + 1, count)
            for vector in range(VECTORS):
                means = _means(weights, count, blocks, head, vector)
                for own in range(ROWS):
                    store(queries[rows[own]], head * VECTORS + vector, means[own])


@inlined
def _vector_at(blocks: np.ndarray, block: int, head: int, part: int) -> int:
    """Return where a head's keys (part 0) or values (part 1) start in a block."""
    return ((block * blocks.shape[1] + head) * 2 + part) * SIZE


@inlined
def _append(new: np.ndarray, token: int, blocks: np.ndarray, head: int, key: np.ndarray) -> None:
    block, lane = token // SIMD_WIDTH, token % SIMD_WIDTH
    values = _vector_at(blocks, block, head, 1) + lane * VECTORS
    for vector in range(VECTORS):
        store_bfloat(key, vector, load(new, head * VECTORS + vector))
        store_bfloat(
            blocks, values + vector, load(new, (blocks.shape[1] + head) * VECTORS + vector)
        )
    for i in range(SIZE):
        blocks[block, head, 0, i, lane] = key[i]


@inlined
def _logits(queries: np.ndarray, rows: Any, blocks: np.ndarray, block: int, head: int) -> Any:
    """Return a vector for each of four queries: its products with the keys of a block."""
    at, next_head = _vector_at(blocks, block, head, 0), _vector_at(blocks, block, head + 1, 0)
    p, q, r, s = queries[rows[0]], queries[rows[1]], queries[rows[2]], queries[rows[3]]
    a = b = c = d = spread(0.0)
    for i in range(SIZE):
        prefetch(blocks, next_head // 2 + i)  # a cache line holds two vectors
        keys, own = load_bfloat(blocks, at + i), np.uint64(head * SIZE + i)
        a, b = a + spread(p[own]) * keys, b + spread(q[own]) * keys
        c, d = c + spread(r[own]) * keys, d + spread(s[own]) * keys
    return a, b, c, d


@inlined
def _softmax(weights: np.ndarray, seen: int, count: int) -> None:
    """Turn the first `seen` logits into weights that add up to 1. Those up to `count` become 0."""
    used = (seen + SIMD_WIDTH - 1) // SIMD_WIDTH
    for later in range(seen, used * SIMD_WIDTH):
        weights[later] = FLOOR
    peaks, sums = spread(FLOOR), spread(0.0)
    for block in range(used):
        peaks = maximum(peaks, load(weights, block))
    peaks = spread(largest(peaks))
    for block in range(used):
        store(weights, block, exp(load(weights, block) - peaks))
        sums = sums + load(weights, block)
    share = spread(np.float32(1) / total(sums))
    for block in range(used):
        store(weights, block, load(weights, block) * share)
    for later in range(seen, count):
        weights[later] = 0


@inlined
def _means(weights: np.ndarray, count: int, blocks: np.ndarray, head: int, vector: int) -> Any:
    """Return one vector of the values, summed over the tokens by each of four rows of weights."""
    a = b = c = d = spread(0.0)
    for first in range(0, count, SIMD_WIDTH):
        at = _vector_at(blocks, first // SIMD_WIDTH, head, 1) + vector
        for lane in range(min(SIMD_WIDTH, count - first)):
            values, token = load_bfloat(blocks, at + lane * VECTORS), np.uint64(first + lane)
            a, b = a + spread(weights[0, token]) * values, b + spread(weights[1, token]) * values
            c, d = c + spread(weights[2, token]) * values, d + spread(weights[3, token]) * values
    return a, b, c, d
