"""SIMD: sixteen float32 values that compiled code treats as one vector register.

LLVM maps the type to whatever the processor has: one AVX-512 register, two of AVX2, four of NEON.
"""

import operator
from collections.abc import Callable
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


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("SimdVector")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [values[1]])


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
def spread(_: Any, value: Any) -> Any:
    """Broadcast one number to every element."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], cgutils.int32_t(0))
        return builder.shuffle_vector(
            first, first, ir.VectorType(cgutils.int32_t, SIMD_WIDTH)(None)
        )

    return _vector(types.float32), generate


@intrinsic
def largest(_: Any, value: Any) -> Any:
    """The largest element: a horizontal maximum."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [_VECTOR])
        name = f"llvm.vector.reduce.fmax.v{SIMD_WIDTH}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return types.float32(_vector), generate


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


maximum = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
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
