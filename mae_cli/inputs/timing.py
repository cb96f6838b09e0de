"""A table of the times that people were to reproduce, and of those that they produced."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.messages import InputError, log, some
from mae_cli.inputs.tables.cells import SKIP, UnitEvidence
from mae_cli.inputs.tables.parsing import read_named
from mae_cli.inputs.tables.table import (
    Selection,
    Table,
    paired,
    position_of,
    stated_unit,
    unit_a_second,
    with_titles,
)

TIMES = ("target", "produced")
NAMES = (*TIMES, "subject", "condition", "session", "block", "trial", "event")
CURE = ". Name its columns in order, as in --columns subject,target,produced"
PERSON = re.compile(
    "n?(subject|subj|sub|sbj|participant|person|ppt?|ppn|observer|patient|vpn?|worker|animal)"
    "(id|nr|no|num|number|code|name|index|idx|n)?|[ps]id|prolificp?id"
)
VAGUE_PERSON = ("id", "name")  # these may as well name a row
ROWS_A_PERSON = 5
NO_RESPONSE = (b"null", b"none", b"missing", b"undefined", b"#n/a", b"-", b".", b"?", b"[]")
NO_RESPONSE_CODES = (-1, -9, -99, -999, -9999)
EARLIEST_S = -0.5  # a tap may run ahead of its beat by this much
DOUBTFUL_S = 100  # usual times of this length were probably given in ms
UNLIKE = 30  # times that differ by this factor are not of one unit, or are not times


@dataclass(frozen=True, eq=False)
class TimedEvents:
    """One entry a row. A series is one person's events in one condition."""

    name: str
    series: Ints
    trial: Ints
    target_s: Floats
    produced_s: Floats  # NaN for a missed response


def read_timing(
    path: Path, select: str | None, columns: str | None, time_unit: str | None
) -> TimedEvents:
    selection = Selection(select)
    table = read_named(path, TIMES, selection)
    table = with_titles(table.only(table.kept_by(selection)), columns, NAMES)
    table = table.only(table.kept_by(selection))  # a choice may use either title
    target, produced = (position_of(table, name, CURE) for name in TIMES)
    selection.check_used(table.name)
    if not table.size:
        raise InputError(f"{table.name}: holds no events")
    target_s = _seconds(table, target, _numbers(table, target, time_unit), time_unit)
    if (target_s < 0).any():
        raise table.error(int(np.argmax(target_s < 0)), "target should not be below 0")
    produced_s = _seconds(table, produced, _responses(table, produced, time_unit), time_unit)
    _check_responses(table, target_s, produced_s)
    series = _combined(table, ("condition",), _people(table, is_named=bool(columns)))
    trial = np.arange(table.size)
    if "trial" in table.names:
        trial = _combined(table, ("session", "block", "trial"), series)
    _check_events(table, trial)
    return TimedEvents(table.name, series, trial, target_s, produced_s)


def _numbers(table: Table, position: int, time_unit: str | None, optional: bool = False) -> Floats:
    in_ms = (time_unit or stated_unit(table, position)) == "ms"
    return table.numbers(position, optional, in_ms)


def _responses(table: Table, position: int, time_unit: str | None) -> Floats:
    """Experiments mark a missed response with a word, or with a number that no time could be."""
    cells = table.columns[position]
    is_word = np.isin(np.strings.lower(cells), NO_RESPONSE)
    table = table.with_column(position, np.where(is_word, b"", cells))
    values = _numbers(table, position, time_unit, optional=True)
    is_code = np.isin(values, NO_RESPONSE_CODES)
    if is_code.any():
        codes = some([f"{code:g}" for code in values[is_code]])
        log.warning(f"{table.name}: {is_code.sum()} time(s) of {codes} count as missed responses")
    return np.where(is_code, np.nan, values)


def _seconds(table: Table, position: int, values: Floats, time_unit: str | None) -> Floats:
    times_s = values / unit_a_second(table, position, time_unit, partial(_evidence, values))
    too_late = abs(times_s) > limits.SIMULATED_SECONDS
    if too_late.any():
        row = int(too_late.argmax())
        raise table.error(
            row,
            f"{table.title(position)} is {times_s[row]:g} s; the limit is "
            f"{limits.SIMULATED_SECONDS:,} s",
        )
    return times_s


