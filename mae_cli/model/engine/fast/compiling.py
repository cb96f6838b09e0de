"""From Python functions to a loop that a kernel can call."""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mae_cli._util.arrays import Array
from mae_cli._util.messages import NotCompiledError, log
from mae_cli._util.user_code import fingerprint, rebuilt
from mae_cli.config.document import value_at
from mae_cli.model.cells.parts import PartCode, Seen, place_of
from mae_cli.model.engine.fast import trace
from mae_cli.model.engine.fast.jit import machine_code
from mae_cli.model.engine.fast.loop import loop
from mae_cli.model.engine.fast.trace import FLAG, REAL, WHOLE, Tape, Traced, UntraceableError

# The rows of every loop. FIRED has a bit for each of the last WORD steps, with the newest lowest.
# WAIT counts down a refractory period that is longer. The rest before STATE are a loop's own.
FIRED, WAIT, STATE = 0, 1, 8
WORD = 32
CACHE_LINE = 64
PADDING = 64  # cells: a loop may run over so many more than it is asked to
Rows = dict[int, Any]  # what a step leaves in each row that it changes
_loops: dict[tuple[Any, ...], tuple[int, list[str]]] = {}


class Loop(NamedTuple):
    address: int
    parameters: Array


def loop_for(
    body: Callable[..., Rows], step: Any, given: Any, *variant: Any, real: type = np.float64
) -> Loop:
    """The loop of `body(tape, step, given, *variant)`, for an equation or a part's code.

    A number that it reads from `given` becomes a parameter, so a sweep compiles nothing again.
    """
    function = step.step if isinstance(step, PartCode) else step
    sizes = (len(step.start), *step.parameters) if isinstance(step, PartCode) else ()
    key = (body, fingerprint(function), sizes, variant)
    if key not in _loops:
        tape, paths = Tape(real), list[str]()
        try:
            traced = step if sizes else rebuilt(step, trace.stand_in)
            rows = body(tape, traced, _Reader(tape, given, "", paths), *variant)
            results = tuple((row, tape.alike(value)[0].number) for row, value in rows.items())
        except Exception as error:  # a user's code may fail in any way
            title, place = step.title if sizes else function.__name__, place_of(function, error)
            raise NotCompiledError(f"{title} cannot be compiled: {place}") from error
        _loops[key] = machine_code(loop, real, tuple(tape.sums), results)[0], paths
    address, paths = _loops[key]
    return Loop(address, np.array([value_at(given, path) for path in paths], real))


class _Reader:
    """Stands for an object whose numbers are a loop's parameters. It lists their dotted paths."""

    def __init__(self, *own: Any) -> None:
        self._own = own

    def __getattr__(self, name: str) -> Any:
        tape, whole, prefix, paths = self._own
        value = getattr(whole, name)
        if isinstance(value, Real):
            if prefix + name not in paths:
                paths.append(prefix + name)
            return tape.note("parameters", REAL, detail=(paths.index(prefix + name), 0))
        if callable(value) or not hasattr(value, "__dict__"):
            raise UntraceableError(f"it reads {name}, which is not a number")
        return _Reader(tape, value, f"{prefix}{name}.", paths)


def stepped(
    tape: Tape, code: PartCode, part: Any, membrane: Any, *inputs: Traced
) -> tuple[tuple[Any, ...], Any]:
    """A part's step from the state in the rows. numba takes over one that cannot be traced."""
    state = [tape.row(STATE + variable) for variable in range(len(code.start))]

    def call() -> Any:
        before, seen = tuple(+value for value in state), Seen(part, membrane)
        return code.checked(step(seen, before, *(+value for value in inputs)))

    try:
        step = rebuilt(code.step, trace.stand_in)
        return tape.follow(call)
    except Exception as error:
        from mae_cli.model.engine.fast.cell_by_cell import stepped_by_numba

        try:
            result = stepped_by_numba(tape, code, part, membrane, state, inputs)
        except Exception:  # numba raises many kinds, and explains less than the trace did
            raise error from None
        if error.args == (trace.RANDOM,):
            log.warning(f"{code.title}: {error}, so no seed repeats this run")
        return result


def firing(
    tape: Tape, after: tuple[Any, ...], spiked: Any, refractory: int, threshold: Any = None
) -> Rows:
    """The rows after a cell's step. A refractory cell keeps its voltage, and cannot fire.

    Given a `threshold`, the voltage may be left unreset at a spike if the next step will clear it.
    """
    recent, wait = tape.row(FIRED, WHOLE), tape.row(WAIT, WHOLE)
    ready = (recent & (2**refractory - 1)) == 0 if refractory <= WORD else wait <= 0
    fired, voltage = ready & spiked, tape.where(ready, after[0], tape.row(STATE))
    if threshold is not None and refractory and len(after) == 1:
        for risen in tape.cast(spiked, FLAG).operands_of("compare", ">=")[:1]:
            is_over = risen >= threshold
            resets_to_0 = tape.where(is_over, 0, risen).number == tape.cast(after[0], REAL).number
            if is_over.number == spiked.number and resets_to_0:
                voltage = tape.where(ready, risen, 0)  # which saves a sixth of the time
                fired = voltage >= threshold
    rows = dict(enumerate(after, STATE)) | {STATE: voltage, FIRED: recent + recent + fired}
    if refractory > WORD:
        rows[WAIT] = np.where(fired, refractory, wait - 1)
    return rows


def empty_rows(count: int, cells: int, real: type = np.float64) -> Array:
    """Rows of zeros that start on cache lines. Their length is no power of two, for the cache."""
    size = np.dtype(real).itemsize
    stride = -(-cells // PADDING) * PADDING + CACHE_LINE // size
    padded: Array = np.zeros(count * stride + CACHE_LINE, real)
    first = -padded.__array_interface__["data"][0] % CACHE_LINE // size
    return padded[first : first + count * stride].reshape(count, stride)
