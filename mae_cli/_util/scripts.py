"""The text of a user's code: the modules that a script imports, and a class from a notebook."""

import ast
import importlib
import inspect
import linecache
import site
import sys
import sysconfig
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import decode_source, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

PACKAGE = sys.modules["mae_cli"]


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
        lines, first = (
            linecache.getlines(function.__code__.co_filename),
            function.__code__.co_firstlineno,
        )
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
