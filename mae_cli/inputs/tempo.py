"""A table of times and speeds, as a playback's tempo."""

from dataclasses import replace
from pathlib import Path

from mae_cli._util.errors import InputError
from mae_cli.config.tempo import Tempo, checked_tempo
from mae_cli.inputs.tables.named import position_of, read_named, seconds
from mae_cli.inputs.tables.rows import Header
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.table import Table

NAMES = ("time", "speed")


def read_tempo(path: Path) -> Tempo:
    return tempo_of(read_named(path, NAMES, Selection(None)))


def tempo_of(table: Table) -> Tempo:
    if table.header.titles == ["", ""]:
        table = replace(table, header=Header(list(NAMES), []))
    time, speed = (position_of(table, name) for name in NAMES)
    rows = zip(
        seconds(table, time, optional=False).tolist(), table.numbers(speed).tolist(), strict=True
    )
    try:
        return checked_tempo(list(rows), lambda row: f"{table.line_word} {table.lines[row]}")
    except ValueError as error:
        raise InputError(f"{table.name}, {error}") from None
