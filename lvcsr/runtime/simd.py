"""SIMD: sixteen float32 values that compiled code treats as one vector register.

LLVM maps the type to whatever the processor has: one AVX-512 register, two of AVX2, four of NEON.
"""

import ctypes
import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, overload, register_model

from lvcsr.runtime.compiled import FLOOR, inlined

intrinsic: Any = _intrinsic  # its stubs count the typing context as an argument
SIMD_WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), SIMD_WIDTH)
_INTEGERS, _HALVES, _BYTES = (ir.VectorType(ir.IntType(bits), SIMD_WIDTH) for bits in (32, 16, 8))
# Adding this to a float leaves no bit for a fraction, and its whole part in the lowest bits.
_ROUNDER = 1.5 * 2**23


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("SimdVector")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned_empty(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Return an array that starts on a cache line, so that no vector straddles two."""
    memory: np.ndarray = np.empty(math.prod(shape) + 64, dtype)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))  # type: ignore[arg-type]
    return np.ndarray(shape, dtype, memory, -address % 64)


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any, flags: tuple = ()) -> Any:
    """Call one of LLVM's intrinsic functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, fastmath=flags)


def splat(builder: Any, value: Any, lanes: int = SIMD_WIDTH) -> Any:
    first = builder.insert_element(
        ir.VectorType(value.type, lanes)(None), value, cgutils.int32_t(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, lanes)(None))


def emit_prefetch(builder: Any, address: Any) -> None:
    reading, into_second_cache, data = map(cgutils.int32_t, (0, 2, 1))
    call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), address, reading, into_second_cache, data)


