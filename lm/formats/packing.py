"""Entropy coding of non-negative integers whose spread depends on a class known to the reader.

Each value becomes a one-byte symbol, and its lowest bits if it is large. Symbols are grouped by
class, so that deflate's Huffman coder fits a table to each class.
"""

import zlib

import numpy as np

_DIRECT = 128  # smaller values are their own symbol; larger ones keep three leading bits in it
_LARGE = np.arange(256 - _DIRECT)
_LOW_BITS = np.concatenate([np.zeros(_DIRECT, int), 5 + _LARGE // 4]).astype(np.uint8)
_BASE = np.concatenate([np.arange(_DIRECT), (4 + _LARGE % 4) << _LOW_BITS[_DIRECT:]])
_MIN_GROUP = 500  # fewer symbols than this do not pay for a table of their own


def pack(values: np.ndarray, classes: np.ndarray) -> bytes:
    """Code values below 2**31, given a uint16 class for each."""
    values = values[np.argsort(classes, kind="stable")]
    symbols, large = values.astype(np.uint8), np.flatnonzero(values >= _DIRECT)
    symbols[large] = _BASE.searchsorted(values[large], "right") - 1

    coder = zlib.compressobj(wbits=-15, memLevel=9, strategy=zlib.Z_HUFFMAN_ONLY)
    parts, start = [], 0
    for stop in np.unique(np.cumsum(np.bincount(classes))):
        if stop - start >= _MIN_GROUP:
            parts += [coder.compress(symbols[start:stop].data), coder.flush(zlib.Z_BLOCK)]
            start = stop
    parts += [coder.compress(symbols[start:].data), coder.flush()]

    values, low_bits = values[large], _LOW_BITS[symbols[large]]
    for bit in range(low_bits.max(initial=0)):
        parts.append(np.packbits(values[low_bits > bit] >> bit & 1).tobytes())
    return b"".join(parts)


def unpack(data: bytes, classes: np.ndarray) -> np.ndarray:
    """The int32 values that `pack` was given. Raises ValueError or zlib.error if damaged."""
    decoder = zlib.decompressobj(wbits=-15)
    symbols = np.frombuffer(decoder.decompress(data, len(classes) + 1), np.uint8)
    if len(symbols) != len(classes) or not decoder.eof:
        raise ValueError("a stream has the wrong length")
    grouped, large = symbols.astype(np.int32), np.flatnonzero(symbols >= _DIRECT)
    big, low_bits = _BASE[symbols[large]], _LOW_BITS[symbols[large]]
    rest = np.frombuffer(decoder.unused_data, np.uint8)
    for bit in range(low_bits.max(initial=0)):
        having = np.flatnonzero(low_bits > bit)
        size = (len(having) + 7) // 8
        big[having] |= np.unpackbits(rest[:size], count=len(having)).astype(np.int64) << bit
        rest = rest[size:]
    if big.max(initial=0) >= 2**31:
        raise ValueError("a value is out of range")
    grouped[large] = big
    values = np.empty_like(grouped)
    values[np.argsort(classes, kind="stable")] = grouped
    return values
