"""Every instruction set must find the very same sums."""

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest
from llvmlite import ir
from numba.core.registry import cpu_target

from lvcsr.quantized.tiles import (
    COLUMNS,
    INSTRUCTION_SETS,
    LARGEST_CODE,
    ROWS,
    as_panels,
    available,
    emit_tile,
    tile_multiplier,
)


@pytest.mark.parametrize("name", available(cpu_target.target_context.codegen()))
def test_this_processors_instruction_sets_give_exact_sums(name):
    multiply = tile_multiplier(name)

    @numba.njit
    def product(rows, panels, out):
        sums = multiply(rows, 1, panels, 2, 3)
        for i in range(len(out)):
            out[i] = sums[i]

    random, out = np.random.default_rng(0), np.empty(ROWS * COLUMNS, np.float32)
    for depth in 4, 64, 516:
        rows = random.integers(-127, 128, (2 * ROWS, depth), np.int8)
        codes = random.integers(0, LARGEST_CODE + 1, (3 * COLUMNS, depth), np.uint8)
        rows[-2:], codes[-1] = [[127], [-127]], LARGEST_CODE  # where a 16-bit sum is largest
        product(rows, as_panels(codes), out)
        expected = rows[ROWS:].astype(int) @ codes[2 * COLUMNS :].astype(int).T
        assert np.array_equal(out, expected.ravel())


@pytest.mark.parametrize(
    ("name", "triple", "instruction"),
    [
        ("avx512vnni", "x86_64", "vpdpbusd"),
        ("avxvnni", "x86_64", "vpdpbusd"),
        ("avx2", "x86_64", "vpmaddubsw"),
        ("dotprod", "aarch64", "sdot"),
    ],
)
def test_code_for_other_processors_uses_their_dot_products(name, triple, instruction):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(f"{triple}-unknown-linux-gnu")
    except RuntimeError:
        pytest.skip(f"this llvmlite cannot compile for {triple}")
    pointer, whole, module = ir.IntType(8).as_pointer(), ir.IntType(64), ir.Module()
    kind = ir.FunctionType(ir.VoidType(), [pointer, pointer, whole, pointer, pointer, whole])
    function = ir.Function(module, kind, "tile")
    builder = ir.IRBuilder(function.append_basic_block())
    emit_tile(builder, INSTRUCTION_SETS[name], *function.args)
    builder.ret_void()
    machine = target.create_target_machine(features=f"+{name}")
    assert instruction in machine.emit_assembly(llvm.parse_assembly(str(module)))