def _row_address(
    context: Any, builder: Any, signature: Any, values: Any, kind: Any = _VECTOR
) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(builder.bitcast(array.data, kind.as_pointer()), [values[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of a contiguous float32 array, seen as (rows, SIMD_WIDTH)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, values), align=4)

    return _vector(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_address(context, builder, signature, values), align=4)

    return types.void(array, types.int64, _vector), generate


@intrinsic
def prefetch(_: Any, array: Any, line: Any) -> Any:
    """Start to read the array's 64 bytes of that number into the cache. They need not exist."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _row_address(context, builder, signature, values)
        emit_prefetch(builder, builder.bitcast(address, cgutils.voidptr_t))

    return types.void(array, types.int64), generate


@intrinsic
def store_bytes(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Store whole numbers that fit in a byte, signed or not, in an array of bytes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        narrow = builder.trunc(builder.fptosi(values[2], _INTEGERS), _BYTES)
        builder.store(narrow, _row_address(context, builder, signature, values, _BYTES), align=1)

    return types.void(array, types.int64, _vector), generate


@intrinsic
def store_fours(_: Any, array: Any, row: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Store four vectors of whole numbers from 0 to 255 as the 64 bytes a0 b0 c0 d0 a1 b1..."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        wholes = [builder.fptosi(each, _INTEGERS) for each in values[2:]]
        shifted = [builder.shl(each, _INTEGERS(8 * at)) for at, each in enumerate(wholes)]
        address = _row_address(context, builder, signature, values, _INTEGERS)
        builder.store(reduce(builder.or_, shifted), address, align=1)

    return types.void(array, types.int64, *[_vector] * 4), generate


@intrinsic
def store_bfloat(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Store in a uint16 array as bfloat16, which is the upper half of a float32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        bits = builder.add(builder.bitcast(values[2], _INTEGERS), _INTEGERS(1 << 15))
        narrow = builder.trunc(builder.lshr(bits, _INTEGERS(16)), _HALVES)
        builder.store(narrow, _row_address(context, builder, signature, values, _HALVES), align=2)

    return types.void(array, types.int64, _vector), generate


@intrinsic
def load_bfloat(_: Any, array: Any, row: Any) -> Any:
    """The reverse of `store_bfloat`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        narrow = builder.load(_row_address(context, builder, signature, values, _HALVES), align=2)
        return builder.bitcast(builder.shl(builder.zext(narrow, _INTEGERS), _INTEGERS(16)), _VECTOR)

    return _vector(array, types.int64), generate


@intrinsic
def transpose(_: Any, source: Any, row: Any, stride: Any, target: Any) -> Any:
    """Take 16 rows as `load` does, `stride` apart, and store their columns at `target`'s start."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _row_address(context, builder, signature, values)
        steps = (builder.mul(values[2], values[2].type(at)) for at in range(SIMD_WIDTH))
        rows = [builder.load(builder.gep(first, [each]), align=4) for each in steps]
        for size in 8, 4, 2, 1:  # the blocks off the diagonal change places, from large to small
            left = [lane + (SIMD_WIDTH - size if lane & size else 0) for lane in range(SIMD_WIDTH)]
            orders = _INTEGERS(left), _INTEGERS([lane + size for lane in left])
            for upper in (at for at in range(SIMD_WIDTH) if not at & size):
                a, b = rows[upper], rows[upper + size]
                rows[upper], rows[upper + size] = (builder.shuffle_vector(a, b, x) for x in orders)
        out = context.make_array(target)(context, builder, values[3]).data
        out = builder.bitcast(out, _VECTOR.as_pointer())
        for at, column in enumerate(rows):
            builder.store(column, builder.gep(out, [cgutils.int32_t(at)]), align=4)

    return types.void(source, types.int64, types.int64, target), generate


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """Broadcast one number to every element."""
    return _vector(types.float32), lambda _c, builder, _s, values: splat(builder, values[0])


@intrinsic
def largest(_: Any, value: Any) -> Any:
    """The largest element: a horizontal maximum."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.vector.reduce.fmax.v{SIMD_WIDTH}f32"
        return call_llvm(builder, name, ir.FloatType(), *values, flags=("nnan",))

    return types.float32(_vector), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the elements."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name, zero = f"llvm.vector.reduce.fadd.v{SIMD_WIDTH}f32", ir.FloatType()(-0.0)
        return call_llvm(builder, name, ir.FloatType(), zero, *values, flags=("reassoc",))

    return types.float32(_vector), generate


def _of_each_element(emit: Callable) -> Any:
    """Make a function of one vector from `emit(builder, vector)`, which writes its LLVM code."""

    @intrinsic
    def apply(_: Any, value: Any) -> Any:
        return _vector(_vector), lambda _c, builder, _s, values: emit(builder, values[0])

    return apply


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return call_llvm(builder, f"llvm.fmuladd.v{SIMD_WIDTH}f32", _VECTOR, a, b, c)


@_of_each_element
def absolute(builder: Any, x: Any) -> Any:
    return call_llvm(builder, f"llvm.fabs.v{SIMD_WIDTH}f32", _VECTOR, x)


@_of_each_element
def rounded(builder: Any, x: Any) -> Any:
    """The nearest whole number, for values under four million."""
    return builder.fsub(builder.fadd(x, _VECTOR(_ROUNDER), "", ["contract"]), _VECTOR(_ROUNDER))


@_of_each_element
def exp(builder: Any, x: Any) -> Any:
    """e^x within 0.02%, for x up to 80. Values below -60 are taken as -60.

    It is 2^n times 2^f, for a whole n, which goes into the exponent, and f within a half of 0.
    """
    least, log2_e = _VECTOR(-60.0), _VECTOR(math.log2(math.e))
    x = builder.select(builder.fcmp_ordered(">", x, least), x, least)
    shifted = _multiply_add(builder, x, log2_e, _VECTOR(_ROUNDER))
    fraction = _multiply_add(builder, x, log2_e, builder.fsub(_VECTOR(_ROUNDER), shifted))
    power = _VECTOR(0.05460101)
    for coefficient in 0.24192732, 0.69331711, 1.0:
        power = _multiply_add(builder, power, fraction, _VECTOR(coefficient))
    exponent = builder.shl(builder.bitcast(shifted, _INTEGERS), _INTEGERS(23))
    return builder.bitcast(builder.add(builder.bitcast(power, _INTEGERS), exponent), _VECTOR)


@_of_each_element
def rough_exp(builder: Any, x: Any) -> Any:
    """1.04 e^x within 4%, for x up to 80, in three instructions (Schraudolph, 1999).

    A whole number that is read as a float gives the powers of 2, with straight lines between them.
    """
    bits = _multiply_add(builder, x, _VECTOR(2**23 * math.log2(math.e)), _VECTOR(127.0 * 2**23))
    least = _VECTOR(2.0**23)  # the bits of the smallest normal number
    bits = builder.select(builder.fcmp_ordered(">", bits, least), bits, least)
    return builder.bitcast(builder.fptosi(bits, _INTEGERS), _VECTOR)


# A Hadamard matrix: all its entries are 1 or -1, and it is 4 times a rotation. The signs of its
# rows are chosen so that a constant vector is spread evenly too.
_SIGNS = np.kron([1, 1, 1, -1], [1, 1, 1, -1])
ROTATION = (_SIGNS[:, None] * reduce(np.kron, [np.array([[1, 1], [1, -1]])] * 4)).astype(np.float32)


@_of_each_element
def rotated(builder: Any, x: Any) -> Any:
    """x @ ROTATION, by the fast Walsh-Hadamard transform."""
    x = builder.fmul(x, _VECTOR(list(map(float, _SIGNS))))
    for distance in 1, 2, 4, 8:
        partners = _INTEGERS([lane ^ distance for lane in range(SIMD_WIDTH)])
        signs = _VECTOR([-1.0 if lane & distance else 1.0 for lane in range(SIMD_WIDTH)])
        x = _multiply_add(builder, x, signs, builder.shuffle_vector(x, x, partners))
    return x


def _lane_by_lane(instruction: Callable) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _vector(_vector, _vector), lambda _c, builder, _s, values: instruction(
            builder, *values
        )

    return apply


def _define(operation: Callable, instruction: str) -> None:
    # "contract" lets a product and a sum fuse into one instruction.
    apply = _lane_by_lane(
        lambda builder, a, b: getattr(builder, instruction)(a, b, "", ["contract"])
    )
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _vector else None)


def _extreme(name: str) -> Any:
    """A comparison and a choice would do, but LLVM makes slow masked stores of those for AVX2."""
    function = f"llvm.{name}.v{SIMD_WIDTH}f32"
    return _lane_by_lane(
        lambda builder, a, b: call_llvm(builder, function, _VECTOR, a, b, flags=("nnan", "nsz"))
    )


maximum, minimum = _extreme("maxnum"), _extreme("minnum")
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@inlined
def largest_between(values: np.ndarray, first: int, end: int) -> np.float32:
    """The largest of values[first:end]. The middle of a long range goes by vectors."""
    best = np.float32(FLOOR)
    if end - first >= 2 * SIMD_WIDTH:
        lanes = spread(best)
        for row in range(first // SIMD_WIDTH + 1, end // SIMD_WIDTH):
            lanes = maximum(lanes, load(values, row))
        best = largest(lanes)
        for i in range(SIMD_WIDTH):
            best = max(best, values[first + i], values[end - 1 - i])
        return best
    for i in range(first, end):
        best = max(best, values[i])
    return best
