"""The unit of each column of times."""

import math
import statistics
from functools import partial
from itertools import pairwise
from pathlib import Path

from mae_cli.inputs.events.layout import PLAIN, TIME_ROLES, Layout
from mae_cli.inputs.tables.cells import PER_SECOND
from mae_cli.inputs.tables.time_units import UnitEvidence, per_second

USUAL_DURATION_S = (0.002, 20)  # a typical event that is longer was probably timed in ms
LONGEST_USUAL_GAP_S = 300
MOST_OVERLAPPING = 100  # a typical event does not outlast this many later onsets
Times = dict[str, list[float]]  # by role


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
