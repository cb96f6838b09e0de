"""Looking into Python functions: what they read, a digest of that, and copies that read otherwise.

Compiled code has the values of its globals built in. It, and anything that was measured with it,
can be used again only while the digest stays the same.
"""

import builtins
import hashlib
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "pydantic")  # they change by version


def fingerprint(function: Any) -> str:
    return hashlib.sha256(repr(_described(function, (), ())).encode()).hexdigest()[:16]


def python_function(value: Any) -> FunctionType | None:
    """The user's own function that a value is, or that numba has wrapped in it."""
    function = getattr(value, "py_func", value)
    if isinstance(function, FunctionType) and not is_library(function.__module__):
        return function
    return None


def is_library(module: str | None) -> bool:
    return str(module).partition(".")[0] in LIBRARIES


def is_random(value: Any) -> bool:
    """Whether a module, a generator or a function draws random numbers."""
    owner = getattr(value, "__self__", value)
    name = owner.__name__ if isinstance(owner, ModuleType) else type(owner).__module__
    return name.startswith(("random", "numpy.random"))


@cache
def names_in(code: CodeType) -> list[str]:
    """The globals and the attributes that some code names, also in its inner functions."""
    inner = (names_in(value) for value in code.co_consts if isinstance(value, CodeType))
    return sorted(set(code.co_names).union(*inner))


def rebuilt(
    value: Any,
    swap: Callable[[Any], Any],
    wrap: Callable[[FunctionType], Any] = lambda function: function,
    names: Iterable[str] = (),
    copies: dict[int, Any] | None = None,
) -> Any:
    """A copy of a function, and of those that it calls, each of which is passed through `wrap`.

    `swap` may give a replacement for anything that they read, and otherwise gives None.
    """
    copies = {} if copies is None else copies
    if id(value) in copies:
        return copies[id(value)]
    if (replacement := swap(value)) is not None:
        return replacement
    if isinstance(value, ModuleType):
        module = copies[id(value)] = ModuleType(value.__name__)
        vars(module).update(vars(value))
        for name in vars(value).keys() & names:
            setattr(module, name, rebuilt(getattr(value, name), swap, wrap, names, copies))
        del copies[id(value)]  # another function may read other names in it
        return module
    function = python_function(value)
    if function is None:
        return value
    names = names_in(function.__code__)
    scope = vars(builtins) | function.__globals__ | {"__name__": __name__}
    cells = tuple(CellType() for _ in function.__closure__ or ())
    copy = FunctionType(function.__code__, scope, None, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    copies[id(value)] = wrap(copy)
    for name in scope.keys() & names:
        scope[name] = rebuilt(scope[name], swap, wrap, names, copies)
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        cell.cell_contents = rebuilt(original.cell_contents, swap, wrap, names, copies)
    return copies[id(value)]


def _described(value: Any, names: Iterable[str], within: tuple[int, ...]) -> Any:
    """Describe a value for the digest. `names` may be read in it, and `within` stops a circle."""
    if id(value) in within:
        return within.index(id(value))
    within = (*within, id(value))
    if function := python_function(value):
        names = names_in(function.__code__)
        read = _read_in(function.__globals__, names, within)
        closed = [cell.cell_contents for cell in function.__closure__ or ()]
        given = (function.__defaults__, function.__kwdefaults__, *closed)
        return _code(function.__code__), read, [_described(v, names, within) for v in given]
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_described(item, names, within) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, ModuleType):
        return (
            value.__name__ if is_library(value.__name__) else _read_in(vars(value), names, within)
        )
    if isinstance(value, type) and not is_library(value.__module__):
        return repr(value), _read_in(vars(value), names, within)
    if callable(value) and hasattr(value, "__name__"):  # its repr may hold an address
        return value.__name__, _described(getattr(value, "__wrapped__", None), names, within)
    return repr(value)


def _read_in(scope: Mapping[str, Any], names: Iterable[str], within: tuple[int, ...]) -> Any:
    return [(name, _described(scope[name], names, within)) for name in names if name in scope]


@cache
def _code(code: CodeType) -> str:
    """A digest of some code, which does not depend on where in a file it stands."""
    constants = [_code(c) if isinstance(c, CodeType) else repr(c) for c in code.co_consts]
    described = (code.co_code, code.co_names, code.co_varnames, constants)
    return hashlib.sha256(repr(described).encode()).hexdigest()
