"""Collecting the warnings of one piece of work, in place of showing them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def warnings_collected() -> Iterator[list[str]]:
    """Other threads' warnings go on as usual."""
    logging.getLogger("mae").addFilter(_divert)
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
