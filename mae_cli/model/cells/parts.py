"""What neurons, synapses and γ cells share: a state, and one method that moves it on."""

import ast
import dis
import inspect
import math
import textwrap
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from numbers import Real
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli._util.user_code import fingerprint, is_library, names_in, python_function, rebuilt
from mae_cli.config.components import Component

State = tuple[float, ...]
ENGINE = str(Path(__file__).parents[1] / "engine")


class Part(Component):
    """A component that an engine compiles."""

    brian2: ClassVar[Mapping[str, str]] = {}
    _takes_arrays: ClassVar[bool] = False  # whether Python may step many cells in one call

    def start(self) -> State:
        raise self.missing("start")

    def code(self) -> "PartCode":
        raise NotImplementedError

    def fingerprint(self) -> str:
        """A digest that changes with the part's code, and with any value that the code reads."""
        code = self.code()
        return fingerprint((code.step, code.start))


class Seen:
    """`self` as a step sees it: the part, with the membrane of the cell that is being stepped."""

    def __init__(self, part: Any, membrane: Any) -> None:
        self._part, self.membrane = part, membrane

    def __getattr__(self, name: str) -> Any:
        return getattr(self._part, name)


@dataclass(frozen=True)
class PartCode:
    """A part's equations, as its class gives them."""

    name: str
    step: Callable[..., Any]  # a synapse's is its `spike`
    parameters: dict[str, float]
    start: State
    part: Part
    title: str  # of the step, for messages

    @classmethod
    def of(cls, part: Part, undefined: Callable[..., Any]) -> "PartCode":
        """`undefined` is the base's own step."""
        name, method = type(part).__name__, undefined.__name__
        step, parameters = getattr(type(part), method), part.model_dump()
        if step is undefined:
            raise part.missing(method)
        if not _are_numbers(parameters.values()):
            raise InputError(f"{name}: its parameters should all be numbers")
        return cls(name, step, parameters, _checked(name, part.start()), part, f"{name}.{method}")

    def seen_with(self, membrane: Any) -> Any:
        return Seen(self.part, membrane)

    def start_with(self, membrane: Any) -> State:
        return _checked(self.name, type(self.part).start(self.seen_with(membrane)))

    def checked(self, result: Any) -> tuple[tuple[Any, ...], Any]:
        """What a step gave, if that is a state and one thing more."""
        if not (isinstance(result, tuple) and len(result) == 2 and isinstance(result[0], tuple)):
            raise TypeError("it should return the state, as a tuple, and one value more")
        if len(result[0]) != len(self.start):
            raise TypeError(f"the state should be a tuple of {len(self.start)}, as at the start")
        return result

    def on_cells(self, membrane: Any, state: Floats, *inputs: Any) -> tuple[Floats, Any]:
        """One step in Python. A state is variables by cells; any other value may be by cell."""
        try:
            with np.errstate(all="ignore"):  # a branch that is not taken may well be NaN
                after, more = self._stepped(membrane, state, inputs)
            if math.isfinite(after.sum() + more.sum()):
                return after, more
            with np.errstate(all="raise", under="ignore"):  # to find the line
                self._stepped(membrane, state, inputs)
        except (ArithmeticError, ValueError) as error:
            raise self.not_finite(error) from error
        except Exception as error:  # a user's code may fail in any way
            raise InputError(f"{self.title} fails at {place_of(self.step, error)}") from error
        raise self.not_finite()

    def _stepped(self, membrane: Any, state: Floats, inputs: tuple[Any, ...]) -> tuple[Floats, Any]:
        if self.part._takes_arrays:
            after, more = self.checked(self.step(self.seen_with(membrane), (*+state,), *inputs))
            return np.array(after), more
        results, fields = list[Any](), len(membrane or ())
        each = np.broadcast(state[0], *(membrane or ()), *inputs)
        for before, (_, *values) in zip(state.T, each, strict=True):
            own = type(membrane)(*values[:fields]) if membrane else None
            result = self.step(Seen(self.part, own), tuple(before), *values[fields:])
            results.append(self.checked(result))
        after, more = zip(*results, strict=True)
        return np.array(after, float).T, np.array(more)

    def not_finite(self, error: Exception | None = None) -> InputError:
        return InputError(
            f"{self.title} gave infinity or NaN at {place_of(self.step, error)}. Check its "
            "equations, or lower dt_ms"
        )

    def variables(self) -> list[str]:
        """Their names, as the step unpacks them in `v, w = state`; or else their numbers."""
        with suppress(OSError, SyntaxError, TypeError):
            state = list(inspect.signature(self.step).parameters)[1]
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(self.step)))):
                match node:
                    case ast.Assign([ast.Tuple(names)], ast.Name(name)) if name == state:
                        if len(names) == len(self.start):
                            return list(map(ast.unparse, names))
        return list(map(str, range(len(self.start))))


def place_of(function: Callable[..., Any], error: BaseException | None = None) -> str:
    """The file and line at which a function failed, and why; or else where it begins."""
    code = (python_function(function) or function).__code__
    file, line = code.co_filename, code.co_firstlineno
    for frame, number in traceback.walk_tb(error.__traceback__ if error else None):
        name = frame.f_code.co_filename
        is_ours = name.startswith(ENGINE) or name == __file__
        if not (is_ours or is_library(frame.f_globals.get("__name__"))):
            file, line = name, number
    return f"{file}, line {line}" + (f": {error}" if error else "")


def reads(part: Part, path: str) -> bool:
    """Whether a part's class may read something, such as `config.synapses.depression`."""
    return _names_read(type(part)).issuperset(path.split("."))


@cache
def _names_read(kind: Any) -> frozenset[str]:
    """The attributes that a class's methods name, and the functions that those call.

    A parameter of its own does not count, though it may be called as a config key is.
    """
    names, parameters = set[str](), kind.model_fields.keys() - Part.model_fields.keys()

    def note(function: FunctionType) -> None:
        steps = pairwise(dis.get_instructions(function))
        of_others = {then.argval for first, then in steps if first.argval != "self"}
        names.update(set(names_in(function.__code__)) - (parameters - of_others))

    for name in dir(kind):
        member = inspect.getattr_static(kind, name, None)
        if name in ("start", "check") or not (hasattr(Part, name) or name == "membrane"):
            rebuilt(getattr(member, "fget", member), swap=lambda _: None, wrap=note)
    return frozenset(names)


def _checked(name: str, start: Any) -> State:
    if not (isinstance(start, tuple) and start and _are_numbers(start)):
        raise InputError(f"{name}.start should give a tuple of finite numbers")
    return tuple(map(float, start))


def _are_numbers(values: Iterable[Any]) -> bool:
    return all(isinstance(value, Real) and math.isfinite(value) for value in values)
