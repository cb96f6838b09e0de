"""A table of times and speeds, as a playback's tempo."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError, log
from mae_cli.config.protocol import Tempo, checked_tempo
from mae_cli.inputs.tables.cells import UnitEvidence
from mae_cli.inputs.tables.parsing import read_named
from mae_cli.inputs.tables.table import (
    Header,
    Selection,
    Table,
    position_of,
    stated_unit,
    unit_a_second,
    with_titles,
)

TIME, SPEED, BPM = "time", "speed", "bpm"
NAMES = (TIME, SPEED, BPM)
CURE = ". With `mae play`, name its columns in order, as in --columns time,speed or time,bpm"
SLOWEST_BPM = 20  # speeds that are never below this are probably beats a minute
DOUBTFUL_STEP_S = 500  # rows this far apart were probably timed in ms


def read_tempo(path: Path, columns: str | None = None, time_unit: str | None = None) -> Tempo:
    table = with_titles(read_named(path, (TIME, SPEED), Selection(None)), columns, NAMES)
    if table.header.titles == ["", ""]:
        table = replace(table, header=Header([TIME, SPEED]))
    if not columns:
        _refuse_beats_as_speeds(table)
    return tempo_of(table, time_unit)


def tempo_of(table: Table, time_unit: str | None = None) -> Tempo:
    position = position_of(table, TIME, CURE)
    times = table.numbers(position, in_ms=(time_unit or stated_unit(table, position)) == "ms")
    times_s = times / unit_a_second(table, position, time_unit, partial(_evidence, times))
    rows = list(zip(times_s.tolist(), _speeds(table).tolist(), strict=True))
    try:
        return checked_tempo(rows, lambda row: f"{table.line_word} {table.lines[row]}")
    except ValueError as error:
        raise InputError(f"{table.name}, {error}") from None


def _evidence(times: Floats) -> UnitEvidence:
    steps = np.diff(np.unique(times))
    if steps.size and np.median(steps) >= DOUBTFUL_STEP_S:
        oddity = f"Read as seconds, its rows are {np.median(steps):g} s apart"
        return UnitEvidence(oddity=oddity, is_decided=False)
    return UnitEvidence()


def _speeds(table: Table) -> Floats:
    """Beats a minute count from the first, since a network does not know its own."""
    name = BPM if BPM in table.names and SPEED not in table.names else SPEED
    position = position_of(table, name, CURE)
    values = table.numbers(position)
    if BPM not in (name, stated_unit(table, position)) or not values.any():
        return values
    first = abs(values[values != 0][0])
    log.warning(f"{table.name}: {first:g} beats a minute is taken as speed 1; --speed changes that")
    with np.errstate(over="ignore"):
        return np.asarray(values / first)


def _refuse_beats_as_speeds(table: Table) -> None:
    if table.names.count(SPEED) != 1:
        return
    position = table.names.index(SPEED)
    speeds = abs(table.numbers(position))
    if speeds.any() and speeds[speeds > 0].min() >= SLOWEST_BPM:
        if stated_unit(table, position) in (BPM, "x"):
            return
        raise InputError(
            f"{table.name}: its speeds are all {SLOWEST_BPM} or more, like beats a minute (BPM), "
            "but 1 is the speed as learned. If they are BPM, title the column bpm. If not, give "
            "`mae play` --columns time,speed"
        )
