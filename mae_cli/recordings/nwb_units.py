"""A recording from the units and an intervals table of an NWB file."""

import logging
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mae_cli.arrays import Floats, Ints
from mae_cli.errors import InputError, import_extra
from mae_cli.recordings.recording import NO_CHANNEL, Recording

COVERED = 0.9  # the window is the longest that about this share of the trials cover
log = logging.getLogger("mae")


def read_nwb(path: Path, table: str | None, cue_column: str) -> Recording:
    pynwb = import_extra("pynwb", "nwb")
    try:
        # pynwb warns about parts of the file, such as stimuli, that are not read here.
        with (
            warnings.catch_warnings(action="ignore"),
            h5py.File(path, "r", locking=False) as raw,
            pynwb.NWBHDF5IO(file=raw, mode="r") as file,
        ):
            nwb = file.read()
            cues, first_s, last_s = _cues(path, _trials(path, nwb, table), cue_column)
            trains, channels = _units(path, nwb)
    except InputError:
        raise
    except Exception as error:  # pynwb and hdmf raise many kinds for a foreign or damaged file
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: not an NWB file that can be read ({cause})") from None
    units, trials, times = [], [], []
    for unit, train in enumerate(trains):
        firsts, ends = np.searchsorted(train, [cues + first_s, cues + last_s])
        for trial, (first, end) in enumerate(zip(firsts, ends, strict=True)):
            units.append(np.full(end - first, unit))
            trials.append(np.full(end - first, trial))
            times.append(train[first:end] - cues[trial])
    spikes = np.concatenate(units), np.concatenate(trials), np.concatenate(times)
    if not spikes[0].size:
        raise InputError(
            f"{path}: no spike falls within a trial. NWB wants both in seconds; if the spike "
            "times are samples or milliseconds, divide them"
        )
    sessions = np.zeros(len(trains), np.int64), channels, np.zeros(cues.size, np.int64)
    return Recording(str(path), *spikes, None, *sessions, first_s, last_s)


def _trials(path: Path, nwb: Any, name: str | None) -> Any:
    tables = dict(nwb.intervals or {})
    if not tables:
        raise InputError(f"{path}: has no intervals table, so its trials are unknown")
    if name is None and len(tables) == 1:
        return next(iter(tables.values()))
    wanted = (name or "trials").removeprefix("intervals/")
    if wanted not in tables:
        raise InputError(
            f"{path}: has no intervals table called '{wanted}'. Name the one that holds the "
            f"trials with --trials-table: {', '.join(tables)}"
        )
    return tables[wanted]


def _cues(path: Path, table: Any, column: str) -> tuple[Floats, float, float]:
    """The cues of the trials that cover the window, and the window's ends."""
    try:
        cues = np.asarray(table[column][:], float).reshape(len(table))
    except (KeyError, ValueError, TypeError):
        raise InputError(
            f"{path}: '{table.name}' has no column of times called '{column}'. Name the cue's "
            f"with --cue-column: {', '.join(table.colnames)}"
        ) from None
    starts, stops = (
        np.asarray(table[name][:], float) - cues for name in ("start_time", "stop_time")
    )
    timed = np.isfinite(starts) & np.isfinite(stops)
    if not timed.any():
        raise InputError(f"{path}: no trial of '{table.name}' has a time in '{column}'")
    first_s = float(np.quantile(starts[timed], COVERED, method="higher"))
    last_s = float(np.quantile(stops[timed], 1 - COVERED, method="lower"))
    kept = timed & (starts <= first_s) & (stops >= last_s)
    if not kept.all():
        log.info(
            f"{path}: {np.sum(~kept)} of {kept.size} trials are left out, as they lack a cue or "
            f"do not cover {first_s:.3g} to {last_s:.3g} s"
        )
    return cues[kept], first_s, last_s


def _units(path: Path, nwb: Any) -> tuple[list[Floats], Ints]:
    """Each unit's spike times, and the first of its electrodes."""
    units = nwb.units
    if units is None or not len(units) or "spike_times" not in units.colnames:
        raise InputError(f"{path}: has no units with spike times")
    trains = [np.sort(np.asarray(units["spike_times"][n], float)) for n in range(len(units))]
    channels = np.full(len(units), NO_CHANNEL)
    if "electrodes" in units.colnames:
        for n in range(len(units)):
            electrodes = np.ravel(units["electrodes"].get(n, index=True))
            channels[n] = electrodes[0] if electrodes.size else NO_CHANNEL
    return trains, channels
