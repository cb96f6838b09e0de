"""The unit of each column of times."""

import logging
import math
import statistics
from itertools import pairwise
from pathlib import Path

from mae_cli.errors import InputError
from mae_cli.sequences.tables.layout import PLAIN, TIME_ROLES, Layout
from mae_cli.tables.cells import PER_SECOND

USUAL_DURATION_S = (0.002, 20)  # a typical event that is longer was probably timed in ms
LONGEST_USUAL_GAP_S = 300
MOST_OVERLAPPING = 100  # a typical event does not outlast this many later onsets
Times = dict[str, list[float]]  # by role
log = logging.getLogger("mae")


def in_seconds(path: Path, layout: Layout, times: Times, time_unit: str | None) -> Times:
    """A column of clock times is in seconds. Any other has its heading's unit, or --time-unit."""
    clocks = [role for role in times if any(":" in c for c in layout.column(layout.columns[role]))]
    units = {role: layout.units[role] for role in times if role in layout.units}
    units |= dict.fromkeys(clocks, "s")
    unstated = [role for role in times if role not in units]
    if time_unit is not None:
        # If every heading states a unit, the option can only mean that they are wrong.
        corrected = unstated or [role for role in times if role not in clocks]
        return _scaled(times, units | dict.fromkeys(corrected, time_unit))
    if unstated and set(units.values()) - {"s"}:
        return _settled(path, layout, times, units, unstated[0])
    seconds = _scaled(times, units | dict.fromkeys(unstated, "s"))
    typical = _median(durations_of(seconds))
    if (
        layout.format == PLAIN
        and not clocks
        and set(units.values()) <= {"s"}
        and typical > USUAL_DURATION_S[1]
    ):
        raise InputError(
            f"{path}: the time unit is in doubt. Read as seconds, a typical event lasts "
            f"{typical:.4g} s, which looks like milliseconds. Give --time-unit ms, or s"
        )
    return seconds


def time_roles(layout: Layout) -> list[str]:
    """The onset, and the duration or else the end."""
    return [role for role in TIME_ROLES if role in layout.columns][:2]


def durations_of(times: Times) -> list[float]:
    if "duration" in times:
        return times["duration"]
    return [round(end - onset, 10) for onset, end in zip(times["onset"], times["end"], strict=True)]


def _scaled(times: Times, units: dict[str, str]) -> Times:
    return {role: [value / PER_SECOND[units[role]] for value in own] for role, own in times.items()}


def _median(values: list[float]) -> float:
    return statistics.median([value for value in values if 0 < value < math.inf] or [0])


def _settled(path: Path, layout: Layout, times: Times, units: dict[str, str], role: str) -> Times:
    """One column is not in seconds. The other's values must show its own unit."""
    title = layout.title(layout.columns[role])
    possible = [unit for unit in ("s", "ms") if _is_usual(_scaled(times, units | {role: unit}))]
    if len(possible) != 1:
        raise InputError(
            f"{path}: one column is not in seconds, and '{title}' states no unit. Give its "
            "unit with --time-unit ms, or s"
        )
    log.warning(
        f"{path}: '{title}' states no unit; its values make sense in {possible[0]} only. "
        "--time-unit sets it"
    )
    return _scaled(times, units | {role: possible[0]})


def _is_usual(seconds: Times) -> bool:
    durations = durations_of(seconds)
    typical = _median(durations)
    gap = _median([later - earlier for earlier, later in pairwise(sorted(seconds["onset"]))])
    if any(value < 0 for value in durations):
        return False
    spaced = gap == 0 or typical / MOST_OVERLAPPING <= gap <= LONGEST_USUAL_GAP_S
    return spaced and USUAL_DURATION_S[0] <= typical <= USUAL_DURATION_S[1]
