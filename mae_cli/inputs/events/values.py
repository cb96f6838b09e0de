"""A table's cells as checked values in known units, and so as events."""

import math
import statistics
from functools import partial
from itertools import pairwise
from pathlib import Path

from mae_cli._util.messages import InputError, log
from mae_cli.config.protocol import Source
from mae_cli.inputs.events.layout import HIGHEST_NOTE, NAMES, PITCH_ROLES, PLAIN, TIME_ROLES, Layout
from mae_cli.inputs.sequence import INSTANT_S, Event, Events, in_order
from mae_cli.inputs.tables.cells import (
    MISSING,
    PER_SECOND,
    RECALCULATE,
    UNCALCULATED,
    UnitEvidence,
    heading,
    is_number,
    is_time,
    may_group_thousands,
    per_second,
    value_of,
)
from mae_cli.inputs.tables.csv_text import unguarded

UNLABELLED = "event"
TOPS = {"intensity": 1, "velocity": 127}
USUAL_DURATION_S = (0.002, 20)  # a typical event that is longer was probably timed in ms
LONGEST_USUAL_GAP_S = 300
MOST_OVERLAPPING = 100  # a typical event does not outlast this many later onsets
Times = dict[str, list[float]]  # by role


class Values:
    def __init__(self, path: Path, layout: Layout, source: Source) -> None:
        self.path, self.layout, self.source = path, layout, source

    def events(self) -> Events:
        self._check_rows()
        times = {role: self.numbers(role, role != "onset") for role in time_roles(self.layout)}
        self._refuse_thousands()
        seconds = in_seconds(self.path, self.layout, times, self.source.time_unit)
        durations = self._durations(durations_of(seconds), list(seconds)[1])
        events = list(map(Event, self._labels(), seconds["onset"], durations, self._intensities()))
        sounding = [event for event in events if event.label.upper() != self.layout.silence]
        if silent := len(events) - len(sounding):
            log.info(f"{self.path}: {silent} {self.layout.silence} label(s) read as silence")
        return in_order(sounding)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.layout.rows[row][0]}: {cause}")

    def cells(self, role: str) -> list[str]:
        return self.layout.column(self.layout.columns[role])

    def numbers(self, role: str, optional: bool = False) -> list[float]:
        """A column's numbers. If they are optional, NaN stands for a missing one."""
        values, is_valid = [], is_time if role in TIME_ROLES else is_number
        for row, cell in enumerate(self.cells(role)):
            if optional and cell.lower() in MISSING:
                values.append(math.nan)
            elif is_valid(cell) and math.isfinite(value_of(cell)):
                values.append(value_of(cell))
            else:
                forms = "a finite number or hh:mm:ss" if role in TIME_ROLES else "a finite number"
                raise self.error(row, f"{role} is '{cell:.60}', which is not {forms}")
        return values

    def _time_cells(self) -> list[str]:
        return [cell for role in time_roles(self.layout) for cell in self.cells(role)]

    def _check_rows(self) -> None:
        """Cells past the header are harmless unless a stray separator has shifted the row."""
        layout = self.layout
        width = len(layout.header or layout.rows[0][1])
        longer = [row for row, (_, cells) in enumerate(layout.rows) if any(cells[width:])]
        if longer and layout.format == PLAIN:
            has_points = any("." in cell for cell in self._time_cells())
            if not has_points or layout.columns.get("label") == width - 1:
                raise self.error(
                    longer[0],
                    f"has {len(layout.rows[longer[0]][1])} cells, not {width}. Quote a cell that "
                    "holds the separator, as a decimal comma in a comma-separated file does",
                )
            log.warning(f"{self.path}: {len(longer)} row(s) have cells past the last column")
        for role in layout.columns:
            for row, cell in enumerate(self.cells(role)):
                if "\n" in cell:
                    raise self.error(row, "a cell runs over several lines; is a quote left open?")
                if cell == UNCALCULATED:
                    raise self.error(row, f"{role} {RECALCULATE}")

    def _refuse_thousands(self) -> None:
        """Refuse a time such as `1,500`, unless other times show that the mark is a decimal one."""
        times = self._time_cells()
        whole = any(cell.isdigit() and int(cell[:4]) for cell in times)
        for role in time_roles(self.layout):
            in_ms = (self.source.time_unit or self.layout.units.get(role)) == "ms"
            doubtful = []
            if in_ms or whole or any("." in cell for cell in times):
                doubtful.append(",")
            if in_ms and whole:
                doubtful.append(".")
            for mark in doubtful:
                self._refuse_mark(role, mark, times)

    def _refuse_mark(self, role: str, mark: str, times: list[str]) -> None:
        if not may_group_thousands(mark, times):
            return
        for row, cell in enumerate(self.cells(role)):
            if mark in cell:
                raise self.error(
                    row,
                    f"in {role} '{cell}', '{mark}' may mark decimals or thousands. Save the times "
                    "without grouping, or with more decimals",
                )

    def _durations(self, values: list[float], role: str) -> list[float]:
        for row, value in enumerate(values):
            if value < 0 or value == math.inf:
                raise self.error(
                    row, f"{role} '{self.cells(role)[row]}' makes the duration negative or endless"
                )
        if instants := sum(not value > 0 for value in values):
            log.warning(f"{self.path}: {instants} event(s) have no duration, and get {INSTANT_S} s")
        return [value if value > 0 else INSTANT_S for value in values]

    def _intensities(self) -> list[float]:
        role = next((role for role in TOPS if role in self.layout.columns), None)
        if role is None:
            return [1.0] * len(self.layout.rows)
        values, top = self.numbers(role, optional=True), TOPS[role]
        given = [value for value in values if not math.isnan(value)]
        if any(value % 1 for value in given) and max(given) <= 1:
            top = 1  # MIDI's velocities are whole numbers
        if self.layout.format != PLAIN:
            values = [value or math.nan for value in values]  # Sonic Visualiser's "no level"
        for row, value in enumerate(values):
            if value <= 0 or value > top:
                raise self.error(
                    row, f"{role} {value:g} is outside (0, {top}]. {self._cure(role, values)}"
                )
        if blank := sum(map(math.isnan, values)):
            log.warning(f"{self.path}: {blank} event(s) have no {role}, and get the highest")
        return [1.0 if math.isnan(value) else value / top for value in values]

    def _cure(self, role: str, values: list[float]) -> str:
        layout = self.layout
        if all(1 <= value <= TOPS["velocity"] for value in values):
            option = layout.option(intensity=None, velocity=layout.columns[role])
            return f"If these are MIDI velocities, give {option}"
        return f"To leave the column out, give {layout.option(**{role: None})}"

    def _labels(self) -> list[str]:
        """The events' labels: from the label column if it is full, or else from a pitch."""
        layout, columns = self.layout, self.layout.columns
        cells = self.cells("label") if "label" in columns else [""] * len(layout.rows)
        blank = sum(cell in layout.no_label for cell in cells)
        roles = [role for role in ("label", *PITCH_ROLES) if role in columns]
        if blank and len(roles) > 1 and roles[0] == "label":
            roles.append(roles.pop(0))
        passed = {role: columns.pop(role) for role in roles[1:]}
        if not self.source.columns:
            self._name_passed_over(roles[0] if roles else None, passed)
        if roles and roles[0] != "label":
            return self._pitches(roles[0])
        if blank:
            log.warning(f"{self.path}: {blank} event(s) have no label, and get '{UNLABELLED}'")
        return [UNLABELLED if cell in layout.no_label else unguarded(cell) for cell in cells]

    def _name_passed_over(self, taken: str | None, passed: dict[str, int]) -> None:
        """Warn of each other column that could have given the labels."""
        layout = self.layout
        others = [(role, n) for role, n in passed.items() if any(layout.column(n))]
        for n in layout.unused_text():
            label_like = heading(layout.title(n))[0] in NAMES["label"]
            if n not in passed.values() and (
                taken != "label" or (label_like and layout.format == PLAIN)
            ):
                others.append(("label", n))
        if not others:
            return
        role, position = others[0]
        source = f"come from '{layout.title(layout.columns[taken])}'" if taken else "are missing"
        option = layout.option(**{taken or role: None} | {role: position})
        log.warning(
            f"{self.path}: the labels {source}, and "
            f"{', '.join(repr(layout.title(n)) for _, n in others)} is not read. To take "
            f"'{layout.title(position)}', give {option}"
        )

    def _pitches(self, role: str) -> list[str]:
        cells, position = self.cells(role), self.layout.columns[role]
        if role == "pitch" and all(cells) and not all(map(is_number, cells)):
            return cells  # note names
        values = self.numbers(role)
        if role == "pitch" and max(values) <= HIGHEST_NOTE and any(value % 1 for value in values):
            hz, midi = (self.layout.option(pitch=None, **{r: position}) for r in ("hz", "midi"))
            raise InputError(
                f"{self.path}: the pitches may be Hz or MIDI numbers. For Hz give {hz}, and for "
                f"MIDI numbers {midi}"
            )
        if role == "hz" or (role == "pitch" and max(values) > HIGHEST_NOTE):
            values = [69 + 12 * math.log2(max(value, 1e-9) / 440) for value in values]
        for row, value in enumerate(values):
            if not 0 <= round(value) <= HIGHEST_NOTE:
                raise self.error(row, f"{role} {cells[row]} is outside the range of MIDI notes")
        return [str(round(value)) for value in values]


