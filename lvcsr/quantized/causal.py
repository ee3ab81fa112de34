"""A decoder's attention to the text so far, over keys and values that are kept in bfloat16."""

import numpy as np

from lvcsr.quantized.attention import SIZE
from lvcsr.quantized.tiles import VECTORS
from lvcsr.runtime.compiled import FLOOR, inlined, kernel
from lvcsr.runtime.simd import (
    SIMD_WIDTH,
    exp,
    largest,
    load,
    load_bfloat,
    maximum,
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

    def attend(
        self, queries: np.ndarray, new: np.ndarray, start: int, update: bool = True
    ) -> np.ndarray:
        """Let each new token attend to the first `start` tokens, and the new ones up to itself.

        `queries` and the result are (rows, heads * 64). `new` is (rows, 2 * heads * 64), each row
        a key and its value. Without `update`, the cache is left as it was.
        """
        width, stop = self._heads * SIZE, start + len(new)
        if queries.shape != (len(new), width) or new.shape[1] != 2 * width:
            raise ValueError(f"rows of shapes {queries.shape} and {new.shape} do not fit the heads")
        if not 0 <= start <= self._tokens or (update and stop > self._tokens):
            raise ValueError(f"{stop} tokens do not fit in a cache for {self._tokens}")
        blocks, touched = self._blocks, slice(start // SIMD_WIDTH, -(-stop // SIMD_WIDTH))
        if touched.stop > len(blocks):
            blocks = np.concatenate([blocks, np.zeros_like(blocks[:1]).repeat(touched.stop, 0)])
        before = None if update else blocks[touched].copy()
        queries, new = (np.ascontiguousarray(each, np.float32) for each in (queries, new))
        weights, out = np.empty(touched.stop * SIMD_WIDTH, np.float32), np.empty_like(queries)
        _attend(queries, new, start, blocks, np.empty(SIZE, np.uint16), weights, out)
        if before is not None:
            blocks[touched] = before
        return out


@kernel
def _attend(
    queries: np.ndarray,
    new: np.ndarray,
    start: int,
    blocks: np.ndarray,
    key: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    heads = blocks.shape[1]
    for head in range(heads):
        for row in range(len(new)):
            block, lane = (start + row) // SIMD_WIDTH, (start + row) % SIMD_WIDTH
            at, values = (2 * row * heads + head) * VECTORS, _vector_at(blocks, block, head, 1)
            for vector in range(VECTORS):
                store_bfloat(key, vector, load(new, at + vector))
                value = load(new, at + heads * VECTORS + vector)
                store_bfloat(blocks, values + lane * VECTORS + vector, value)
            for i in range(SIZE):
                blocks[block, head, 0, i, lane] = key[i]
            count = start + row + 1
            whole = _softmax(queries[row, head * SIZE :], blocks, head, count, weights)
            a = b = c = d = spread(0.0)
            for token in range(count):
                at = _vector_at(blocks, token >> 4, head, 1) + (token & 15) * VECTORS
                weight = spread(weights[np.uint64(token)])
                a, b = (
                    a + weight * load_bfloat(blocks, at),
                    b + weight * load_bfloat(blocks, at + 1),
                )
                c = c + weight * load_bfloat(blocks, at + 2)
                d = d + weight * load_bfloat(blocks, at + 3)
            at, share = (row * heads + head) * VECTORS, spread(np.float32(1) / whole)
            store(out, at, a * share)
            store(out, at + 1, b * share)
            store(out, at + 2, c * share)
            store(out, at + 3, d * share)


@inlined
def _vector_at(blocks: np.ndarray, block: int, head: int, part: int) -> int:
    """Return where a head's keys (part 0) or values (part 1) start in a block."""
    return ((block * blocks.shape[1] + head) * 2 + part) * SIZE


@inlined
def _softmax(
    query: np.ndarray, blocks: np.ndarray, head: int, count: int, weights: np.ndarray
) -> float:
    """Fill in the weights of the first `count` tokens, and return their sum."""
    used = (count + SIMD_WIDTH - 1) // SIMD_WIDTH
    for block in range(used):
        at = _vector_at(blocks, block, head, 0)
        a = b = c = d = spread(0.0)  # four sums, so that the processor never waits for one
        for i in range(0, SIZE, 4):
            a = a + spread(query[i]) * load_bfloat(blocks, at + i)
            b = b + spread(query[i + 1]) * load_bfloat(blocks, at + i + 1)
            c = c + spread(query[i + 2]) * load_bfloat(blocks, at + i + 2)
            d = d + spread(query[i + 3]) * load_bfloat(blocks, at + i + 3)
        store(weights, block, (a + b) + (c + d))
    for later in range(count, used * SIMD_WIDTH):
        weights[later] = FLOOR
    peaks, sums = spread(FLOOR), spread(0.0)
    for block in range(used):
        peaks = maximum(peaks, load(weights, block))
    peaks = spread(largest(peaks))
    for block in range(used):
        store(weights, block, exp(load(weights, block) - peaks))
        sums = sums + load(weights, block)
    return total(sums)
