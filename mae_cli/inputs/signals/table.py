"""Signals from a table: which columns are times, which count the rows, and which are channels."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError, log, some
from mae_cli._util.shell import quoted
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.signals import preamble
from mae_cli.inputs.signals.channels import TIME_DECIMALS, Channel, check_size, chosen, reading_of
from mae_cli.inputs.signals.sample_times import EPOCH_UNITS, RATE_AGREES, column_times_s, is_clock
from mae_cli.inputs.tables.cells import (
    DATE_TIME,
    PER_SECOND,
    UNCALCULATED,
    heading,
    is_number,
    is_time,
    unit_of,
    value_of,
)
from mae_cli.inputs.tables.parsing import Head, find_head, is_setting, read_table
from mae_cli.inputs.tables.table import Header, Selection, Table
from mae_cli.inputs.tables.text import Limit, read_text

TIME_NAME = re.compile(r"(time|times|timestamps?|elapsed|date|clock)[0-9]*|t")
TIME_HINT = re.compile(r"time|elapsed", re.IGNORECASE)
FRAME_NAME = re.compile(
    r"(frame|sample)s?(index|idx|number|num|no|id|count|counter)?|scorer|coords"
)
COUNT_NAME = re.compile(r"subframe|index|idx|row|unnamed0|(packet|package)(counter|count|num)?|")
ODD_NUMBER = re.compile(r"[-−+(]?[0-9][0-9,.'’\s]*[%)]?")
OTHER_UNIT = re.compile(r"[(\[].*|[mµμuk]?[VNAgm]|")
CONFIDENCE = "likelihood"  # DeepLabCut's, of each position
SPANS_AGREE = 0.3  # two columns of times last equally long, to within this share
STEPS_AGREE = 0.2


@dataclass(frozen=True)
class SignalRoles:
    """Positions of columns."""

    times: list[int]
    frames: list[int]
    signals: list[int]


def read_signal_table(path: Path, source: Source) -> Reading:
    selection = Selection(source.select)
    limit = Limit(limits.SEQUENCE_BYTES, limits.SHEET_ROWS, "rows")
    text = read_text(path, limit, source.encoding, selection)
    text, stated_hz = preamble.one_section(text, selection)
    if not stated_hz:
        text, stated_hz = preamble.trc_as_table(text)
    head = find_head(text, _is_header)
    if head.header and not (source.channels or source.columns):
        check_size(path, 0, _surely_signals(head))
    table = read_table(text, head)
    if not table.size:
        raise InputError(f"{path}: holds no samples")
    titles = preamble.full_titles(table)
    stated_hz = stated_hz or preamble.stated_rate_hz(table.above)
    if described := preamble.sidecar(path):
        titles, stated_hz = _in_order(table, described.columns, "its sidecar"), described.rate_hz
    table = _titled(table, titles)
    table = table.only(table.kept_by(selection))
    selection.check_used(str(path))
    choosing = [position for position, _ in selection.among(titles)]
    if source.columns:
        table = _titled(table, _in_order(table, source.columns.split(","), "--columns"))
    roles = _roles(table, source, choosing, stated_hz)
    check_size(path, 0, len(roles.signals))
    channels = _channels(table, roles, source, stated_hz)
    if described and described.start_s is not None:
        channels = _beginning_at(path, channels, described.start_s, source)
    return reading_of(path, channels, source)


def _beginning_at(
    path: Path, channels: list[Channel], start_s: float, source: Source
) -> list[Channel]:
    """Physiology is usually recorded from before its run begins, which is time 0."""
    first_s = min((c.times_s[0] for c in channels if c.times_s.size), default=start_s)
    if first_s == start_s == 0:
        return channels
    last_s = max((c.times_s[-1] for c in channels if c.times_s.size), default=first_s)
    earliest_s = -np.inf
    if 0 < -start_s < last_s - first_s and source.start_s == 0:
        earliest_s = 0
        log.warning(
            f"{path}: by its sidecar's StartTime, it begins {-start_s:g} s before time 0, and that "
            f"part is left out. To keep it, give --start={start_s:g}"
        )
    moved = []
    for channel in channels:
        times_s = (channel.times_s - first_s + start_s).round(TIME_DECIMALS)
        kept = times_s >= earliest_s
        moved.append(Channel(channel.name, times_s[kept], channel.values[kept]))
    return moved


def _surely_signals(head: Head) -> int:
    """A count from the first row alone, so that a table that is too wide is refused unread."""
    titles = head.header.titles if head.header else []
    first = head.data[0][1] if head.data else []
    return sum(
        bool(title) and is_number(cell) and not (_may_count(title) or CONFIDENCE in title)
        for title, cell in zip(titles, first, strict=False)
    )


def _may_count(title: str) -> bool:
    name, unit = heading(title)
    timed = unit or TIME_HINT.search(title) or _is_time_title(title)
    return bool(timed or FRAME_NAME.fullmatch(name) or COUNT_NAME.fullmatch(name))


def _is_time_title(title: str) -> bool:
    name, unit = heading(title)
    is_unit = len(title) > 1 and unit_of(title)
    return bool(TIME_NAME.fullmatch(name) or (name == "x" and unit) or is_unit)


def _is_header(cells: list[str]) -> bool:
    named = (_is_time_title(cell) or FRAME_NAME.fullmatch(heading(cell)[0]) for cell in cells)
    are_titles = len(cells) > 1 and not is_setting(cells) and not all(map(_may_be_unit, cells))
    return are_titles and any(named)


def _may_be_unit(cell: str) -> bool:
    return bool(unit_of(cell) or OTHER_UNIT.fullmatch(cell))


def _titled(table: Table, titles: list[str]) -> Table:
    """The table under new titles. A column keeps the unit of time that its old title gave."""
    units = [table.header.unit(position) or "" for position in range(len(titles))]
    return replace(table, header=Header(titles, units))


def _in_order(table: Table, words: list[str], whose: str) -> list[str]:
    """Columns that are not named keep their titles."""
    return table.named_by(words, whose=whose) + table.header.titles[len(words) :]


def _roles(
    table: Table, source: Source, choosing: list[int], stated_hz: float | None
) -> SignalRoles:
    frames, signals, passed = [], [], []
    titles, times = table.header.titles, _times(table, source, stated_hz)
    for position, (title, name) in enumerate(zip(titles, table.names, strict=True)):
        if position in times:
            continue
        if FRAME_NAME.fullmatch(name) and (_counts(table, position) or name.startswith("frame")):
            frames.append(position)
        elif not title or position in choosing:
            continue
        elif _is_text(table, position) or (COUNT_NAME.fullmatch(name) and _counts(table, position)):
            passed.append(title)
        else:
            signals.append(position)
    if not any(titles):
        raise InputError(
            f"{table.name}: has no header, so its columns are in doubt. {_advice(table)}"
        )
    if source.channels:
        wanted = chosen(Path(table.name), [titles[n] for n in signals], source.channels)
        signals = [signals[n] for n in wanted]
    else:
        passed += [titles[n] for n in signals if titles[n].endswith(f" {CONFIDENCE}")]
        signals = [n for n in signals if titles[n] not in passed]
        if passed := [title for title in passed if heading(title)[0] != "subframe"]:
            log.warning(f"{table.name}: not taken as signals: {some(passed)}")
    # Of a date and a time of day, or a time and the same as text, the numbers are the better.
    times.sort(
        key=lambda n: (not is_number(next(iter(table.sample(n)), "")), not is_clock(table, n))
    )
    return SignalRoles(times, frames, signals)


def _times(table: Table, source: Source, stated_hz: float | None) -> list[int]:
    """The columns of times. One that only has a unit, as `RR (ms)` has, must agree with them."""
    titles = table.header.titles
    rising = [n for n in range(len(titles)) if _is_time(table, n)]
    if _steps_at(table, stated_hz, source):
        rising = sorted({0, *rising})
    named = [n for n in rising if _is_time_title(titles[n]) or TIME_HINT.search(titles[n])]
    if source.rate_hz:
        return [n for n in rising if n in named or n == 0]
    surest = [n for n in rising if _is_time_title(titles[n])] or rising[:1]
    spans_s = np.concatenate([[], *(_spans_s(table, n) for n in surest)])

    def agrees(position: int) -> bool:
        ratios = np.divide.outer(_spans_s(table, position), spans_s)
        return not spans_s.size or bool(np.any(abs(ratios - 1) < SPANS_AGREE))

    # A sensor's own clock may stop early, but unlike a rising `stance time` it ticks evenly.
    return [n for n in rising if n in surest or agrees(n) or (n in named and _ticks(table, n))]


def _ticks(table: Table, position: int) -> bool:
    steps = np.diff(_sampled(table, position))
    return not steps.size or bool(np.std(steps) <= STEPS_AGREE * np.mean(steps))


def _spans_s(table: Table, position: int) -> Floats:
    """How long a column of times lasts, in each unit that it may be in."""
    cells = [found[2] if (found := DATE_TIME.fullmatch(c)) else c for c in table.sample(position)]
    span = np.ptp([value_of(cell) for cell in cells if is_time(cell)] or [0])
    unit = "s" if is_clock(table, position) else table.header.unit(position)
    return span / np.array([PER_SECOND[unit]] if unit else EPOCH_UNITS) if span else np.empty(0)


def _sampled(table: Table, position: int) -> Floats:
    return np.array([value_of(cell) for cell in table.sample(position) if is_number(cell)])


def _is_time(table: Table, position: int) -> bool:
    """A title such as `stance time`, or `RR (ms)`, is a time's only if its values rise."""
    title = table.header.titles[position]
    is_t = heading(title)[0] == "t"  # which may be a temperature, unless it comes first
    if _is_time_title(title) and (position == 0 or not is_t):
        return True
    if not (is_t or TIME_HINT.search(title) or table.header.unit(position)):
        return False
    values = _sampled(table, position)
    rises = values.size > 1 and np.all(np.diff(values) >= 0) and np.ptp(values) > 0
    return bool(rises or is_clock(table, position))


