"""The one error that users are meant to see."""

import importlib
from types import ModuleType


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