def _usual(values: Floats) -> float:
    positive = values[values > 0]
    return float(np.quantile(positive, 0.5, method="lower")) if positive.size else 0.0


def _evidence(values: Floats) -> UnitEvidence:
    if _usual(values) < DOUBTFUL_S:
        return UnitEvidence()
    oddity = f"Read as seconds, a usual time is {_usual(values):g} s"
    return UnitEvidence(oddity=oddity, is_decided=False)


def _check_responses(table: Table, target_s: Floats, produced_s: Floats) -> None:
    shorter, longer = sorted([_usual(target_s), _usual(produced_s)])
    if 0 < UNLIKE * shorter < longer:
        raise InputError(
            f"{table.name}: a usual target is {_usual(target_s):g} s and a usual response "
            f"{_usual(produced_s):g} s, so their units seem to differ. Give each its own in "
            "--columns, as in target_s,produced_ms, and leave out --time-unit"
        )
    early = produced_s < EARLIEST_S
    if early.any():
        raise table.error(
            int(early.argmax()),
            "produced is below 0. Give times from the start of the reproduction, and leave a "
            "missed one empty",
        )
    odd = ((produced_s <= 0) & (target_s > 0)) | (produced_s > UNLIKE * target_s.max())
    if odd.any():
        log.warning(
            f"{table.name}, line {table.lines[odd.argmax()]}: {odd.sum()} response(s) such as "
            f"{produced_s[odd][0]:g} s are taken as times. If they mark a miss, leave them empty"
        )


def _people(table: Table, is_named: bool) -> Ints:
    """A number for each person. A table that seems to pool several is remarked on."""
    names = table.names
    grouping = [n for n in range(len(names)) if _may_group(table, n)]
    found = [n for n, name in enumerate(names) if PERSON.fullmatch(name)]
    found = found or [n for n in grouping if names[n] in VAGUE_PERSON]
    people = np.zeros(table.size, np.int64)
    for position in found:
        people = paired(people, _person_codes(table, position))
    if found and names[found[0]] != "subject":
        log.info(f"{table.name}: people are told apart by '{table.title(found[0])}'")
    unknown = [n for n in grouping if names[n] not in NAMES]
    if unknown and not found and not is_named:
        words = [name if name in NAMES else SKIP for name in names]
        words[unknown[0]] = "subject"
        log.warning(
            f"{table.name}: every row is taken as one person's. If '{table.title(unknown[0])}' "
            f"tells people apart, give --columns {','.join(words)}"
        )
    return people


def _may_group(table: Table, position: int) -> bool:
    return 1 < len(table.values(position)[0]) <= table.size / ROWS_A_PERSON


def _person_codes(table: Table, position: int) -> Ints:
    values = table.values(position)[0]
    folded = [value.casefold() for value in values]
    if twins := [value for value in values if folded.count(value.casefold()) > 1]:
        log.warning(
            f"{table.name}: names that differ only in capitals are taken as one person's: "
            f"{some(sorted(twins, key=str.casefold))}. If they are not, rename one"
        )
        cells = [cell.casefold().encode() for cell in table.cells(position)]
        table = table.with_column(position, np.array(cells))
    return table.codes(position, optional=True) + 1


def _combined(table: Table, names: tuple[str, ...], within: Ints) -> Ints:
    numbers = within
    for position in (n for n, name in enumerate(table.names) if name in names):
        numbers = paired(numbers, table.codes(position, optional=True) + 1)
    return numbers


def _check_events(table: Table, trial: Ints) -> None:
    if "event" not in table.names:
        return
    events = table.codes(table.names.index("event"))
    firsts = np.unique(trial * (events.max() + 1) + events, return_index=True)[1]
    if firsts.size < table.size:
        row = int(np.setdiff1d(np.arange(table.size), firsts)[0])
        raise table.error(
            row,
            "this trial has that event already. If trials are numbered afresh, add a column "
            "called subject, condition, session or block",
        )
