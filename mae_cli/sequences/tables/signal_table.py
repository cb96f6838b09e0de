"""Continuous signals from a table: a column of times, and a channel in each other column."""

import logging
import math
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np

from mae_cli import limits
from mae_cli.arrays import Floats
from mae_cli.config.source import Source
from mae_cli.errors import InputError
from mae_cli.sequences.csv_text import unguarded
from mae_cli.sequences.signals import Signals
from mae_cli.sequences.tables.guessing import TITLE_LINES
from mae_cli.sequences.tables.layout import (
    MISSING,
    Layout,
    Row,
    heading,
    is_number,
    is_time,
    under_header,
    value_of,
)
from mae_cli.sequences.tables.times import PER_SECOND

TIME_NAMES = ("time", "t", "times", "timestamp", "seconds")
DOUBTFUL_STEP_S = 0.5  # samples this far apart were probably timed in ms
log = logging.getLogger("mae")


def header_index(rows: list[Row]) -> int | None:
    for index, (_, cells) in enumerate(rows[:TITLE_LINES]):
        if len(cells) > 1 and any(heading(cell)[0] in TIME_NAMES for cell in cells):
            return index
    return None


def signals_of(path: Path, rows: list[Row], source: Source) -> Signals:
    index = header_index(rows)
    if index is None:
        raise InputError(f"{path}: signals need a header with a column called time, and one more")
    line, header = rows[index]
    layout = under_header(rows, index)
    for number, cells in layout.rows:
        if any(cells[len(header) :]):
            raise InputError(f"{path}, line {number}: has {len(cells)} cells, not {len(header)}")
    time = next(n for n, cell in enumerate(header) if heading(cell)[0] in TIME_NAMES)
    positions = [n for n, cell in enumerate(header) if cell and n != time]
    channels = [unicodedata.normalize("NFC", unguarded(header[n])) for n in positions]
    if not channels or len(channels) > limits.LABELS:
        raise InputError(f"{path}, line {line}: needs from 1 to {limits.LABELS:,} named signals")
    name, count = Counter(channels).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path}, line {line}: {count} columns are called '{name}'")
    times_s = _times_s(path, layout, time, source) - source.start_s
    kept = (times_s >= 0) & (times_s <= (source.duration_s or math.inf))
    if times_s.size and times_s[0] < 0 and source.start_s == 0:
        raise InputError(f"{path}: begins before time 0; to keep it all, give --start={times_s[0]}")
    values = np.column_stack([_column(path, layout, n, optional=True) for n in positions])
    return _checked(path, Signals(tuple(channels), times_s[kept], values[kept]))


def _column(path: Path, layout: Layout, position: int, optional: bool) -> Floats:
    values, is_valid = [], is_number if optional else is_time
    for (line, _), cell in zip(layout.rows, layout.column(position), strict=True):
        if optional and cell.lower() in MISSING:
            values.append(math.nan)
        elif is_valid(cell) and abs(value := value_of(cell)) < limits.SIGNAL_VALUE:
            values.append(value)
        else:
            title = layout.title(position)
            raise InputError(f"{path}, line {line}: {title} is '{cell:.60}', not a finite number")
    return np.array(values)


def _times_s(path: Path, layout: Layout, position: int, source: Source) -> Floats:
    times = _column(path, layout, position, optional=False)
    for row in np.flatnonzero(np.diff(times) <= 0):
        raise InputError(
            f"{path}, line {layout.rows[row + 1][0]}: time goes from {times[row]:g} to "
            f"{times[row + 1]:g}, and must rise. Sort the rows, or keep one recording"
        )
    if any(":" in cell for cell in layout.column(position)):
        return times
    unit = source.time_unit or heading(layout.title(position))[1]
    if unit is None and times.size > 1 and np.median(np.diff(times)) >= DOUBTFUL_STEP_S:
        raise InputError(
            f"{path}: the time unit is in doubt. Read as seconds, the samples are "
            f"{np.median(np.diff(times)):g} s apart. Give --time-unit ms, or s"
        )
    return times / PER_SECOND[unit or "s"]


def _checked(path: Path, signals: Signals) -> Signals:
    for channel, name in enumerate(signals.channels):
        if np.isfinite(signals.values[:, channel]).sum() < 2:
            raise InputError(f"{path}: '{name}' has fewer than two values in the window")
    gaps = [
        (name, spans[0, 1], spans[1, 0])
        for channel, name in enumerate(signals.channels)
        if len(spans := signals.spans(channel)) > 1
    ]
    if gaps:
        name, start, end = gaps[0]
        log.warning(
            f"{path}: {len(gaps)} signal(s) have gaps, such as '{name}' from {start:g} to "
            f"{end:g} s. A gap is neither learned nor scored, and is replayed at the lowest value"
        )
    elif missing := int(np.isnan(signals.values).sum()):
        log.warning(f"{path}: {missing} value(s) are missing; short gaps are interpolated")
    return signals
