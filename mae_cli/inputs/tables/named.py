"""A small table whose columns are known by their titles."""

from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.arrays import Floats
from mae_cli._util.errors import InputError
from mae_cli.inputs.foreign import refuse_foreign
from mae_cli.inputs.tables.cells import PER_SECOND, heading
from mae_cli.inputs.tables.parsing import find_head, read_table
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.table import Table
from mae_cli.inputs.tables.text import Limit, read_text


def read_named(
    path: Path, names: tuple[str, ...], selection: Selection, encoding: str | None = None
) -> Table:
    """Read a table whose header is the row that has one of `names`."""
    refuse_foreign(path)
    limit = Limit(limits.SEQUENCE_BYTES, limits.SHEET_ROWS, "rows")
    text = read_text(path, limit, encoding, selection)
    head = find_head(text, lambda cells: any(heading(cell)[0] in names for cell in cells))
    return read_table(text, head)


def position_of(table: Table, name: str) -> int:
    if table.names.count(name) != 1:
        titles = ", ".join(filter(None, table.header.titles)) or "no header"
        raise InputError(f"{table.name}: needs one column called {name}, and has {titles:.200}")
    return table.names.index(name)


def seconds(table: Table, position: int, optional: bool = True) -> Floats:
    """A title such as `time (ms)` gives the unit."""
    unit = table.header.unit(position)
    return table.numbers(position, optional, in_ms=unit == "ms") / PER_SECOND[unit or "s"]
