"""`equations.s_cell`, written in the processor's vector instructions.

One Euler step is `v += k * (drive + current - leak * v) + noise`, with k = dt / tau.
`leak` (1 plus the theta conductance) and `current` are common to all cells. Reset is to 0 mV.

A step must wait for the one before it. LLVM's own vectoriser does not overlap enough cells to hide
that wait, so this file builds the instructions itself. They suit any processor.
"""

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mae_cli.model.engine.arguments import MULTIPLIER
from mae_cli.model.engine.fast import tile
from mae_cli.model.engine.fast.intrinsics import WORD_SIGNATURE
from mae_cli.model.engine.fast.jit import callback, use_widest_vectors

REAL, WHOLE, INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(64)
STATE = {tile.V: REAL, tile.RANDOM: WHOLE, tile.FIRED: WHOLE, tile.FREE: WHOLE}
CONSTANTS = {tile.K: REAL, tile.NOISE: REAL, tile.THRESHOLD: REAL, tile.INCREMENT: WHOLE}
CACHE_LINE = 64
RUN = 16  # cells of one unit whose rates are written at once


@intrinsic  # type: ignore[untyped-decorator]
def fill_run(_typing: Any, address: Any, first: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        values = _each(builder, arguments[2], RUN)
        place = builder.gep(builder.inttoptr(arguments[0], REAL.as_pointer()), [arguments[1]])
        builder.store(values, builder.bitcast(place, values.type.as_pointer()), align=4)

    return types.void(address, first, types.float32), generate


def _each(builder: Any, value: Any, lanes: int) -> Any:
    """One value, in every lane."""
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, WHOLE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(WHOLE, lanes)(None))


@cache  # which also keeps the code alive, for those who hold its address
def lif_word(simple: bool) -> Any:
    """The compiled function that takes a tile's cells through a word of steps.

    `simple` promises no current, and a refractory period of 1 to 32 steps. That saves a sixth.
    """

    @intrinsic  # type: ignore[untyped-decorator]
    def take_word(_typing: Any, given: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            _emit_word(builder, simple, *cgutils.unpack_tuple(builder, arguments[0]))

        return types.void(given), generate

    def word(
        place: Any, _constants: Any, leak: Any, current: Any, edges: Any,
        spans: int, cells: int, rest: float, refractory: int,
    ) -> None:  # fmt: skip
        use_widest_vectors()
        take_word((place, cells, leak, current, edges, spans, rest, refractory))

    return callback(word, WORD_SIGNATURE, f"lif_{simple}")


def _emit_word(builder: Any, simple: bool, place: Any, cells: Any, *given: Any) -> None:
    """Whole groups of LANES cells, and then the narrowest that holds any which are left over."""
    with cgutils.for_range_slice(builder, INDEX(0), cells, INDEX(tile.LANES)) as (first, _):
        here, left = builder.gep(place, [first]), builder.sub(cells, first)
        width = INDEX(tile.LANES)
        for lanes in reversed(tile.WIDTHS):
            fits = builder.icmp_signed("<=", left, INDEX(lanes))
            width = builder.select(fits, INDEX(lanes), width)
        for lanes in tile.WIDTHS:
            with builder.if_then(builder.icmp_signed("==", width, INDEX(lanes))):
                _Group(builder, lanes, simple, here, *given).word()


class _Group:
    """The instructions for some cells that step side by side."""

    def __init__(self, builder: Any, lanes: int, simple: bool, *given: Any) -> None:
        self.b, self.lanes, self.simple = builder, lanes, simple
        self.reals, self.wholes = ir.VectorType(REAL, lanes), ir.VectorType(WHOLE, lanes)
        self.place, self.leak, self.current, self.edges, self.spans, self.rest, refractory = given
        self.refractory = builder.trunc(refractory, WHOLE)
        self.constants = {row: self.load(row, kind) for row, kind in CONSTANTS.items()}
        # LLVM keeps these in registers.
        self.state = {
            row: cgutils.alloca_once_value(builder, self.load(row, kind))
            for row, kind in STATE.items()
        }

    def word(self) -> None:
        b = self.b
        with cgutils.for_range(b, self.spans) as span:
            rates = self.load(b.add(INDEX(tile.RATES), b.mul(span.index, INDEX(tile.ROW))))
            drive = b.fadd(self.each(self.rest), b.fmul(self.load(tile.GAIN), rates))
            first, end = (self.at(self.edges, b.add(span.index, INDEX(n))) for n in (0, 1))
            with cgutils.for_range(b, end, start=first) as step:
                self.step(drive, step.index)
        if self.simple:
            self.reset(self.fired_within(WHOLE(1)))
        for row, kind in STATE.items():
            b.store(self.get(row), self.pointer(row, kind), align=CACHE_LINE)

    def step(self, drive: Any, step: Any) -> None:
        b, v = self.b, self.get(tile.V)
        random = b.mul(self.get(tile.RANDOM), self.each(WHOLE(MULTIPLIER - 2**32)))
        random = self.put(tile.RANDOM, b.add(random, self.constants[tile.INCREMENT]))
        now = b.trunc(step, WHOLE)
        if self.simple:
            held = self.fired_within(self.refractory)
        else:
            held = b.icmp_signed(">", self.get(tile.FREE), self.each(now))
            drive = b.fadd(drive, self.each(self.at(self.current, step)))
        pull = b.fsub(drive, b.fmul(self.each(self.at(self.leak, step)), v))
        noise = b.fmul(self.constants[tile.NOISE], b.sitofp(random, self.reals))
        self.put(tile.V, b.fadd(b.fadd(v, b.fmul(self.constants[tile.K], pull)), noise))
        spiked = b.fcmp_ordered(">=", self.reset(held), self.constants[tile.THRESHOLD])
        older = b.add(self.get(tile.FIRED), self.get(tile.FIRED))
        self.put(tile.FIRED, b.sub(older, b.sext(spiked, self.wholes)))
        if not self.simple:  # otherwise the next step resets it, as it is then held
            self.reset(spiked)
            release = self.each(b.add(b.add(now, WHOLE(1)), self.refractory))
            self.put(tile.FREE, b.select(spiked, release, self.get(tile.FREE)))

    def fired_within(self, steps: Any) -> Any:
        b = self.b
        bits = b.sub(b.shl(INDEX(1), b.zext(steps, INDEX)), INDEX(1))
        recent = self.each(b.trunc(bits, WHOLE))
        return b.icmp_unsigned("!=", b.and_(self.get(tile.FIRED), recent), self.wholes(None))

    def reset(self, which: Any) -> Any:
        return self.put(tile.V, self.b.select(which, self.reals(None), self.get(tile.V)))

    def get(self, row: int) -> Any:
        return self.b.load(self.state[row])

    def put(self, row: int, values: Any) -> Any:
        self.b.store(values, self.state[row])
        return values

    def pointer(self, row: Any, kind: Any) -> Any:
        offset = INDEX(row) if isinstance(row, int) else row
        vector = ir.VectorType(kind, self.lanes)
        return self.b.bitcast(self.b.gep(self.place, [offset]), vector.as_pointer())

    def load(self, row: Any, kind: Any = REAL) -> Any:
        return self.b.load(self.pointer(row, kind), align=CACHE_LINE)

    def at(self, array: Any, index: Any) -> Any:
        return self.b.load(self.b.gep(array, [index]))

    def each(self, value: Any) -> Any:
        return _each(self.b, value, self.lanes)
