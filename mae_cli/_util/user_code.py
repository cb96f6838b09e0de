"""Looking into a user's code: what its functions read, a digest of that, and its text.

Compiled code has the values of its globals built in. It, and anything that was measured with it,
can be used again only while the digest stays the same.
"""

import ast
import builtins
import hashlib
import importlib
import inspect
import linecache
import site
import sys
import sysconfig
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import decode_source, resolve_name
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "pydantic")  # they change by version
PACKAGE = sys.modules["mae_cli"]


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
        is_fixed = is_library(value.__name__)
        return value.__name__ if is_fixed else _read_in(vars(value), names, within)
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


class UsersModule(NamedTuple):
    name: str
    path: Path
    text: str

    @property
    def file_name(self) -> str:
        """Where it must lie, beside a script, to be imported under its name."""
        is_package = self.path.name == "__init__.py"
        return self.name.replace(".", "/") + ("/__init__.py" if is_package else ".py")


def is_users(file: str | None) -> bool:
    """Whether a file is the user's own, and not Python's, an installed package's or mae's."""
    return bool(file) and not any(map(Path(str(file)).absolute().is_relative_to, _libraries()))


@cache
def _libraries() -> list[str]:
    installed = (*site.getsitepackages(), site.getusersitepackages())
    return [sysconfig.get_path("stdlib"), *installed, *PACKAGE.__path__]


def modules_imported(text: str, folders: list[str]) -> tuple[UsersModule, ...]:
    """The user's modules that some code imports, and those that they import. None of it is run."""
    importlib.invalidate_caches()
    found: dict[str, UsersModule] = {}
    waiting = [(text, "")]
    while waiting:
        for name in _imported_names(*waiting.pop()):
            if name not in found and (module := _users_module(name, folders)):
                found[name] = module
                is_package = module.path.name == "__init__.py"
                waiting.append((module.text, name if is_package else name.rpartition(".")[0]))
    return tuple(sorted(found.values()))


def _imported_names(text: str, package: str) -> Iterator[str]:
    """Every name that may be a module's, with its parents."""
    names = []
    with suppress(SyntaxError, ValueError, ImportError):  # running the code will explain these
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                parent = resolve_name("." * node.level + (node.module or ""), package)
                names += [f"{parent}.{alias.name}" for alias in node.names]
    for parts in (name.split(".") for name in names):
        yield from (".".join(parts[: depth + 1]) for depth in range(len(parts)))


def _users_module(name: str, folders: list[str]) -> UsersModule | None:
    top = name.partition(".")[0]
    if top == "mae_cli" or top in sys.stdlib_module_names:
        return None
    spec = PathFinder.find_spec(top, folders)
    places = spec and (spec.submodule_search_locations or [str(spec.origin)])
    if not places or not is_users(place := next(iter(places))):
        return None
    stem = Path(place).parent.joinpath(*name.split("."))
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        with suppress(OSError, SyntaxError, UnicodeError):
            return UsersModule(name, path, decode_source(path.read_bytes()))
    return UsersModule(name, stem / "__init__.py", "") if stem.is_dir() else None


def definition_of(name: str, value: Any, done: set[str]) -> str:
    """Code that gives `name` its present value, after the code for all that it needs.

    It raises OSError where Python has no text for something.
    """
    if name in done:
        return ""
    done.add(name)
    if isinstance(value, ModuleType):
        return f"import {value.__name__} as {name}\n"
    if isinstance(value, np.ndarray | np.generic):
        return f"import numpy\n{name} = numpy.array({value.tolist()!r}, '{value.dtype}')[()]\n"
    value = getattr(value, "py_func", value)  # numba's wrapper
    if not callable(value):
        with suppress(ValueError, SyntaxError):
            return f"{name} = {ast.literal_eval(repr(value))!r}\n"
        raise OSError(f"{name} cannot be written out")
    home, own_name = str(getattr(value, "__module__", None)), getattr(value, "__name__", name)
    if home.startswith("mae_cli") and own_name in PACKAGE.__all__:
        return f"from mae_cli import {own_name} as {name}\n"
    if is_importable(value):
        return f"from {home} import {own_name} as {name}\n"
    node, lines, scope = _syntax_of(value)
    read = sorted({found.id for found in ast.walk(node) if isinstance(found, ast.Name)})
    needed = "".join(definition_of(other, scope[other], done) for other in read if other in scope)
    text = textwrap.dedent("".join(lines[node.lineno - 1 : node.end_lineno]))
    alias = "" if name == own_name else f"{name} = {own_name}\n"
    return f"{needed}\n\n{text.rstrip()}\n{alias}\n\n"


def is_importable(value: Any) -> bool:
    """Whether a function or a class can be had from its module without running a whole program."""
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    is_there = getattr(module, getattr(value, "__name__", ""), None) is value
    return bool(module and is_there and module.__spec__ and module.__name__ != "__main__")


def _syntax_of(value: Any) -> tuple[ast.stmt, list[str], dict[str, Any]]:
    """`inspect` cannot find a class in a notebook, but the code of its methods says where it is."""
    members = vars(value).values() if isinstance(value, type) else [value]
    functions = [one for one in members if inspect.isfunction(one)]
    functions = [one for one in functions if one.__qualname__.startswith(value.__qualname__)]
    for function in functions[:1]:
        lines = linecache.getlines(function.__code__.co_filename)
        first = function.__code__.co_firstlineno
        scope = dict(function.__globals__)
        for member in functions:
            scope |= inspect.getclosurevars(member).nonlocals
        with suppress(SyntaxError):
            for node in ast.walk(ast.parse("".join(lines))):
                if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == value.__name__:
                    top = min(one.lineno for one in (node, *node.decorator_list))
                    if top <= first <= (node.end_lineno or 0):
                        node.decorator_list = []
                        return node, lines, scope
    raise OSError(f"Python has no text for {value.__name__}")
