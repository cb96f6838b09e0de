"""Writing CSV that a spreadsheet keeps as text."""

import csv
import io
import math
import re
from collections.abc import Iterable
from dataclasses import astuple

from mae_cli._util.files import printable
from mae_cli.inputs.sequence import Events, Signals

HEADER = ("label", "onset", "duration", "intensity")
FORMULA = re.compile(r"'*[=+\-@\t\r]")


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def csv_row(cells: Iterable[object]) -> str:
    """A line of CSV. An apostrophe keeps a spreadsheet from running text as a formula."""
    line = io.StringIO()
    guarded = (f"'{c}" if isinstance(c, str) and FORMULA.match(c) else c for c in cells)
    csv.writer(line, lineterminator="\n").writerow(guarded)
    return printable(line.getvalue())


def csv_text(events: Events) -> str:
    rows = ((e.label, *(round(value, 6) for value in astuple(e)[1:])) for e in events)
    return "".join(map(csv_row, [HEADER, *rows]))


def signals_text(signals: Signals) -> str:
    """Signals as CSV. A missing value is an empty cell."""
    lines = [csv_row(("time", *signals.channels))]
    for time, values in zip(signals.times_s.tolist(), signals.values.tolist(), strict=True):
        cells = ("" if math.isnan(value) else f"{value:.9g}" for value in values)
        lines.append(f"{round(time, 6)},{','.join(cells)}\n")
    return "".join(lines)
