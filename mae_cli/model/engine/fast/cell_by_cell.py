"""A step that cannot be traced, such as one with a table or a `while`, is compiled by numba."""

from collections import namedtuple
from types import FunctionType, ModuleType
from typing import Any

import numba
from llvmlite import binding
from numba.core.ccallback import CFunc
from numba.core.typing.templates import builtin_registry
from numba.np.unsafe.ndarray import to_fixed_tuple

from mae_cli._util.user_code import fingerprint, is_library, is_random, rebuilt
from mae_cli.model.cells.parts import PartCode
from mae_cli.model.engine.fast.jit import cache_for, inline
from mae_cli.model.engine.fast.trace import REAL, Tape, Traced

_kept: dict[str, Any] = {}  # alive, for the loops that call them


def stepped_by_numba(
    tape: Tape, code: PartCode, part: Any, membrane: Any, state: list[Traced], inputs: Any
) -> tuple[tuple[Any, ...], Any]:
    """The step may read its parameters and its membrane, and not the config."""
    fields = membrane._fields if membrane else ("none",)
    values = [*state, *inputs, *(membrane or (0,)), *(getattr(part, n) for n in code.parameters)]
    sizes = (len(state), len(inputs), fields, tuple(code.parameters))
    name = "step_" + fingerprint((code.step, sizes, tape.real))
    if name not in _kept:
        _kept[name] = _compiled(code, name, numba.from_dtype(tape.real), *sizes)
        binding.add_symbol(name, _kept[name].address)
    room = tape.note("numba", REAL, *(tape.cast(value, REAL) for value in values), detail=name)
    *after, more = (tape.note("output", REAL, room, detail=n) for n in range(len(state) + 1))
    return tuple(after), more


def _compiled(
    code: PartCode, name: str, real: Any, variables: int, inputs: int, fields: Any, parameters: Any
) -> Any:
    def kept(value: Any) -> Any:
        """A library, or a function that only stands for code which numba was given."""
        is_librarys = isinstance(value, ModuleType) and is_library(value.__name__)
        is_known = any(known is value for known, _ in builtin_registry.globals)
        return value if is_librarys or is_known or is_random(value) else None

    def compiled(function: FunctionType) -> Any:
        function.__qualname__ += name  # it names the machine code
        return inline(function, allocates=True)

    step, make_type = rebuilt(code.step, kept, compiled), namedtuple  # type: Any, Any
    as_membrane = make_type("Membrane", fields)
    as_self = make_type("Part", ("membrane", *parameters))
    own, first_parameter = variables + inputs, variables + inputs + len(fields)
    count, doubles = first_parameter + len(parameters), (0.0,) * variables

    def each_cell(room: Any, cells: int) -> None:
        rows = numba.carray(room, (count, cells))
        for j in range(cells):
            values = to_fixed_tuple(rows[:, j], count)
            part = as_self(as_membrane(*values[own:first_parameter]), *values[first_parameter:])
            after, more = step(part, values[:variables], *values[variables:own])
            for variable, value in enumerate(after if cells else doubles):  # so, all of one type
                rows[variable, j] = value
            rows[variables, j] = more

    each_cell.__qualname__ += name
    signature = ((numba.types.CPointer(real), numba.int64), numba.void)
    function: Any = CFunc(each_cell, signature, {}, {"error_model": "numpy"})
    function._cache = cache_for(each_cell, name) or function._cache
    function.compile()
    return function
