"""A digest of a function's code and of every value that it reads.

numba builds the values of globals into the code that it compiles. Compiled code, and anything
that was measured with it, can be used again only while this digest stays the same.
"""

import hashlib
from collections.abc import Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy")  # these change only with their version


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


def names_in(code: CodeType) -> list[str]:
    """The globals and the attributes that some code names, also in its inner functions."""
    inner = (names_in(value) for value in code.co_consts if isinstance(value, CodeType))
    return sorted(set(code.co_names).union(*inner))


def _described(value: Any, names: Iterable[str], within: tuple[int, ...]) -> Any:
    """Describe a value for the digest. `names` may be read in it, and `within` stops a circle."""
    if id(value) in within:
        return within.index(id(value))
    within = (*within, id(value))
    if function := python_function(value):
        names = names_in(function.__code__)
        read = [function.__globals__.get(name) for name in names]
        closed = [cell.cell_contents for cell in function.__closure__ or ()]
        return _described((function.__code__, function.__defaults__, *read, *closed), names, within)
    if isinstance(value, CodeType):
        constants = _described(value.co_consts, names, within)
        return value.co_code, value.co_names, value.co_varnames, constants
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_described(item, names, within) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, ModuleType) and not is_library(value.__name__):
        return [_described(vars(value).get(name), names, within) for name in names]
    if isinstance(value, type) and not is_library(value.__module__):
        return [repr(value), *(_described(vars(value).get(name), (), within) for name in names)]
    if callable(value) and hasattr(value, "__name__"):  # its repr may hold an address
        return value.__name__, _described(getattr(value, "__wrapped__", None), names, within)
    return repr(value)
