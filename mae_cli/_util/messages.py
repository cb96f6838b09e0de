"""Words between mae and its user: the one error, the warnings, and numbers as text."""

import importlib
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

log = logging.getLogger("mae")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
DECIMALS = 3
SLACK = 1e-9  # what floating point may lose
MOST_SHOWN = 8


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and, if any, the cure.

    Examples:
        >>> import mae_cli as mae
        >>> try:
        ...     mae.learn([("C4", 0)])
        ... except mae.InputError as error:
        ...     print(error)
        events, row 0: ('C4', 0) is not (label, onset, duration[, intensity])
    """


class NotCompiledError(InputError):
    """The fast engine cannot take an equation or a part, which the plain one may still run."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the '{extra}' extra ({error}). "
            f'In a clone of mae, run: pip install ".[{extra}]". With uv or pipx, install it again '
            "with that extra"
        ) from error


@contextmanager
def warnings_collected() -> Iterator[list[str]]:
    """Other threads' warnings go on as usual."""
    log.addFilter(_divert)
    warnings: list[str] = []
    token = _collected.set(warnings)
    try:
        yield warnings
    finally:
        _collected.reset(token)


def _divert(record: logging.LogRecord) -> bool:
    warnings = _collected.get()
    if warnings is None or record.levelno < logging.WARNING:
        return True
    if record.getMessage() not in warnings:
        warnings.append(record.getMessage())
    return False


def short(value: float) -> str:
    """A number to three decimals, except that only 1 is shown as 1, and only 0 as 0."""
    rounded, least = round(value, DECIMALS), 10**-DECIMALS
    if abs(rounded) == 1 and abs(value) < 1 - SLACK:
        rounded *= 1 - least
    if rounded == 0:
        return f"{value:.1g}" if abs(value) > SLACK else "0"
    return f"{rounded:.{DECIMALS}f}".rstrip("0").rstrip(".")


def rounded_down(value: float, decimals: int) -> float:
    """For an upper limit in a message, which must be accepted when it is typed back in."""
    return math.floor(value * 10**decimals + SLACK) / 10**decimals


def parse_range(text: str) -> tuple[float, float] | None:
    """The two ends of a range such as `0.5..2` or `..2`. None if the text is no range."""
    low, dots, high = (part.strip() for part in text.partition(".."))
    if not dots or not (low or high):
        return None
    try:
        return float(low) if low else -math.inf, float(high) if high else math.inf
    except ValueError:
        return None


def some(cells: Sequence[str]) -> str:
    """The first few different values, for a message."""
    values = list(dict.fromkeys(cells))
    return ", ".join(values[:MOST_SHOWN]) + (", ..." if len(values) > MOST_SHOWN else "")
