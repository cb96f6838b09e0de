"""A small table whose columns are known by their titles."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli.inputs.tables.cells import (
    PER_SECOND,
    SKIP,
    SKIPPED,
    UnitEvidence,
    heading,
    per_second,
    unit_of,
)
from mae_cli.inputs.tables.parsing import find_head, read_table
from mae_cli.inputs.tables.table import Header, Selection, Table
from mae_cli.inputs.tables.text import Limit, read_text, refuse_foreign

NO_TIME = re.compile("(beat|bar|measure|tick|frame|sample|step|quarter|crotchet)s?")


def read_named(
    path: Path, names: tuple[str, ...], selection: Selection, encoding: str | None = None
) -> Table:
    """Read a table whose header is the row that has one of `names`."""
    refuse_foreign(path)
    limit = Limit(limits.SEQUENCE_BYTES, limits.SHEET_ROWS, "rows")
    text = read_text(path, limit, encoding, selection)
    head = find_head(text, lambda cells: any(heading(cell)[0] in names for cell in cells))
    return read_table(text, head)


def with_titles(table: Table, columns: str | None, known: Collection[str]) -> Table:
    """The table under the titles that `--columns` gives. A column keeps its old title's unit."""
    if not columns:
        return table
    words, titles = [word.strip() for word in columns.split(",")], list(table.header.titles)
    if len(words) > len(titles):
        raise InputError(
            f"{table.name}: has {len(titles)} columns, but --columns names {len(words)}"
        )
    units = [stated_unit(table, position) or "" for position in range(len(titles))]
    for position, word in enumerate(words):
        if word.lower() not in SKIPPED and heading(word)[0] not in known:
            raise InputError(
                f"--columns: '{word}' is unknown; choose from {', '.join(known)} and {SKIP}"
            )
        titles[position] = "" if word.lower() in SKIPPED else word
    return replace(table, header=Header(titles, units, table.header.line), above=[])


def position_of(table: Table, name: str, cure: str = "") -> int:
    if table.names.count(name) != 1:
        titles = ", ".join(filter(None, table.header.titles)) or "no header"
        raise InputError(
            f"{table.name}: needs one column called {name}, and has {titles:.200}{cure}"
        )
    return table.names.index(name)


def stated_unit(table: Table, position: int) -> str | None:
    """A column's unit of time, or else whatever stands under its title, such as `beats`."""
    header = table.header
    under = [cells for line, cells in table.above if header.line and line > header.line]
    words = (row[position] for row in (header.units, *under) if position < len(row))
    word = next(filter(None, words), "").strip("()[]").lower()
    return header.unit(position) or unit_of(word) or word or None


def seconds(table: Table, position: int, optional: bool = True) -> Floats:
    """A title such as `time (ms)` gives the unit."""
    unit = table.header.unit(position)
    return table.numbers(position, optional, in_ms=unit == "ms") / PER_SECOND[unit or "s"]


def unit_a_second(
    table: Table, position: int, time_unit: str | None, evidence: Callable[[], UnitEvidence]
) -> float:
    """How many of a column's units make a second, by `--time-unit`, the table or its values."""
    if time_unit and time_unit not in PER_SECOND:
        raise InputError(f"--time-unit is '{time_unit}', but should be {', '.join(PER_SECOND)}")
    unit = time_unit or stated_unit(table, position)
    if unit and NO_TIME.fullmatch(unit):
        raise InputError(
            f"{table.name}: {table.title(position)} is in {unit}, whose length is not known. "
            "Convert it to seconds, or give --time-unit s if each lasts one"
        )
    return per_second(table.name, unit if unit in PER_SECOND else None, evidence)
