"""How a kernel feeds a loop, calls it, and gathers its spikes."""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mae_cli._util.arrays import Ints32
from mae_cli.model.engine.fast.jit import inline, u64
from mae_cli.model.engine.fast.loop import in_every_lane

RUN = 16  # numbers that `fill` writes at once


@intrinsic  # type: ignore[untyped-decorator]
def run_loop(_typing: Any, loop: Any, arrays: Any, counts: Any) -> Any:
    """A loop is called by its address, so a kernel is compiled once for all equations."""

    def generate(context: Any, b: Any, _signature: Any, given: Any) -> Any:
        (address, parameters), others, numbers = (cgutils.unpack_tuple(b, value) for value in given)
        each = zip((loop[1], *arrays), (parameters, *others), strict=True)
        made = [context.make_array(kind)(context, b, value) for kind, value in each]
        values = [*(array.data for array in made), b.extract_value(made[1].shape, 1), *numbers]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        b.call(b.inttoptr(address, function.as_pointer()), values)

    return types.void(loop, arrays, types.UniTuple(types.int64, len(counts))), generate


@intrinsic  # type: ignore[untyped-decorator]
def fill(_typing: Any, table: Any, first: Any, value: Any) -> Any:
    def generate(context: Any, b: Any, _signature: Any, given: Any) -> Any:
        place = b.gep(context.make_array(table)(context, b, given[0]).data, [given[1]])
        values = in_every_lane(b, given[2], RUN)
        b.store(values, b.bitcast(place, values.type.as_pointer()), align=4)

    return types.void(table, first, value), generate


@intrinsic  # type: ignore[untyped-decorator]
def _leading_zeros(_typing: Any, bits: Any) -> Any:
    return bits(bits), lambda _context, b, _signature, given: b.ctlz(given[0], cgutils.true_bit)


@partial(inline, allocates=True)
def grown(values: Ints32, needed: int) -> Ints32:
    """The same values, in an array with room for twice what is needed."""
    larger = np.empty(2 * needed, np.int32)
    for j in range(values.size):
        larger[j] = values[j]
    return larger


@inline
def gather(fired: Any, cells: int, first: int, end: int, busy: Any, pairs: Any, total: int) -> int:
    """Add a (cell, step) pair to the `total` numbers in `pairs` for each spike in some steps.

    It hardly branches, since the processor cannot guess which cells fired, or how often.
    """
    count, older = 0, u64(64 - (end - first))
    for j in range(cells):
        busy[u64(count)] = j
        count += u64(fired[j]) << older != 0
    for number in range(count):
        j = busy[number]
        bits = u64(fired[u64(j)]) << older
        while bits:
            for _ in range(2):
                since = _leading_zeros(bits | u64(1))
                pairs[u64(total)], pairs[u64(total + 1)] = j, first + np.int64(since)
                bits, total = bits & (u64(2**63 - 1) >> since), total + 2 * (bits != 0)
    return total
