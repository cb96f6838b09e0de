"""Results to stdout; progress and warnings to stderr. Users' text is never read as markup."""

import json
import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.segment import Segments

from mae_cli._util.messages import short

NUMBERS = re.compile(r"([-+.,0-9e\[\] ]|to)+")
GAP = 2  # between the columns of a table
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True, soft_wrap=True)


def plain(text: object) -> str:
    """Show control characters instead of sending them to the terminal."""
    if (whole := str(text)).isprintable():
        return whole
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in whole)


@dataclass(frozen=True)
class Output:
    """A command says its result both in words and as JSON. This prints the form that is wanted."""

    as_json: bool = False

    def __call__(self, *lines: str) -> None:
        if not self.as_json:
            for line in lines:
                out.print(plain(line), soft_wrap=True)

    def table(self, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
        if not self.as_json:
            say_table(header, rows)

    def verbatim(self, text: str) -> None:
        """For a table that another program may read from a pipe."""
        if not self.as_json:
            sys.stdout.write(plain(text) if sys.stdout.isatty() else text)

    def json(self, value: Any) -> None:
        if self.as_json:
            sys.stdout.write(json.dumps(value, indent=2, default=str, allow_nan=False) + "\n")

    def result(self, facts: Mapping[str, Any] | None = None, **files: Path | None) -> None:
        """End with some facts for JSON, and with any files that were written."""
        written = {name: path for name, path in files.items() if path}
        self.json({**written, **(facts or {})})
        self(*(f"Wrote {path}" for path in written.values()))


def number(value: object) -> str:
    if value is None:
        return "-"
    return short(value) if isinstance(value, float) else plain(value)


def interval(estimate: Mapping[str, Any] | None) -> str:
    """A mean and, if it is of several values, its confidence interval."""
    if estimate is None:
        return "-"
    bounds = f" [{number(estimate['low'])}, {number(estimate['high'])}]"
    return number(estimate["mean"]) + (bounds if estimate["n"] > 1 else "")


def say_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    from rich import box
    from rich.table import Table

    lines = [list(map(plain, header)), *(list(map(number, row)) for row in rows)]
    # No word or number is ever broken. If they cannot fit, the lines run on past the edge.
    widths = [
        max((cell_len(word) for cell in column for word in _words(cell)), default=0)
        for column in zip(*lines, strict=True)
    ]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0))
    for title, width in zip(lines[0], _widened(widths, lines), strict=True):
        table.add_column(title, width=width)
    for line in lines[1:]:
        table.add_row(*line)
    needed = sum(column.width or 0 for column in table.columns) + GAP * len(widths)
    out.print(Segments(out.render(table, out.options.update_width(needed))), crop=False, end="")


def lined_up(header: list[str], columns: list[list[str]]) -> str:
    """A table that may have thousands of rows, which rich would be slow over."""
    columns = [[*map(plain, [title, *cells])] for title, cells in zip(header, columns, strict=True)]
    widths = [max(map(len, cells)) + GAP for cells in columns]
    rows = zip(*columns, strict=True)
    return "".join("".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def _words(cell: str) -> list[str]:
    """The parts of a cell that a line must not break. A number keeps its interval."""
    return [cell] if NUMBERS.fullmatch(cell) else cell.split()


def _widened(widths: list[int], lines: list[list[str]]) -> list[int]:
    """Share out the room that is left, first to the cells that need least to fit on one line."""
    spare, widths = out.width - sum(widths) - GAP * len(widths), list(widths)
    for rows in (lines[1:], lines):  # a heading may wrap before any row does
        wanted = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        for n in sorted(range(len(wanted)), key=lambda n: wanted[n] - widths[n]):
            lacking = sum(want > width for want, width in zip(wanted, widths, strict=True))
            added = max(min(wanted[n] - widths[n], spare // max(lacking, 1)), 0)
            widths[n], spare = widths[n] + added, spare - added
    return widths


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    if not err.is_terminal:
        yield lambda _: None
        return
    from rich.progress import Progress

    with Progress(console=err, transient=True) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)


class LogHandler(logging.Handler):
    """Shows each message once. Of messages that share a `once`, it shows only the first."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        subject = getattr(record, "once", record.getMessage())
        if subject in self.shown:
            return
        self.shown.add(subject)
        if record.levelno >= logging.WARNING:
            err.print(f"warning: {plain(record.getMessage())}", style="yellow")
        else:
            err.print(plain(record.getMessage()), style="dim")
