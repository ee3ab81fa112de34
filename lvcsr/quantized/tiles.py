"""The one step that all the 8-bit layers are made of: 4 rows times 64 columns of bytes.

A row holds signed bytes. A column holds *codes* from 0 to 127: with an eighth bit, AVX2 could
overflow and NEON would read a sign. So every processor finds the very same whole numbers.

Processors multiply four neighbouring bytes by four others and add them to a 32-bit sum, in each
lane of a register. A *panel* stores 64 columns to suit that, as (depth / 4, 64, 4).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from lvcsr.runtime.simd import SIMD_WIDTH, call_llvm, emit_prefetch, intrinsic, splat

ROWS, COLUMNS = 4, 64  # of a tile
VECTORS = COLUMNS // SIMD_WIDTH  # in one row of a tile
LARGEST_CODE = 127
CACHE_LINE = 64  # bytes
_I8, _I16, _I32, _I64 = (ir.IntType(bits) for bits in (8, 16, 32, 64))


def as_panels(codes: np.ndarray) -> np.ndarray:
    """Rearrange (columns, depth) codes as (columns / 64, depth / 4, 64, 4)."""
    panels = codes.reshape(-1, COLUMNS, codes.shape[1] // 4, 4).transpose(0, 2, 1, 3)
    return np.ascontiguousarray(panels, np.uint8)


def _bytes(builder: Any, lanes: Any) -> Any:
    return builder.bitcast(lanes, ir.VectorType(_I8, 4 * lanes.type.count))


def _vnni(builder: Any, sums: Any, codes: Any, row: Any) -> Any:
    name = f"llvm.x86.avx512.vpdpbusd.{32 * sums.type.count}"
    return call_llvm(builder, name, sums.type, sums, codes, row)


def _neon(builder: Any, sums: Any, codes: Any, row: Any) -> Any:
    name = "llvm.aarch64.neon.sdot.v4i32.v16i8"
    return call_llvm(builder, name, sums.type, sums, _bytes(builder, codes), _bytes(builder, row))


def _in_pairs(multiply_bytes: str, add_pairs: str) -> Callable:
    """Without VNNI, x86 sums two products in 16 bits, and then two such sums in 32."""

    def dot(builder: Any, sums: Any, codes: Any, row: Any) -> Any:
        halves = ir.VectorType(_I16, 2 * sums.type.count)
        both = _bytes(builder, codes), _bytes(builder, row)
        pairs = call_llvm(builder, f"llvm.x86.{multiply_bytes}", halves, *both)
        fours = call_llvm(builder, f"llvm.x86.{add_pairs}", sums.type, pairs, halves(1))
        return builder.add(sums, fours)

    return dot


def _portable(builder: Any, sums: Any, codes: Any, row: Any) -> Any:
    for shift in 0, 8, 16, 24:
        a, b = (builder.ashr(builder.shl(x, x.type(shift)), x.type(24)) for x in (codes, row))
        sums = builder.add(sums, builder.mul(a, b))
    return sums


class InstructionSet(NamedTuple):
    dot: Callable  # adds the four products of each lane to its sum
    lanes: int  # of 32 bits in a register
    registers: int  # that each row's sums may take


# By the feature that LLVM names. The first that the processor has is used.
INSTRUCTION_SETS = {
    "avx512vnni": InstructionSet(_vnni, 16, 4),
    "avxvnni": InstructionSet(_vnni, 8, 2),
    "avx512bw": InstructionSet(_in_pairs("avx512.pmaddubs.w.512", "avx512.pmaddw.d.512"), 16, 4),
    "avx2": InstructionSet(_in_pairs("avx2.pmadd.ub.sw", "avx2.pmadd.wd"), 8, 2),
    "ssse3": InstructionSet(_in_pairs("ssse3.pmadd.ub.sw.128", "sse2.pmadd.wd"), 4, 2),
    "dotprod": InstructionSet(_neon, 4, 4),
    "portable": InstructionSet(_portable, 4, 2),
}


def available(codegen: Any) -> list[str]:
    """Return the instruction sets of the processor that numba compiles for, the best first."""
    _, processor, features = codegen.magic_tuple()
    present = {"+portable", *features.split(",")}
    if processor.startswith("apple-m"):  # older LLVMs list no features on macOS
        present.add("+dotprod")
    return [name for name in INSTRUCTION_SETS if f"+{name}" in present]


def emit_tile(
    builder: Any,
    instructions: InstructionSet,
    rows: Any,
    panel: Any,
    depth: Any,
    out: Any,
    ahead: Any,
    stride: Any,
) -> None:
    """Write the LLVM code that multiplies (4, depth) `rows` by `panel`, into (4, 64) `out`.

    Meanwhile it prefetches the bytes from `ahead` on, `stride` of them for each 4 of the depth.
    """
    dot, lanes, registers = instructions
    whole, real = ir.VectorType(_I32, lanes), ir.VectorType(ir.FloatType(), lanes)

    def address(start: Any, kind: Any, index: Any) -> Any:
        return builder.gep(builder.bitcast(start, kind.as_pointer()), [index])

    def index(count: Any, stride: int, offset: Any) -> Any:
        return builder.add(builder.mul(count, _I64(stride)), offset)

    fours, across = builder.lshr(depth, _I64(2)), COLUMNS // lanes
    is_wide = builder.icmp_signed(">", stride, _I64(CACHE_LINE))
    sums = [[cgutils.alloca_once(builder, whole) for _ in range(registers)] for _ in range(ROWS)]
    # With few registers, the columns are taken in several parts.
    with cgutils.for_range(builder, _I64(across // registers)) as part:
        places = [index(part.index, registers, _I64(each)) for each in range(registers)]
        for total in (total for row in sums for total in row):
            builder.store(whole(0), total)
        with cgutils.for_range(builder, fours) as step:
            codes = [
                builder.load(address(panel, whole, index(step.index, across, place)), align=1)
                for place in places
            ]
            wanted = address(ahead, _I8, builder.mul(step.index, stride))
            emit_prefetch(builder, wanted)
            with builder.if_then(is_wide):
                for quarter in 1, 2, 3:
                    offset = builder.lshr(builder.mul(stride, _I64(quarter)), _I64(2))
                    emit_prefetch(builder, address(wanted, _I8, offset))
            for row in range(ROWS):
                four = builder.load(address(rows, _I32, index(fours, row, step.index)), align=1)
                repeated = splat(builder, four, lanes)
                for total, own in zip(sums[row], codes, strict=True):
                    builder.store(dot(builder, builder.load(total), own, repeated), total)
        for row in range(ROWS):
            for total, place in zip(sums[row], places, strict=True):
                target = address(out, real, index(_I64(row), across, place))
                builder.store(builder.sitofp(builder.load(total), real), target, align=4)


def tile_multiplier(instruction_set: str | None = None) -> Any:
    """Make `multiply_tile` for one instruction set, by default the best."""

    @intrinsic
    def multiply(_: Any, rows: Any, tile: Any, panels: Any, panel: Any, tiles: Any) -> Any:
        result = types.Array(types.float32, 1, "C")

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            left = context.make_array(rows)(context, builder, values[0])
            right = context.make_array(panels)(context, builder, values[2])
            depth = builder.extract_value(left.shape, rows.ndim - 1)
            starts = [
                builder.gep(array.data, [builder.mul(builder.mul(number, _I64(size)), depth)])
                for array, number, size in ((left, values[1], ROWS), (right, values[3], COLUMNS))
            ]
            sums = cgutils.alloca_once(builder, ir.FloatType(), ROWS * COLUMNS)
            sums.align = 64
            chosen = INSTRUCTION_SETS[instruction_set or available(context.codegen())[0]]
            # The tiles that take this panel in turn each fetch a share of the next one.
            stride = builder.udiv(_I64(4 * COLUMNS), values[4])
            share = builder.mul(builder.mul(values[1], stride), builder.lshr(depth, _I64(2)))
            ahead = builder.gep(starts[1], [builder.add(builder.mul(depth, _I64(COLUMNS)), share)])
            emit_tile(builder, chosen, starts[0], starts[1], depth, sums, ahead, stride)
            array = context.make_array(result)(context, builder)
            layout = {"shape": [_I64(ROWS * COLUMNS)], "strides": [_I64(4)], "itemsize": 4}
            context.populate_array(array, data=sums, meminfo=None, **layout)
            return array._getvalue()

        return result(rows, types.int64, panels, types.int64, types.int64), generate

    return multiply


# multiply_tile(rows, tile, panels, panel, tiles) gives rows[4 * tile : 4 * tile + 4] times that
# panel, as 4 * 64 floats. They lie on the stack, and last until the same line runs again. `tiles`
# says how many take the panel, by which the reading of the next one is spread over their work.
multiply_tile = tile_multiplier()