def _steps_at(table: Table, stated_hz: float | None, source: Source) -> bool:
    """Whether an untitled first column goes up by the interval that the file states."""
    if table.header.titles[0] or not stated_hz or source.columns or table.size < 2:
        return False
    first, second = table.only(np.arange(table.size) < 2).cells(0)
    if not is_number(first) or not is_number(second):
        return False
    return abs((value_of(second) - value_of(first)) * stated_hz - 1) < RATE_AGREES


def _counts(table: Table, position: int) -> bool:
    values = _sampled(table, position)
    return bool(values.size and np.all(values % 1 == 0) and values.min() >= 0)


def _is_text(table: Table, position: int) -> bool:
    """A column of numbers that are written oddly is no text, and so gets an error."""
    cells = table.sample(position)
    numeric = sum(c == UNCALCULATED or is_number(c) or bool(ODD_NUMBER.fullmatch(c)) for c in cells)
    return numeric < len(cells) / 2


def _advice(table: Table) -> str:
    """The first column is offered as the time only if it rises evenly."""
    steps = np.diff(_sampled(table, 0))
    names = [title or f"signal{n}" for n, title in enumerate(table.header.titles)]
    if len(names) > 1 and steps.size and steps.min() > 0 and np.ptp(steps) <= np.median(steps):
        option = quoted(",".join(["time", *names[1:]]))
        return f"If the first column is the time, give --columns {option}"
    option = "" if any(table.header.titles) else f"--columns {','.join(names)} and "
    return f"If its rows are evenly spaced samples, give {option}their --rate in Hz"


