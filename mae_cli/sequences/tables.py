"""Events from and to text tables: CSV, TSV, BIDS, Audacity and Sonic Visualiser."""

import csv
import io
import logging
import math
import re
import statistics
import unicodedata
from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path

from mae_cli import limits
from mae_cli.config.source import Source
from mae_cli.errors import InputError
from mae_cli.files import read_text
from mae_cli.sequences.events import Event, Events, in_order
from mae_cli.sequences.table_layout import TIME_ROLES, Layout, find_layout, is_number

HEADER = ("label", "onset", "duration", "intensity")
MISSING = ("", "n/a", "na", "nan")
INSTANT_S = 0.1  # the duration given to an event that has none
DOUBTFUL_DURATION_S = 20  # a typical event this long was probably timed in ms
FORMULA = re.compile(r"'*[=+\-@\t\r]")
log = logging.getLogger("mae")


def read_table(path: Path, source: Source) -> Events:
    layout = find_layout(
        path, read_text(path, limits.SEQUENCE_BYTES, source.encoding), source.columns
    )
    if len(layout.rows) > limits.EVENTS:
        raise InputError(f"{path}: more than {limits.EVENTS:,} events, the limit")
    if not layout.rows:
        return ()
    table = _Table(path, layout, source.time_unit)
    onsets, labels = table.seconds("onset"), table.labels()
    events = list(map(Event, labels, onsets, table.durations(onsets), table.intensities()))
    sounding = [event for event in events if layout.header or event.label.upper() != "SIL"]
    if len(sounding) < len(events):
        log.info(f"{path}: {len(events) - len(sounding)} SIL label(s) read as silence")
    return in_order(sounding)


