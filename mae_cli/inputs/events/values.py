"""A table's cells as checked values in known units, and so as events."""

import math
import statistics
from functools import partial
from itertools import pairwise

import numpy as np

from mae_cli._util.messages import InputError, log
from mae_cli.config.protocol import Source
from mae_cli.inputs.events.layout import HIGHEST_NOTE, NAMES, PITCH_ROLES, PLAIN, Layout
from mae_cli.inputs.sequence import INSTANT_S, Event, Events, in_order
from mae_cli.inputs.tables.cells import (
    CLOCK_TIME,
    OPEN_QUOTE,
    PER_SECOND,
    QUOTE_IT,
    RECALCULATE,
    UNCALCULATED,
    UnitEvidence,
    is_number,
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


def events_of(layout: Layout, source: Source) -> Events:
    cells = [cell for role in layout.time_roles() for cell in layout.cells(role)]
    _check_rows(layout, has_points=any("." in cell for cell in cells))
    _refuse_thousands(layout, cells, source.time_unit)
    times = {role: _times(layout, role) for role in layout.time_roles()}
    seconds = in_seconds(layout, times, source.time_unit)
    durations = _durations(layout, durations_of(seconds))
    labels = _labels(layout, are_named=bool(source.columns))
    events = list(map(Event, labels, seconds["onset"], durations, _intensities(layout)))
    sounding = [event for event in events if event.label.upper() != layout.silence]
    if silent := len(events) - len(sounding):
        log.info(f"{layout.table.name}: {silent} {layout.silence} label(s) read as silence")
    return in_order(sounding)


def _times(layout: Layout, role: str) -> list[float]:
    """NaN stands for a missing duration or end."""
    cells = [str(value_of(c)) if CLOCK_TIME.fullmatch(c) else c for c in layout.cells(role)]
    for row, cell in enumerate(cells):
        if ":" in cell:
            raise layout.table.error(row, f"{role} is '{cell:.60}', not a number or hh:mm:ss")
    table = layout.table.with_column(layout.columns[role], np.array(cells, object))
    return table.numbers(layout.columns[role], optional=role != "onset").tolist()


def _check_rows(layout: Layout, has_points: bool) -> None:
    """Cells past the header are harmless unless a stray separator has shifted the row."""
    table, width = layout.table, layout.width
    longer = np.flatnonzero(np.any([column != "" for column in table.columns[width:]], axis=0))
    if longer.size and layout.format == PLAIN:
        if not has_points or layout.columns.get("label") == width - 1:
            count = max(n for n, column in enumerate(table.columns, 1) if column[longer[0]])
            raise table.error(longer[0], f"has {count} cells, not {width}. {QUOTE_IT}")
        log.warning(f"{table.name}: {longer.size} row(s) have cells past the last column")
    for role in layout.columns:
        for row, cell in enumerate(layout.cells(role)):
            if "\n" in cell:
                raise table.error(row, OPEN_QUOTE)
            if cell == UNCALCULATED:
                raise table.error(row, f"{role} {RECALCULATE}")


def _refuse_thousands(layout: Layout, times: list[str], time_unit: str | None) -> None:
    """The other column of times, and a unit of ms, may each put a mark in doubt."""
    whole = any(cell.isdigit() and int(cell[:4]) for cell in times)
    for role in layout.time_roles():
        in_ms = (time_unit or layout.units.get(role)) == "ms"
        if in_ms or whole or any("." in cell for cell in times):
            layout.table.refuse_thousands(layout.columns[role], ",", times)
        if in_ms and whole:
            layout.table.refuse_thousands(layout.columns[role], ".", times)


def _durations(layout: Layout, values: list[float]) -> list[float]:
    table, role = layout.table, layout.time_roles()[1]
    for row, value in enumerate(values):
        if value < 0 or value == math.inf:
            cell = layout.cells(role)[row]
            raise table.error(row, f"{role} '{cell}' makes the duration negative or endless")
    if instants := sum(not value > 0 for value in values):
        log.warning(f"{table.name}: {instants} event(s) have no duration, and get {INSTANT_S} s")
    return [value if value > 0 else INSTANT_S for value in values]


def _intensities(layout: Layout) -> list[float]:
    table, role = layout.table, next((role for role in TOPS if role in layout.columns), None)
    if role is None:
        return [1.0] * table.size
    values, top = table.numbers(layout.columns[role], optional=True), TOPS[role]
    if (values % 1 > 0).any() and not (values > 1).any():
        top = 1  # MIDI's velocities are whole numbers
    if layout.format != PLAIN:
        values[values == 0] = np.nan  # Sonic Visualiser's "no level"
    for row in np.flatnonzero((values <= 0) | (values > top)):
        cure = f"To leave the column out, give {layout.option(**{role: None})}"
        if np.all((values >= 1) & (values <= TOPS["velocity"])):
            option = layout.option(intensity=None, velocity=layout.columns[role])
            cure = f"If these are MIDI velocities, give {option}"
        raise table.error(row, f"{role} {values[row]:g} is outside (0, {top}]. {cure}")
    if blank := np.isnan(values).sum():
        log.warning(f"{table.name}: {blank} event(s) have no {role}, and get the highest")
    return np.nan_to_num(values / top, nan=1.0).tolist()


def _labels(layout: Layout, are_named: bool) -> list[str]:
    """The events' labels: from the label column if it is full, or else from a pitch."""
    table, columns = layout.table, layout.columns
    cells = layout.cells("label") if "label" in columns else [""] * table.size
    blank = sum(cell in layout.no_label for cell in cells)
    roles = [role for role in ("label", *PITCH_ROLES) if role in columns]
    if blank and len(roles) > 1 and roles[0] == "label":
        roles.append(roles.pop(0))
    passed = {role: columns.pop(role) for role in roles[1:]}
    if not are_named:
        _name_passed_over(layout, roles[0] if roles else None, passed)
    if roles and roles[0] != "label":
        return _pitches(layout, roles[0])
    if blank:
        log.warning(f"{table.name}: {blank} event(s) have no label, and get '{UNLABELLED}'")
    return [UNLABELLED if cell in layout.no_label else unguarded(cell) for cell in cells]


def _name_passed_over(layout: Layout, taken: str | None, passed: dict[str, int]) -> None:
    """Warn of each other column that could have given the labels."""
    table = layout.table
    others = [(role, n) for role, n in passed.items() if any(table.cells(n))]
    for n in layout.unused_text():
        is_label_like = table.names[n] in NAMES["label"] and layout.format == PLAIN
        if n not in passed.values() and (taken != "label" or is_label_like):
            others.append(("label", n))
    if not others:
        return
    role, position = others[0]
    source = f"come from '{layout.title(taken)}'" if taken else "are missing"
    unread = ", ".join(repr(table.title(n)) for _, n in others)
    log.warning(
        f"{table.name}: the labels {source}, and {unread} is not read. To take "
        f"'{table.title(position)}', give {layout.option(**{taken or role: None, role: position})}"
    )


def _pitches(layout: Layout, role: str) -> list[str]:
    table, cells, position = layout.table, layout.cells(role), layout.columns[role]
    if role == "pitch" and all(cells) and not all(map(is_number, cells)):
        return cells  # note names
    values = table.numbers(position).tolist()
    if role == "pitch" and max(values) <= HIGHEST_NOTE and any(value % 1 for value in values):
        hz, midi = (layout.option(pitch=None, **{unit: position}) for unit in ("hz", "midi"))
        choices = f"For Hz give {hz}, and for MIDI numbers {midi}"
        raise InputError(f"{table.name}: the pitches may be Hz or MIDI numbers. {choices}")
    if role == "hz" or (role == "pitch" and max(values) > HIGHEST_NOTE):
        values = [69 + 12 * math.log2(max(value, 1e-9) / 440) for value in values]
    for row, value in enumerate(values):
        if not 0 <= round(value) <= HIGHEST_NOTE:
            raise table.error(row, f"{role} {cells[row]} is outside the range of MIDI notes")
    return [str(round(value)) for value in values]


def in_seconds(layout: Layout, times: Times, time_unit: str | None) -> Times:
    """A column of clock times is in seconds. Any other has its heading's unit, or --time-unit."""
    clocks = [role for role in times if any(":" in cell for cell in layout.cells(role))]
    units = {role: unit for role in times if (unit := layout.units.get(role))}
    units |= dict.fromkeys(clocks, "s")
    unstated = [role for role in times if role not in units]
    if time_unit is not None:
        # If every heading states a unit, the option can only mean that they are wrong.
        units |= dict.fromkeys(unstated or times.keys() - clocks, time_unit)
    scales = dict.fromkeys(times, 1.0) | {role: PER_SECOND[unit] for role, unit in units.items()}
    if time_unit is None and set(units.values()) - {"s"}:
        for role in unstated:
            evidence = partial(_beside_another, times, scales, role, layout.title(role))
            scales[role] = per_second(layout.table.name, None, evidence)
    elif time_unit is None and layout.format == PLAIN and not clocks:
        per_second(layout.table.name, None, partial(_as_seconds, times))  # a heading may be wrong
    return _scaled(times, scales)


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
    oddity = f"Read as seconds, a typical event lasts {typical:.4g} s"
    return UnitEvidence(oddity=f"{oddity}, which looks like milliseconds", is_decided=False)


def _beside_another(times: Times, scales: dict[str, float], role: str, title: str) -> UnitEvidence:
    """One column is not in seconds, so the other's values must show its own unit."""
    readings = {unit: _scaled(times, scales | {role: PER_SECOND[unit]}) for unit in ("s", "ms")}
    fitting = [unit for unit, seconds in readings.items() if _is_usual(seconds)]
    if len(fitting) != 1:
        oddity = f"One column is not in seconds, and '{title}' states no unit"
        return UnitEvidence(oddity=oddity, is_decided=False)
    oddity = f"'{title}' states no unit; its values make sense in {fitting[0]} only"
    return UnitEvidence(PER_SECOND[fitting[0]], oddity)


def _is_usual(seconds: Times) -> bool:
    durations = durations_of(seconds)
    typical = _median(durations)
    gap = _median([later - earlier for earlier, later in pairwise(sorted(seconds["onset"]))])
    if any(value < 0 for value in durations):
        return False
    spaced = gap == 0 or typical / MOST_OVERLAPPING <= gap <= LONGEST_USUAL_GAP_S
    return spaced and USUAL_DURATION_S[0] <= typical <= USUAL_DURATION_S[1]
