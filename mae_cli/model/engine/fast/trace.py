"""Tracing: a Python function is called on stand-ins for numbers, which note each sum that it does.

An `if` is followed down both branches, and the two results are joined by a choice. So the notes
have no branches, and `loop.py` can take many cells through them side by side.
"""

import math
import operator
from collections.abc import Callable, Hashable
from functools import partial, reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mae_cli._util.user_code import is_random

REAL, WHOLE, FLAG = "real", "whole", "flag"
TABLE = -1  # stands for a row, in a step that overwrites its entry of the table
ARITHMETIC = ("add", "subtract", "multiply", "divide", "power")
FUNCTIONS = ("sqrt", "fabs", "floor", "ceil", "trunc", "log", "log2", "log10", "sin", "cos")
COMPARISONS = {
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==",
    "not_equal": "!=",
}  # fmt: skip
LOGIC = {"and": "and_", "or": "or_", "xor": "xor"}
RANDOM = "it draws random numbers"
MOST_BRANCHES, SMALL_POWERS = 128, range(1, 9)
EXP_TERMS = 8  # of its series, which leaves an error of 7 parts in 10^9
EXP_RANGES = {32: (-60, 88), 64: (-600, 709)}  # by bits; clear of slow denormal numbers


class UntraceableError(Exception):
    """The function does something that needs a real number, such as looking one up in a table."""


class _Undecided(BaseException):
    """An `if` has met a condition whose branch is not yet chosen."""


class Sum(NamedTuple):
    name: str
    kind: str  # of its result
    operands: tuple[int, ...]  # the numbers of earlier sums
    detail: Any = None  # a constant's value, or which input this is


class Tape:
    """The sums of one step, in order."""

    def __init__(self, real: type) -> None:
        self.real, self.branches, self.fuses = real, 0, True
        self.sums: list[Sum] = []
        self.chosen: dict[int, bool] = {}

    def note(self, name: str, kind: str, *operands: "Traced", detail: Any = None) -> "Traced":
        noted = Sum(name, kind, tuple(operand.number for operand in operands), detail)
        if noted not in self.sums:
            self.sums.append(noted)
        return Traced(self, self.sums.index(noted))

    def arithmetic(self, name: str, *operands: "Traced") -> "Traced":
        """A product and the sum that it is in are one quicker operation."""
        if name in ("add", "subtract") and operands[0].kind == REAL and self.fuses:
            x, y = operands
            if factors := y.operands_of("multiply"):
                signed = factors[0] if name == "add" else -factors[0]
                return self.note("fma", REAL, signed, factors[1], x)
            if factors := x.operands_of("multiply"):
                return self.note("fma", REAL, *factors, y if name == "add" else -y)
        return self.note(name, operands[0].kind, *operands)

    def row(self, number: int, kind: str = REAL) -> "Traced":
        """A number that each cell has of its own."""
        return self.note("rows", kind, detail=number)

    def table(self) -> "Traced":
        return self.note("table", REAL)

    def cast(self, value: Any, kind: str) -> "Traced":
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value[()]
        if isinstance(value, Real | np.bool_):
            return self.note("constant", kind, detail=float(value))
        if not isinstance(value, Traced):
            raise UntraceableError(f"it uses a {type(value).__name__} where a number should be")
        if value.kind == kind:
            return value
        return value != 0 if kind == FLAG else self.note("cast", kind, value)

    def alike(self, *values: Any) -> list["Traced"]:
        """Only the engine's own counters are whole numbers. In arithmetic, a flag is 0 or 1."""
        kind = WHOLE if WHOLE in map(_kind, values) else REAL
        return [self.cast(value, kind) for value in values]

    def where(self, condition: Any, yes: Any, no: Any) -> Any:
        if isinstance(yes, tuple):
            return tuple(self.where(condition, *pair) for pair in zip(yes, no, strict=True))
        if _kind(yes) == _kind(no) == FLAG:
            yes, no = self.cast(yes, FLAG), self.cast(no, FLAG)
        else:
            yes, no = self.alike(yes, no)
        if yes.number == no.number:
            return yes
        return self.note("select", yes.kind, self.cast(condition, FLAG), yes, no)

    def follow(self, call: Callable[[], Any]) -> Any:
        """What a call gives, over all of its branches."""
        try:
            return call()
        except _Undecided as undecided:
            (condition,) = undecided.args
        self.branches += 1
        if self.branches > MOST_BRANCHES:
            raise UntraceableError("it has too many branches, or a loop whose length varies")
        results = []
        for branch in (True, False):
            self.chosen[condition.number] = branch
            results.append(self.follow(call))
        del self.chosen[condition.number]
        return self.where(condition, *results)


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """A stand-in for one number of each cell. NumPy hands it every operator and function."""

    def __init__(self, tape: Tape, number: int) -> None:
        self.tape, self.number, self.kind = tape, number, tape.sums[number].kind

    def operands_of(self, name: str, detail: Any = None) -> list["Traced"]:
        """What this was made from, if it was made in that way."""
        noted = self.tape.sums[self.number]
        is_so = (noted.name, noted.detail) == (name, detail)
        return [Traced(self.tape, number) for number in noted.operands if is_so]

    def __array_ufunc__(self, ufunc: Any, method: str, *values: Any, **kwargs: Any) -> Any:
        tape, name = self.tape, ufunc.__name__
        if method != "__call__":
            raise UntraceableError("it takes several cells together")
        if any(isinstance(value, np.ndarray) and value.ndim for value in values):
            return np.frompyfunc(ufunc, len(values), 1)(*(np.array(v, object) for v in values))
        logic = LOGIC.get(name.removeprefix("logical_").removeprefix("bitwise_"))
        if name == "power" and isinstance(values[1], Real) and values[1] in SMALL_POWERS:
            return reduce(operator.mul, [self] * int(float(values[1])))
        if name in ARITHMETIC or name in FUNCTIONS:
            return tape.arithmetic(name, *tape.alike(*values))
        if name in COMPARISONS:
            return tape.note("compare", FLAG, *tape.alike(*values), detail=COMPARISONS[name])
        if logic:
            kind = WHOLE if self.kind == WHOLE else FLAG
            return tape.note(logic, kind, *(tape.cast(value, kind) for value in values))
        return _composite(name)(*values)

    def __array_function__(self, function: Any, _types: Any, values: Any, options: Any) -> Any:
        if function is np.where:
            return self.tape.where(*values)
        return _composite(function.__name__)(*values, **options)

    def __bool__(self) -> bool:
        condition = self.tape.cast(self, FLAG)
        if condition.number not in self.tape.chosen:
            raise _Undecided(condition)
        return self.tape.chosen[condition.number]

    def __getitem__(self, which: "Traced") -> "Traced":
        """These two allow `u[fired] -= 20`."""
        if _kind(which) != FLAG:
            raise UntraceableError("it picks out some cells by their numbers")
        return +self

    def __setitem__(self, which: "Traced", value: Any) -> None:
        self.number = self.tape.where(which, value, self).number

    def __float__(self) -> float:
        raise UntraceableError("it needs a number that is known before the run")

    __index__ = __round__ = __float__