class _Table:
    """A layout's columns as checked values."""

    def __init__(self, path: Path, layout: Layout, time_unit: str | None) -> None:
        self.path, self.layout, self.time_unit = path, layout, time_unit
        width = len(layout.header or layout.rows[0][1])
        for row, (_, cells) in enumerate(layout.rows):
            if any(cells[width:]):
                raise self.error(
                    row, f"has {len(cells)} cells, not {width}. Quote a cell that holds the "
                    "separator, as a decimal comma in a comma-separated file does",
                )  # fmt: skip
            if any("\n" in cells[n] for n in layout.columns.values() if n < len(cells)):
                raise self.error(row, "a cell runs over several lines; is a quote left open?")

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.layout.rows[row][0]}: {cause}")

    def cells(self, role: str) -> list[str]:
        n = self.layout.columns[role]
        return [cells[n] if n < len(cells) else "" for _, cells in self.layout.rows]

    def unit(self, role: str) -> str:
        units = self.layout.units
        return self.time_unit or units.get(role) or next(iter(units.values()), "s")

    def numbers(self, role: str, optional: bool = False) -> list[float]:
        """NaN stands for a missing value, if that is allowed."""
        values = []
        for row, cell in enumerate(cells := self.cells(role)):
            if optional and cell.lower() in MISSING:
                values.append(math.nan)
            elif is_number(cell) and math.isfinite(value := float(cell.replace(",", "."))):
                values.append(value)
            else:
                raise self.error(row, f"{role} is '{cell}', which is not a plain, finite number")
        if role in TIME_ROLES:
            self._refuse_thousands(role, cells)
        return values

    def _refuse_thousands(self, role: str, cells: list[str]) -> None:
        """`1,500` is 1.5 only if the table's other times show that the mark is a decimal one."""
        times = [c for r in TIME_ROLES if r in self.layout.columns for c in self.cells(r)]
        in_ms, whole = self.unit(role) == "ms", any(c.isdigit() and int(c[:4]) for c in times)
        dotted = any("." in cell for cell in times)
        for mark in ",." if in_ms else "," if whole or dotted else "":
            grouped = re.compile(rf"[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}")
            if all(grouped.fullmatch(cell) for cell in times if mark in cell) and (
                whole or mark == ","
            ):
                for row in (row for row, cell in enumerate(cells) if mark in cell):
                    raise self.error(
                        row, f"in {role} '{cells[row]}', '{mark}' may mark decimals or "
                        "thousands. Save the times without grouping, or with more decimals",
                    )  # fmt: skip

    def seconds(self, role: str, optional: bool = False) -> list[float]:
        per_second = 1000 if self.unit(role) == "ms" else 1
        return [value / per_second for value in self.numbers(role, optional)]

    def durations(self, onsets: list[float]) -> list[float]:
        if "duration" in self.layout.columns:
            role, values = "duration", self.seconds("duration", optional=True)
        else:
            ends = self.seconds("end", optional=True)
            role, values = "end", [round(e - s, 10) for s, e in zip(onsets, ends, strict=True)]
        for row in (row for row, value in enumerate(values) if value < 0):
            raise self.error(row, f"{role} '{self.cells(role)[row]}' makes the duration negative")
        timed = [value for value in values if value > 0]
        typical = statistics.median(timed or [0])
        if self.time_unit is None and self.unit(role) == "s" and typical > DOUBTFUL_DURATION_S:
            raise InputError(
                f"{self.path}: the time unit is in doubt. Read as seconds, a typical event lasts "
                f"{typical:.4g} s, which looks like milliseconds. Give --time-unit ms, or s"
            )
        if instants := len(values) - len(timed):
            log.warning(f"{self.path}: {instants} event(s) have no duration, and get {INSTANT_S} s")
        return [value if value > 0 else INSTANT_S for value in values]

    def intensities(self) -> list[float]:
        for role, top in (("intensity", 1), ("velocity", 127)):
            if role in self.layout.columns:
                values = self.numbers(role, optional=True)
                for row in (row for row, value in enumerate(values) if value <= 0 or value > top):
                    cure = " (call the column velocity for MIDI's 1-127)" * (top == 1)
                    raise self.error(row, f"{role} {values[row]:g} is outside (0, {top}]{cure}")
                if blank := sum(map(math.isnan, values)):
                    log.warning(
                        f"{self.path}: {blank} event(s) have no {role}, and get the highest"
                    )
                return [1.0 if math.isnan(value) else value / top for value in values]
        return [1.0] * len(self.layout.rows)

    def labels(self) -> list[str]:
        columns = self.layout.columns
        pitch = next((role for role in ("midi", "hz", "pitch") if role in columns), None)
        if pitch and not ("label" in columns and all(self.cells("label"))):
            return self._pitches(pitch)
        cells = self.cells("label") if "label" in columns else [""] * len(self.layout.rows)
        if not all(cells):
            log.warning(f"{self.path}: {cells.count('')} event(s) have no label, and get 'event'")
        return [unicodedata.normalize("NFC", unguarded(cell)) or "event" for cell in cells]

    def _pitches(self, role: str) -> list[str]:
        cells = self.cells(role)
        if role == "pitch" and all(cells) and not all(map(is_number, cells)):
            return cells  # note names
        values = self.numbers(role)
        if role == "pitch" and max(values) <= 127 and any(value % 1 for value in values):
            raise InputError(
                f"{self.path}: the pitches may be Hz or MIDI numbers. "
                "Settle it with --columns, calling that column hz or midi"
            )
        in_hz = role == "hz" or (role == "pitch" and max(values) > 127)
        notes = [round(69 + 12 * math.log2(max(v, 1e-9) / 440) if in_hz else v) for v in values]
        for row in (row for row, note in enumerate(notes) if not 0 <= note <= 127):
            raise self.error(row, f"{role} {cells[row]} is outside the range of MIDI notes")
        return [str(note) for note in notes]


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def csv_row(cells: Iterable[object]) -> str:
    """A line of CSV. An apostrophe keeps a spreadsheet from running text as a formula."""
    line = io.StringIO()
    guarded = (f"'{c}" if isinstance(c, str) and FORMULA.match(c) else c for c in cells)
    csv.writer(line, lineterminator="\n").writerow(guarded)
    return line.getvalue()


def csv_text(events: Events) -> str:
    rows = ((e.label, *(round(value, 6) for value in astuple(e)[1:])) for e in events)
    return "".join(map(csv_row, [HEADER, *rows]))
