"""The states' mixture weights, run-length coded for each codeword, and scoring from the runs.

A weight is 2 ** -level. A run is one byte: a level in its high four bits, and in the low four how
many more states in a row have that level.
"""

import math
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.scorer import Scorer, table_scorer
from lvcsr.acoustic.semicontinuous.codebooks import BEST, STREAMS, Shortlist
from lvcsr.runtime import ragged
from lvcsr.runtime.compiled import inlined, kernel
from lvcsr.runtime.simd import SIMD_WIDTH, load, spread, store

LEVELS = LONGEST_RUN = 16
WEIGHTS = (0.5 ** np.arange(LEVELS)).astype(np.float32)
# A share in these steps times a weight fits float32's 24 bits, so sums of them are exact.
SHARE_STEPS = 512


class Runs(NamedTuple):
    """Codeword k of stream s is row s * codewords + k."""

    starts: np.ndarray  # (rows + 1,) int64: where each row's runs begin
    codes: np.ndarray  # (runs,) uint8
    states: int

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.codes.nbytes


def encode_runs(levels: np.ndarray) -> Runs:
    """From the plain table: (rows, states) whole numbers below LEVELS."""
    state = np.arange(levels.shape[1])
    changed = np.diff(levels.astype(np.int8), prepend=-1) != 0
    since_change = state - np.maximum.accumulate(changed * state, axis=1)
    first = np.flatnonzero(since_change % LONGEST_RUN == 0)
    codes = levels.ravel()[first].astype(int) << 4 | np.diff(first, append=levels.size) - 1
    starts = ragged.starts_of_sorted(first // len(state), len(levels))
    return Runs(starts, codes.astype(np.uint8), len(state))


def decode_runs(runs: Runs) -> np.ndarray:
    """The plain table: (rows, states) uint8 levels."""
    return np.repeat(runs.codes >> 4, (runs.codes & 15) + 1).reshape(-1, runs.states)


def read_runs(codes: np.ndarray, rows: int, states: int) -> Runs:
    """Find the rows in stored codes. Kernels check no bounds, so each row must end on a run."""
    if codes.dtype != np.uint8 or codes.ndim != 1:
        raise ValueError("runs are bytes")
    reached, ends = ragged.starts_of((codes & 15) + 1), states * np.arange(rows + 1)
    starts = np.searchsorted(reached, ends)
    if starts[-1] != len(codes) or (reached[starts] != ends).any():
        raise ValueError("the runs do not fit the codewords and the states")
    return Runs(starts, codes, states)


def run_scorer(runs: Runs, best: Shortlist, scale: float = 1.0) -> Scorer:
    """Every state's score: `scale` times the sum over streams of log(sum of weight * share).

    That is its log-likelihood less the frame's `best.fit`, which is the same for all states.
    """
    frames, codewords = len(best.fit), (len(runs.starts) - 1) // STREAMS
    if best.codewords.max(initial=0) >= codewords:
        raise ValueError("the codewords do not fit the runs")
    shares = np.floor(best.shares * SHARE_STEPS) / np.float32(SHARE_STEPS)
    blocks = np.empty((-(-frames // SIMD_WIDTH), runs.states, SIMD_WIDTH), np.float32)
    lanes, changes, products = (_vectors(n) for n in (codewords, runs.states, runs.states))
    scratch = np.zeros(codewords, bool), lanes, changes, products, products.view(np.int32).ravel()
    rows = blocks.reshape(len(blocks), products.size)
    _score(runs, best.codewords, shares, np.float32(scale * math.log(2)), scratch, rows)
    return table_scorer(np.zeros((0, runs.states)))._replace(frames=frames, blocks=blocks)


def _vectors(count: int) -> np.ndarray:
    """(count, SIMD_WIDTH) zeros, with each row in one cache line."""
    memory = np.zeros((count + 1) * SIMD_WIDTH, np.float32)
    skip = -memory.ctypes.data // memory.itemsize % SIMD_WIDTH
    return memory[skip : skip + count * SIMD_WIDTH].reshape(count, SIMD_WIDTH)


@kernel
def _score(
    runs: Runs,
    codewords: np.ndarray,
    shares: np.ndarray,
    scale: float,
    scratch: tuple[np.ndarray, ...],
    scores: np.ndarray,
) -> None:
    """A block of frames at a time, one to a SIMD element: neighbours share many codewords."""
    wanted, lanes, changes, products, product_bits = scratch
    for block in range(len(scores)):
        first = block * SIMD_WIDTH
        for stream in range(STREAMS):
            for t in range(first, min(first + SIMD_WIDTH, len(shares))):
                for rank in range(BEST):
                    lanes[codewords[t, stream, rank], t - first] = shares[t, stream, rank]
                    wanted[codewords[t, stream, rank]] |= shares[t, stream, rank] > 0
            for codeword in range(len(wanted)):
                if wanted[codeword]:
                    _add_runs(runs, stream * len(wanted) + codeword, lanes, codeword, changes)
                    store(lanes, codeword, spread(0.0))
                    wanted[codeword] = False
            mixture = spread(0.0)
            for state in range(runs.states):
                mixture = mixture + load(changes, state)
                store(changes, state, spread(0.0))
                store(products, state, mixture * load(products, state) if stream else mixture)
        for i in range(len(product_bits)):
            scores[block, i] = scale * _log2(product_bits[i])


@inlined
def _add_runs(runs: Runs, row: int, lanes: np.ndarray, codeword: int, changes: np.ndarray) -> None:
    """One product for each run: by how much its first state's mixture exceeds the one before."""
    shares, state, before = load(lanes, codeword), 0, np.float32(0)
    for run in range(runs.starts[row], runs.starts[row + 1]):
        code = runs.codes[np.uint64(run)]
        weight = WEIGHTS[np.uint64(code >> 4)]
        store(changes, state, load(changes, state) + shares * spread(weight - before))
        state, before = state + (code & 15) + 1, weight


@inlined
def _log2(bits: int) -> np.float32:
    """Of the positive float32 with these bits, within 0.001: its exponent, and a cubic."""
    exponent = np.float32(np.int32((bits >> 23) - 127))
    m = np.float32(np.int32(bits & 0x7FFFFF)) * np.float32(2.0**-23)
    return exponent + m + m * (np.float32(1) - m) * (np.float32(0.4229) - np.float32(0.1562) * m)
