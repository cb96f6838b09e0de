"""When each row of a table of signals was sampled, in seconds."""

import re
from datetime import UTC, datetime
from functools import partial

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError, log
from mae_cli._util.shell import quoted
from mae_cli.config.protocol import Source
from mae_cli.inputs.tables.cells import (
    CLOCK_TIME,
    DATE_TIME,
    MISSING,
    PER_SECOND,
    UnitEvidence,
    is_number,
    per_second,
    value_of,
)
from mae_cli.inputs.tables.table import Selection, Table

DAY_S = 86_400
SINCE_1970_S = (3e8, 5e9)  # from 1979 to 2128, in whichever unit
EPOCH_UNITS = (1, 1e3, 1e6, 1e9)
LATEST_FIRST_S = 600.0  # a first time beyond this is by a wall clock
DOUBTFUL_STEP_S = 0.5  # samples this far apart were probably timed in ms
# So were these, at up to 10 kHz, if they also last long. Up to 50 kHz, they get a warning.
SLOW_STEP_S, QUICK_STEP_S, LONG_S = 0.099, 0.019, 100.0
RATE_AGREES = 0.05
PACKET_SLACK = 1.5  # packets, by which a shared time may be off the even ones
AFTERNOON = re.compile(r"\s*([AP])\.?M\b", re.IGNORECASE)


def is_clock(table: Table, position: int) -> bool:
    return any(":" in cell for cell in table.sample(position)[:20])


def column_times_s(table: Table, position: int, source: Source, stated_hz: float | None) -> Floats:
    """One time a row; NaN where the column has none. A wall clock counts from the first."""
    if is_clock(table, position):
        if source.time_unit:
            raise InputError(f"{table.name}: --time-unit is not for times of the form hh:mm:ss")
        times_s = _clock_times_s(table, position)
    else:
        unit = source.time_unit or table.header.unit(position)
        times_s = table.numbers(position, optional=True, in_ms=unit == "ms")
        if np.isfinite(times_s).any():
            times_s = times_s / per_second(table.name, unit, partial(_evidence, times_s, stated_hz))
    known = np.isfinite(times_s)
    if not known.any():
        return times_s
    times_s[known] = _rising(table.only(known), position, times_s[known], source)
    first_s = times_s[known][0]
    if first_s > LATEST_FIRST_S and source.start_s < first_s - LATEST_FIRST_S:
        log.info(f"{table.name}: times count from the first sample")
        return (times_s - first_s).round(6)  # a large time has no more decimals than that
    return times_s


def _evidence(times: Floats, stated_hz: float | None) -> UnitEvidence:
    known = times[np.isfinite(times)]
    for scale in EPOCH_UNITS:
        if SINCE_1970_S[0] < known[0] / scale < SINCE_1970_S[1]:
            return UnitEvidence(scale)
    steps = np.diff(known)
    if not np.any(steps > 0):
        return UnitEvidence()
    step = float(np.median(steps[steps > 0]) * np.mean(steps != 0))
    for scale in PER_SECOND.values():
        if stated_hz and abs(step / scale * stated_hz - 1) < RATE_AGREES:
            return UnitEvidence(scale)
    is_long = np.ptp(known) >= LONG_S
    if step >= DOUBTFUL_STEP_S or (is_long and step >= SLOW_STEP_S):
        oddity = f"Read as seconds, the samples are {step:g} s apart"
        return UnitEvidence(oddity=oddity, is_decided=False)
    if is_long and step >= QUICK_STEP_S:
        reading = f"are read as seconds: {1 / step:.3g} samples a second"
        return UnitEvidence(oddity=f"its times state no unit, and {reading}")
    return UnitEvidence()


def _clock_times_s(table: Table, position: int) -> Floats:
    cells = table.cells(position)
    times_s = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell.lower() not in MISSING:
            try:
                times_s[row] = _clock_time_s(cell)
            except ValueError:
                title = table.title(position)
                raise table.error(row, f"{title} is '{cell:.60}', which is not a time") from None
    known = np.isfinite(times_s)
    if np.all(times_s[known] < SINCE_1970_S[0]):  # times of day start again at midnight
        times_s[known] = np.unwrap(times_s[known], period=DAY_S)
    return times_s


def _clock_time_s(cell: str) -> float:
    """A date that is not ISO's may be in either order, so its time of day alone is taken."""
    if CLOCK_TIME.fullmatch(cell):
        return value_of(cell)
    dated = DATE_TIME.fullmatch(cell)
    if dated is None:
        raise ValueError(cell)
    half = AFTERNOON.match(cell, dated.end(2))
    if half is None and re.match("[0-9]{4}-", cell):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    seconds = value_of(dated[2])
    if half:
        seconds = seconds % (DAY_S / 2) + (DAY_S / 2 if half[1] in "pP" else 0)
    return DAY_S + seconds  # so that it counts as a wall clock's, even just after midnight


def _rising(table: Table, position: int, times_s: Floats, source: Source) -> Floats:
    steps = np.diff(times_s)
    for row in np.flatnonzero(steps < 0) + 1:
        before, after = table.only(np.isin(np.arange(table.size), [row - 1, row])).cells(position)
        advice = _choice_at(table, position, row, source) or "Sort the rows, or keep one recording"
        raise table.error(row, f"time goes from {before} to {after}, and must rise. {advice}")
    if steps.all():
        return times_s
    return _spread(table, position, times_s, source)


def _spread(table: Table, position: int, times_s: Floats, source: Source) -> Floats:
    """Samples that share a time, as those of one packet do, are spaced evenly."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > 0)
    twin = int(np.argmin(np.diff(times_s))) + 1
    if advice := _choice_at(table, position, twin, source, cycling=True):
        raise table.error(twin, f"several rows have one time, and are of different kinds. {advice}")
    inner = firsts[1:]  # the first packet may be a part of one
    if inner.size > 1:
        step_s = np.ptp(times_s[inner]) / np.ptp(inner)
        even_s = times_s[0] + step_s * np.arange(times_s.size)
        packet_s = np.median(np.diff(times_s[firsts]))
        if np.abs(even_s - times_s).max() <= PACKET_SLACK * packet_s:
            log.warning(
                f"{table.name}: some samples share a time, so all are spaced evenly, at "
                f"{1 / step_s:.4g} a second. --rate sets that"
            )
            return even_s
    raise table.error(
        twin, "two samples have one time. If the samples are evenly spaced, give their --rate in Hz"
    )


def _choice_at(
    table: Table, time: int, row: int, source: Source, cycling: bool = False
) -> str | None:
    """Advice to select by a column that changes at this row, and has only a few values."""
    for position, title in enumerate(table.header.titles):
        values, codes = table.values(position)
        few = len(values) <= table.size / 2 and codes[row] != codes[row - 1]
        if position == time or not title or not few:
            continue
        changes = int(np.count_nonzero(np.diff(codes)))
        if cycling:
            fits = np.array_equal(codes[len(values) :], codes[: -len(values)])
            is_text = not all(map(is_number, table.sample(position)))
            fits = fits or (is_text and changes > table.size / 2)
        else:
            fits = changes == len(values) - 1
        if fits:
            choice = Selection(source.select).with_choice(title, values[codes[0]])
            return f"Choose one, as with --select {quoted(choice)}"
    return None