def in_seconds(path: Path, layout: Layout, times: Times, time_unit: str | None) -> Times:
    """Convert each column of times to seconds.

    A column of clock times is in seconds. Any other has its heading's unit, or --time-unit.
    """
    clocks = [role for role in times if any(":" in c for c in layout.column(layout.columns[role]))]
    units = {role: layout.units[role] for role in times if role in layout.units}
    units |= dict.fromkeys(clocks, "s")
    unstated = [role for role in times if role not in units]
    if time_unit is not None:
        # If every heading states a unit, the option can only mean that they are wrong.
        units |= dict.fromkeys(
            unstated or [role for role in times if role not in clocks], time_unit
        )
    scales = dict.fromkeys(times, 1.0) | {role: PER_SECOND[unit] for role, unit in units.items()}
    if time_unit is None and set(units.values()) - {"s"}:
        for role in unstated:
            evidence = partial(_beside_another, times, scales, role, layout)
            scales[role] = per_second(path, None, evidence)
    elif time_unit is None and layout.format == PLAIN and not clocks:
        per_second(path, None, partial(_as_seconds, times))  # even a heading may be wrong
    return _scaled(times, scales)


def time_roles(layout: Layout) -> list[str]:
    """The onset, and the duration or else the end."""
    return [role for role in TIME_ROLES if role in layout.columns][:2]


