"""Compiling a user's `step` into the loop over a tile, which the layer calls by its address."""

import re
from collections import namedtuple
from types import CellType, FunctionType, ModuleType
from typing import Any

from numba.core.typing.templates import builtin_registry
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint32 as u32

from mae_cli._util.errors import InputError
from mae_cli.model.engine.arguments import Membrane, NeuronCode
from mae_cli.model.engine.fast.intrinsics import (
    WORD_SIGNATURE,
    as_bits,
    as_float,
    load_tuple,
    store_tuple,
)
from mae_cli.model.engine.fast.jit import callback, inline, use_widest_vectors
from mae_cli.model.engine.fast.tile import (
    FIRED,
    FREE,
    GAIN,
    INCREMENT,
    NOISE,
    RANDOM,
    RATES,
    ROW,
    THRESHOLD,
    TILE,
    K,
    V,
    drawn,
)
from mae_cli.model.engine.fingerprint import fingerprint, is_library, names_in, python_function

DT, REST, FIRST_PARAMETER = range(3)  # places among the constants
NUMBAS_OWN = re.compile(r"Failed in |During: |No implementation |Pass |\W*$")
_words: dict[str, Any] = {}  # this also keeps the code alive, for those who hold its address


def neuron_word(neuron: NeuronCode) -> Any:
    """The compiled function that takes a tile's cells through a word of steps."""
    key = fingerprint((neuron.step, tuple(neuron.parameters), len(neuron.start)))
    if key not in _words:
        try:
            _words.setdefault(key, _compiled(neuron, key))
        except Exception as error:  # numba raises many kinds, with no common base
            raise InputError(f"{neuron.name}.step cannot be compiled: {_cause(error)}") from error
    return _words[key]


def _compiled(neuron: NeuronCode, key: str) -> Any:
    step = _fresh(neuron.step, [], key, {})
    count, variables = len(neuron.parameters), len(neuron.start)
    make_type: Any = namedtuple
    as_self = make_type("Neuron", ("membrane", *neuron.parameters))

    def word(
        tile: Any, constants: Any, leak: Any, current: Any, edges: Any,
        spans: int, cells: int, rest: f32, refractory: int,
    ) -> None:  # fmt: skip
        use_widest_vectors()
        dt_ms, rest_mv = constants[DT], constants[REST]
        values = load_tuple(constants, FIRST_PARAMETER, 1, count)
        for span in range(spans):
            rates = RATES + span * ROW
            for now in range(edges[span], edges[span + 1]):
                inhibition, common = leak[now] - f32(1), rest + current[now]
                release = as_float(u32(now + 1 + refractory))
                for j in range(min(cells, TILE)):
                    random = drawn(as_bits(tile[RANDOM + j]), as_bits(tile[INCREMENT + j]))
                    noise = tile[NOISE + j] * f32(i32(random))
                    drive = common + tile[GAIN + j] * tile[rates + j] + noise
                    membrane = Membrane(tile[K + j], tile[THRESHOLD + j], rest_mv)
                    before = load_tuple(tile, V + j, ROW, variables)
                    after, spiked = step(
                        as_self(membrane, *values), before, drive, inhibition, dt_ms
                    )
                    store_tuple(tile, V + j, ROW, variables, after)
                    held = i32(as_bits(tile[FREE + j])) > i32(now)
                    fired = bool(spiked) & (not held)
                    tile[V + j] = before[0] if held else tile[V + j]
                    tile[FREE + j] = release if fired else tile[FREE + j]
                    tile[FIRED + j] = as_float(u32(2 * as_bits(tile[FIRED + j]) + fired))
                    tile[RANDOM + j] = as_float(random)

    return callback(word, WORD_SIGNATURE, key)


def _fresh(value: Any, names: list[str], key: str, copies: dict[int, Any]) -> Any:
    """A copy of a function, and of those that it calls, which numba has not compiled before.

    A helper that was compiled earlier would keep the values that its globals had then.
    """
    if id(value) in copies:
        return copies[id(value)]
    if isinstance(value, ModuleType) and not is_library(value.__name__):
        module = copies[id(value)] = ModuleType(value.__name__)
        vars(module).update(vars(value))
        for name in vars(value).keys() & names:
            setattr(module, name, _fresh(getattr(value, name), names, key, copies))
        del copies[id(value)]  # another function may read other names in it
        return module
    function = python_function(value)
    if function is None or _has_overload(value):
        return value
    names, scope = names_in(function.__code__), function.__globals__ | {"__name__": __name__}
    cells = tuple(CellType() for _ in function.__closure__ or ())
    copy = FunctionType(function.__code__, scope, None, function.__defaults__, cells)
    copy.__qualname__ += key  # it names the machine code
    copies[id(value)] = inline(copy, allocates=True)
    for name in scope.keys() & names:
        scope[name] = _fresh(scope[name], names, key, copies)
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        cell.cell_contents = _fresh(original.cell_contents, names, key, copies)
    return copies[id(value)]


def _has_overload(value: Any) -> bool:
    """Whether a Python function only stands for code that was registered with numba."""
    return any(function is value for function, _ in builtin_registry.globals)


def _cause(error: Exception) -> str:
    """The first lines of numba's message that are about the user's code."""
    lines = (re.sub(r"\x1b\[\d+m", "", line).strip() for line in str(error).splitlines())
    relevant = [line for line in lines if not NUMBAS_OWN.match(line)]
    said = [line for line in relevant if "the state should" in line] or relevant[:2]
    return " ".join(said)[:400]
