"""A session from the units and intervals of an NWB file."""

import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.messages import InputError, import_extra
from mae_cli.inputs.spikes.recording import NO_CHANNEL
from mae_cli.inputs.spikes.session import NEEDS_TRIALS, Session
from mae_cli.inputs.tables.table import Table

INVALID = "invalid_times"


def read_nwb(path: Path, trials_name: str | None, needs_trials: bool) -> Session:
    pynwb = import_extra("pynwb", "nwb")
    try:
        # pynwb warns about parts of the file, such as stimuli, that are not read here.
        with (
            warnings.catch_warnings(action="ignore"),
            h5py.File(path, "r", locking=False) as raw,
            pynwb.NWBHDF5IO(file=raw, mode="r") as file,
        ):
            nwb = file.read()
            tables = dict(nwb.intervals or {})
            invalid = tables.pop(INVALID, None)
            trials = _trials(path, tables, trials_name) if needs_trials else None
            return _session(path, nwb.units, trials, invalid)
    except InputError:
        raise
    except Exception as error:  # pynwb and hdmf raise many kinds for a foreign or damaged file
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: not an NWB file that can be read ({cause})") from None


def _session(path: Path, units: Any, trials: Table | None, invalid: Any) -> Session:
    if units is None or not len(units) or "spike_times" not in units.colnames:
        raise InputError(f"{path}: has no units with spike times")
    if len(units["spike_times"].target.data) > limits.SPIKES:
        raise InputError(f"{path}: more than {limits.SPIKES:,} spikes, the limit")
    observed = None
    if "obs_intervals" in units.colnames:
        observed = [spans.reshape(-1, 2) for spans in _ragged(units["obs_intervals"])]
    spoiled = np.empty((0, 2))
    if invalid is not None:
        spoiled = np.column_stack([invalid["start_time"][:], invalid["stop_time"][:]])
    return Session.of_trains(
        str(path),
        _ragged(units["spike_times"]),
        unit_channel=_channels(units),
        units=_table(str(path), units, "unit"),
        trials=trials,
        observed=observed,
        invalid=spoiled,
    )


def _ragged(index: Any) -> list[Floats]:
    return np.split(np.asarray(index.target.data[:], float), np.asarray(index.data[:-1], np.int64))


def _trials(path: Path, tables: dict[str, Any], name: str | None) -> Table:
    # One row, as a table of epochs often has, is the whole session and no trial.
    usable = [title for title, table in tables.items() if len(table) > 1 or title == "trials"]
    if name is None and not usable:
        has = f"only {', '.join(tables)}, which spans it" if tables else "no intervals table"
        raise InputError(f"{path}: holds one session, with {has}. {NEEDS_TRIALS}")
    wanted = (name or (usable[0] if len(usable) == 1 else "trials")).removeprefix("intervals/")
    if wanted not in tables:
        raise InputError(
            f"{path}: has no intervals table called '{wanted}', and no file has that name. Name "
            f"the one that holds the trials with --trials-table: {', '.join(tables) or 'FILE'}"
        )
    return _table(f"{path}, table '{wanted}'", tables[wanted], "trial")


def _table(name: str, table: Any, row_is: str) -> Table:
    """The columns that have one plain value in each row."""
    columns = {row_is: table.id[:]}
    for title in table.colnames:
        data = table[title].data
        if not hasattr(table[title], "target") and len(getattr(data, "shape", (0,))) == 1:
            values = data[:]
            columns[title] = (
                [getattr(v, "name", v) for v in values] if _are_links(values) else values
            )
    return Table.of(name, columns)


def _are_links(values: Any) -> bool:
    """Whether a column holds links to objects, such as each unit's electrode group."""
    return len(values) > 0 and hasattr(values[0], "container_source")


def _channels(units: Any) -> Ints:
    """The first of each unit's electrodes."""
    channels = np.full(len(units), NO_CHANNEL)
    if "electrodes" in units.colnames:
        for n in range(len(units)):
            electrodes = np.ravel(units["electrodes"].get(n, index=True))
            channels[n] = electrodes[0] if electrodes.size else NO_CHANNEL
    return channels