def durations_of(times: Times) -> list[float]:
    if "duration" in times:
        return times["duration"]
    return [round(end - onset, 10) for onset, end in zip(times["onset"], times["end"], strict=True)]


def _scaled(times: Times, scales: dict[str, float]) -> Times:
    return {role: [value / scales[role] for value in values] for role, values in times.items()}


def _median(values: list[float]) -> float:
    return statistics.median([value for value in values if 0 < value < math.inf] or [0])


def _as_seconds(times: Times) -> UnitEvidence:
    typical = _median(durations_of(times))
    if typical <= USUAL_DURATION_S[1]:
        return UnitEvidence()
    oddity = (
        f"Read as seconds, a typical event lasts {typical:.4g} s, which looks like milliseconds"
    )
    return UnitEvidence(oddity=oddity, is_decided=False)


def _beside_another(
    times: Times, scales: dict[str, float], role: str, layout: Layout
) -> UnitEvidence:
    """One column is not in seconds, so the other's values must show its own unit."""
    unstated = f"'{layout.title(layout.columns[role])}' states no unit"
    fitting = [
        unit for unit in ("s", "ms") if _is_usual(_scaled(times, scales | {role: PER_SECOND[unit]}))
    ]
    if len(fitting) != 1:
        return UnitEvidence(
            oddity=f"One column is not in seconds, and {unstated}", is_decided=False
        )
    oddity = f"{unstated}; its values make sense in {fitting[0]} only"
    return UnitEvidence(PER_SECOND[fitting[0]], oddity)


def _is_usual(seconds: Times) -> bool:
    durations = durations_of(seconds)
    typical = _median(durations)
    gap = _median([later - earlier for earlier, later in pairwise(sorted(seconds["onset"]))])
    if any(value < 0 for value in durations):
        return False
    spaced = gap == 0 or typical / MOST_OVERLAPPING <= gap <= LONGEST_USUAL_GAP_S
    return spaced and USUAL_DURATION_S[0] <= typical <= USUAL_DURATION_S[1]