def _kind(value: Any) -> str:
    if isinstance(value, Traced):
        return value.kind
    return FLAG if isinstance(value, bool | np.bool_) else REAL


def _exp(x: Traced) -> Traced:
    """exp(x) is 2^n exp(r), where r is small. The C library's would take one cell at a time."""
    x = COMPOSITES["clip"](x, *EXP_RANGES[np.finfo(x.tape.real).bits])
    n = np.floor(x * math.log2(math.e) + 0.5)
    r, terms = x - n * math.log(2), [1 / math.factorial(power) for power in range(EXP_TERMS)]
    while len(terms) > 1:  # in pairs, so that few sums wait for others (Estrin's scheme)
        r, terms = r * r, [terms[j] + terms[j + 1] * r for j in range(0, len(terms), 2)]
    return terms[0] * x.tape.note("two_to_the", REAL, n)


COMPOSITES: dict[str, Callable[..., Any]] = {
    "negative": lambda x: x.tape.note("fneg", REAL, x.tape.cast(x, REAL)),
    "positive": lambda x: Traced(x.tape, x.number),
    "absolute": np.fabs,
    "square": lambda x: x * x,
    "invert": lambda x: np.logical_xor(x, True),
    "logical_not": lambda x: np.logical_xor(x, True),
    "maximum": lambda x, y: np.where(x < y, y, x),
    "minimum": lambda x, y: np.where(y < x, y, x),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "sign": lambda x: np.where(x > 0, 1, np.where(x < 0, -1, 0)),
    "zeros_like": lambda x: 0.0,
    "ones_like": lambda x: 1.0,
    "exp": _exp,
    "expm1": lambda x: np.exp(x) - 1,
    "log1p": lambda x: np.log(1 + x),
    "tanh": lambda x: 1 - 2 / (np.exp(2 * x) + 1),
}


def _composite(name: str) -> Callable[..., Any]:
    if name not in COMPOSITES:
        raise UntraceableError(f"it uses {name}, which the fast engine does not have")
    return COMPOSITES[name]


def _either(usual: Callable[..., Any], traced: Callable[..., Any], *values: Any) -> Any:
    return (traced if any(isinstance(value, Traced) for value in values) else usual)(*values)


# These would ask a stand-in for its value, so a traced function is given others in their place.
STAND_INS: dict[Any, Any] = {
    max: partial(_either, max, lambda *values: reduce(np.maximum, values)),
    min: partial(_either, min, lambda *values: reduce(np.minimum, values)),
    math.pow: partial(_either, math.pow, np.power),
}
for _type in (float, np.float32, np.float64):
    STAND_INS[_type] = partial(_either, _type, lambda x: x.tape.cast(x, REAL))
for _name in (*FUNCTIONS, "exp", "expm1", "log1p", "tanh"):
    STAND_INS[getattr(math, _name)] = partial(_either, getattr(math, _name), getattr(np, _name))


def stand_in(value: Any) -> Any:
    """What a traced function reads in place of a value, or None for the value itself."""
    if is_random(value):  # one draw would stand for every cell and step
        raise UntraceableError(RANDOM)
    return STAND_INS.get(value) if callable(value) and isinstance(value, Hashable) else None