def _channels(
    table: Table, roles: SignalRoles, source: Source, stated_hz: float | None
) -> list[Channel]:
    clocks = _clocks(table, roles, source, stated_hz)
    if all(np.isnan(times_s[0]) for times_s in clocks.values()):
        log.warning(f"{table.name}, line {table.lines[0]}: left out, as it has no time")
    channels = []
    for position in roles.signals:
        times_s = clocks[max((n for n in clocks if n < position), default=min(clocks))]
        values, timed = table.numbers(position, optional=True), np.isfinite(times_s)
        beyond = np.flatnonzero(abs(values) >= limits.SIGNAL_VALUE)
        if beyond.size:
            raise table.error(beyond[0], f"{table.title(position)} is too large")
        # Before the first time, a row may hold something else, such as the number of samples.
        untimed = np.flatnonzero(np.logical_or.accumulate(timed) & ~timed & np.isfinite(values))
        if untimed.size:
            raise table.error(untimed[0], f"{table.title(position)} has a value, but no time")
        channels.append(Channel(table.title(position), times_s[timed], values[timed]))
    return channels


def _clocks(
    table: Table, roles: SignalRoles, source: Source, stated_hz: float | None
) -> dict[int, Floats]:
    """Times by the column that gives them. They hold for the signals that follow it."""
    if source.rate_hz or not roles.times:
        return {0: _by_rate(table, roles, source, source.rate_hz or stated_hz)}
    first, *others = roles.times
    clocks = {first: column_times_s(table, first, source, stated_hz)}
    for position in others:  # a sensor with its own rate has its own column, like the first
        alike = table.header.unit(position) == table.header.unit(first)
        alike &= _stem(table, position) == _stem(table, first) and not is_clock(table, position)
        if alike and position > first and position - 1 not in roles.times:
            clocks[position] = column_times_s(table, position, source, stated_hz)
    _tell_of_times(table, others)
    return clocks


def _tell_of_times(table: Table, others: list[int]) -> None:
    if others:
        log.info(
            f"{table.name}: taken for further times, and not as signals: "
            f"{some([table.title(n) for n in others])}. --columns can give one another name"
        )


def _stem(table: Table, position: int) -> str:
    """What a time column's title has in common with its like: `time.1` and `emg_time` agree."""
    title = table.header.titles[position].lower()
    return next((word for word in ("stamp", "time") if word in title), title[:1])


def _by_rate(table: Table, roles: SignalRoles, source: Source, rate_hz: float | None) -> Floats:
    """Frame numbers that rise are followed, so that a dropped frame leaves a gap."""
    if rate_hz is None and roles.frames:
        raise InputError(
            f"{table.name}: has frame numbers, and no times. Give the frames a second with --rate"
        )
    if rate_hz is None:
        raise InputError(f"{table.name}: signals need a column called time. {_advice(table)}")
    if source.time_unit:
        raise InputError(f"{table.name}: --time-unit is for a column of times, and not for a rate")
    if roles.times:
        log.info(f"{table.name}: --rate takes the place of '{table.title(roles.times[0])}'")
        _tell_of_times(table, roles.times[1:])
    rows = np.arange(table.size, dtype=float)
    if roles.frames and not _is_text(table, roles.frames[0]):
        frames = table.numbers(roles.frames[0])
        if np.all(np.diff(frames) > 0):
            rows = frames - frames[0]
    return rows / rate_hz
