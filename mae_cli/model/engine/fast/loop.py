"""Turning a traced step into a loop over cells and time, in the processor's vector instructions.

The loop reads `parameters`; `rows`, with a column for each cell; a `table`, with a row for each
span of `hold` steps from `edge`; and a `series`, with an entry for each step. It takes some cells
from step `first` to `end`. A step waits for the one before it, so several vectors go together.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils

from mae_cli.model.engine.fast.jit import CODEGEN
from mae_cli.model.engine.fast.trace import FLAG, FUNCTIONS, REAL, TABLE, WHOLE, Sum

VECTORS = 4
INDEX, LANE = ir.IntType(64), ir.IntType(32)
SCALARS = {32: ir.FloatType(), 64: ir.DoubleType()}
ARRAYS = ("parameters", "rows", "table", "series")
COUNTS = ("stride", "cells", "first", "end", "edge", "hold")
INSTRUCTIONS = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "div"}
CASTS = {(FLAG, REAL): "uitofp", (FLAG, WHOLE): "zext", (WHOLE, REAL): "sitofp"}
SMALLEST = 1e-30  # below this a variable is dropped, since denormal numbers are slow
TRIAL = """declare <16 x float> @llvm.fmuladd.v16f32(<16 x float>, <16 x float>, <16 x float>)
define <16 x float> @trial(<16 x float> %x) {
  %y = call <16 x float> @llvm.fmuladd.v16f32(<16 x float> %x, <16 x float> %x, <16 x float> %x)
  ret <16 x float> %y }"""


@cache
def processor() -> tuple[int, bool]:
    """The bits of a vector, and whether it can multiply and add at once, as a trial shows."""
    code = CODEGEN._tm.emit_assembly(binding.parse_assembly(TRIAL))
    bits = 512 if "zmm" in code else 256 if "ymm" in code else 128
    return bits, "fmadd" in code or "fmla" in code


def in_every_lane(b: Any, value: Any, lanes: int) -> Any:
    first = b.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, LANE(0))
    return b.shuffle_vector(first, first, ir.VectorType(LANE, lanes)(None))


def loop(module: Any, real: type, sums: tuple[Sum, ...], results: Any) -> Any:
    """Put the loop in a module. Each result is a row, and the sum that a step leaves in it."""
    bits = np.finfo(real).bits
    kinds = [SCALARS[bits].as_pointer()] * len(ARRAYS) + [INDEX] * len(COUNTS)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), kinds), module.name)
    for pointer in function.args[: len(ARRAYS)]:
        pointer.add_attribute("noalias")
    b, lanes = ir.IRBuilder(function.append_basic_block()), processor()[0] // bits
    given = dict(zip(ARRAYS + COUNTS, function.args, strict=True))
    if TABLE in dict(results):  # each step then has a row of its own, and LLVM should know it
        given |= {"edge": given["first"], "hold": INDEX(1)}
    with cgutils.for_range_slice(b, INDEX(0), given["cells"], INDEX(VECTORS * lanes)) as (first, _):
        few_left = b.icmp_signed("<=", b.sub(given["cells"], first), INDEX(VECTORS // 2 * lanes))
        with b.if_else(few_left) as branches:
            for branch, count in zip(branches, (VECTORS // 2, VECTORS), strict=True):
                with branch:
                    firsts = [b.add(first, INDEX(n * lanes)) for n in range(count)]
                    vectors = [_Vector(b, given, real, sums, dict(results), at) for at in firsts]
                    _through_time(b, given, vectors)
    b.ret_void()
    return module


def _through_time(b: Any, given: dict[str, Any], vectors: list["_Vector"]) -> None:
    with cgutils.for_range_slice(b, given["edge"], given["end"], given["hold"]) as (edge, span):
        first = b.select(b.icmp_signed("<", edge, given["first"]), given["first"], edge)
        end = b.add(edge, given["hold"])
        end = b.select(b.icmp_signed("<", end, given["end"]), end, given["end"])
        b.assume(b.icmp_signed("<", first, end))
        with cgutils.for_range(b, end, start=first) as step:
            for number in range(len(vectors[0].sums)):
                for vector in vectors:
                    vector.work_out(number, span, step.index)
            for vector in vectors:
                vector.end_step(span)
    for vector in vectors:
        vector.store()


class _Vector:
    """The instructions for one vector of cells."""

    def __init__(self, b: Any, given: Any, real: type, sums: Any, results: Any, first: Any) -> None:
        self.b, self.given, self.sums, self.results, self.first = b, given, sums, results, first
        self.real, bits = np.finfo(real), np.finfo(real).bits
        self.lanes = processor()[0] // bits
        self.state, self.values = dict[int, Any](), dict[int, Any]()  # by row; and by sum
        scalars = {REAL: SCALARS[bits], WHOLE: ir.IntType(bits), FLAG: ir.IntType(1)}
        self.types = {kind: ir.VectorType(scalar, self.lanes) for kind, scalar in scalars.items()}
        for row in sorted(results.keys() - {TABLE}):  # LLVM keeps these in registers
            first_value = b.load(self.place("rows", INDEX(row), sums[results[row]].kind), align=4)
            self.state[row] = cgutils.alloca_once_value(b, first_value)
        for number, noted in enumerate(sums):  # what never changes is read before the first step
            if noted.name in ("rows", "parameters") and noted.detail not in self.state:
                self.work_out(number, None, INDEX(0))

    def work_out(self, number: int, span: Any, now: Any) -> None:
        noted = self.sums[number]
        if noted.operands:
            self.values[number] = self.result(noted)
        elif number not in self.values:
            self.values[number] = self.input(noted, span, now)

    def end_step(self, span: Any) -> None:
        for row, number in self.results.items():
            place = self.place("table", span, REAL) if row == TABLE else self.state[row]
            self.b.store(self.values[number], place, align=4)

    def store(self) -> None:
        for row, kept in self.state.items():
            value, kind = self.b.load(kept), self.sums[self.results[row]].kind
            if kind == REAL:
                tiny = self.b.fcmp_ordered("<", self.call("fabs", value), self.constant(SMALLEST))
                value = self.b.select(tiny, self.constant(0), value)
            self.b.store(value, self.place("rows", INDEX(row), kind), align=4)

    def input(self, noted: Sum, span: Any, now: Any) -> Any:
        b, (name, kind, _, detail) = self.b, noted
        if name == "constant":
            return self.constant(detail, kind)
        if name == "rows":
            return b.load(self.state.get(detail) or self.place(name, INDEX(detail), kind), align=4)
        if name == "table":
            return b.load(self.place(name, span, kind), align=4)
        place, a_step = detail  # the series may have several numbers a step; parameters have none
        index = b.add(INDEX(place), b.mul(now, INDEX(a_step)))
        return in_every_lane(b, b.load(b.gep(self.given[name], [index])), self.lanes)

    def result(self, noted: Sum) -> Any:
        b, (name, kind, operands, detail) = self.b, noted
        values, first_kind = [self.values[n] for n in operands], self.sums[operands[0]].kind
        if name in INSTRUCTIONS:
            return getattr(b, ("f" if kind == REAL else "") + INSTRUCTIONS[name])(*values)
        if name == "fma" and not processor()[1]:  # in singles, this rounds once as well
            x, y, z = (b.fpext(value, ir.VectorType(SCALARS[64], self.lanes)) for value in values)
            return b.fptrunc(b.fadd(b.fmul(x, y), z), self.types[REAL])
        if name in (*FUNCTIONS, "fma", "power"):
            return self.call("pow" if name == "power" else name, *values)
        if name == "compare" and first_kind == WHOLE:
            return b.icmp_signed(detail, *values)
        if name == "compare":
            return (b.fcmp_unordered if detail == "!=" else b.fcmp_ordered)(detail, *values)
        if name == "cast":
            return getattr(b, CASTS[first_kind, kind])(values[0], self.types[kind])
        if name == "two_to_the":  # the sum leaves the exponent's bits at the low end
            low = b.fadd(values[0], self.constant(2**self.real.nmant + self.real.maxexp - 1))
            bits = b.shl(b.bitcast(low, self.types[WHOLE]), self.constant(self.real.nmant, WHOLE))
            return b.bitcast(bits, self.types[REAL])
        if name == "numba":  # it overwrites its inputs with its outputs
            room = cgutils.alloca_once(b, self.types[REAL], len(values))
            for number, value in enumerate(values):
                b.store(value, b.gep(room, [INDEX(number)]))
            takes = ir.FunctionType(ir.VoidType(), [room.type, INDEX])
            called = cgutils.get_or_insert_function(b.module, takes, detail)
            b.call(called, [room, INDEX(self.lanes)])
            return room
        if name == "output":
            return b.load(b.gep(values[0], [INDEX(detail)]))
        return getattr(b, name)(*values)

    def constant(self, value: float, kind: str = REAL) -> Any:
        return self.types[kind](float(value) if kind == REAL else int(value))

    def place(self, array: str, row: Any, kind: str) -> Any:
        b = self.b
        start = b.gep(self.given[array], [b.add(b.mul(row, self.given["stride"]), self.first)])
        return b.bitcast(start, self.types[kind].as_pointer())

    def call(self, name: str, *values: Any) -> Any:
        kind = ir.FunctionType(self.types[REAL], [self.types[REAL]] * len(values))
        name = f"llvm.{name}.v{self.lanes}f{self.real.bits}"
        return self.b.call(cgutils.get_or_insert_function(self.b.module, kind, name), values)
