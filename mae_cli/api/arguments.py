"""Checks of what a caller passes, so that a slip raises InputError and names the argument."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from mae_cli._util.arrays import Ints
from mae_cli._util.messages import InputError, log
from mae_cli.analysis import traces
from mae_cli.config.document import NO_SETTINGS, CommandLine, Settings
from mae_cli.inputs.sequence import Event
from mae_cli.model.network import Network
from mae_cli.storage.run import Run

FileName = str | os.PathLike[str]
FIELDS = ("label", "onset", "duration", "intensity")
NEEDED = FIELDS[:3]


def checked_run(run: object) -> Run:
    if isinstance(run, Run):
        return run
    cure = "open it with mae.load" if isinstance(run, str | os.PathLike) else "mae.learn makes one"
    raise InputError(f"run should be a Run, not {type(run).__name__}; {cure}")


def checked_path(path: object, name: str = "path") -> Path:
    if isinstance(path, str | os.PathLike):
        return Path(path)
    raise InputError(f"{name} should be the name of a file, not {type(path).__name__}")


def checked_settings(settings: object, options: Settings = NO_SETTINGS) -> Settings:
    """Settings as plain values, with any named options laid over them."""
    settings = {} if settings is None else settings
    if isinstance(settings, Mapping) and all(isinstance(key, str) for key in settings):
        plain = {key: _plain(value) for key, value in {**settings, **options}.items()}
        return CommandLine(plain, settings.words) if isinstance(settings, CommandLine) else plain
    raise InputError("settings should map config keys to values, such as {'theta.peak': 2}")


def checked_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{name} is {value!r}, but should be {' or '.join(map(repr, choices))}")


def checked_numbers(name: str, values: Any, end: int) -> Ints:
    """One or more whole numbers below `end`."""
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise InputError(f"{name} is empty")
    for value in listed:
        if not isinstance(value, Integral) or not 0 <= int(value) < end:
            raise InputError(f"{name}: there is no number {value!r}; they are 0 to {end - 1}")
    return np.array(listed, np.int64)


def checked_cells(
    name: str, cells: Any, network: Network, variable: traces.Variable, column: int = 0
) -> Ints:
    """Cells that have a variable. None stands for the first that is wired."""
    if variable.of_gamma_cells:
        return checked_numbers(name, 0 if cells is None else cells, network.wiring.node_label.size)
    checked_numbers("column", column, network.config.s_cells.columns)
    if cells is None:
        cells = network.wiring.column(column)[2][:1]
    return checked_numbers(name, cells, traces.column_size(network))


def event_rows(source: Any) -> list[dict[str, Any]]:
    """A DataFrame, a dict of columns, or a list of events, dicts or tuples, as one dict a row."""
    if hasattr(source, "columns") and hasattr(source, "to_dict"):
        source = {name: list(source[name]) for name in source.columns}
    if isinstance(source, Mapping):
        source = _rows_of_columns(source)
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(
            f"source should be a file's name, a table or a list of events, not "
            f"{type(source).__name__}"
        )
    rows = [_row(item, number) for number, item in enumerate(source)]
    unused = sorted({str(name) for row in rows for name in row if name not in FIELDS})
    if unused:
        log.warning(f"events: only {', '.join(FIELDS)} are read, and not {', '.join(unused)}")
    return [{name: _plain(row[name]) for name in FIELDS if name in row} for row in rows]


def _rows_of_columns(columns: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    _require_fields(columns, "events")
    if not any(map(_is_column, columns.values())):
        return [dict(columns)]
    lengths = {len(values) for values in columns.values() if _is_column(values)}
    if len(lengths) > 1:
        raise InputError(f"events: the columns differ in length ({sorted(lengths)})")
    count = lengths.pop()
    filled = [v if _is_column(v) else [v] * count for v in columns.values()]
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*filled, strict=True)]


def _is_column(values: object) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str)


def _row(item: Any, number: int) -> dict[Any, Any]:
    place = f"events, row {number}"
    if isinstance(item, Event):
        row = asdict(item)
    elif hasattr(item, "_asdict"):
        row = item._asdict()
    elif isinstance(item, Mapping):
        row = dict(item)
    elif _is_column(item) and len(NEEDED) <= len(item) <= len(FIELDS):
        row = dict(zip(FIELDS, item, strict=False))
    else:
        raise InputError(f"{place}: {item!r:.60} is not (label, onset, duration[, intensity])")
    _require_fields(row, place)
    label = row["label"]
    if isinstance(label, Real) and not isinstance(label, Integral):
        if not np.isfinite(float(label)):
            raise InputError(f"{place}: the label is missing")
        if float(label).is_integer():  # a table of numbers holds pitch 60 as 60.0
            row["label"] = int(float(label))
    return row


def _require_fields(row: Mapping[Any, Any], place: str) -> None:
    missing = [name for name in NEEDED if name not in row]
    if missing:
        found = ", ".join(map(str, row)) or "nothing"
        raise InputError(f"{place}: needs {', '.join(missing)}, and has {found}")


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's, and paths as text."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
