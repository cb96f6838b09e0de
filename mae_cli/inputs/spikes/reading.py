"""From a file, a folder or an object to a recording."""

import os
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from mae_cli._util import limits
from mae_cli._util.files import require_file
from mae_cli._util.messages import InputError, log
from mae_cli.config.circuit import Recorded
from mae_cli.config.uses import RECORDING_OPTIONS
from mae_cli.inputs.spikes import formats, spike_table
from mae_cli.inputs.spikes.formats import phy_folder, read_nwb, read_phy
from mae_cli.inputs.spikes.objects import spikes_in, trials_in
from mae_cli.inputs.spikes.recording import Recording
from mae_cli.inputs.spikes.session import Session, cut, read_trials_table
from mae_cli.inputs.spikes.spike_table import spikes_of
from mae_cli.inputs.tables.parsing import find_head, read_table
from mae_cli.inputs.tables.table import Selection, Table
from mae_cli.inputs.tables.text import Limit, glimpse, read_text, refuse_foreign

NWB_SUFFIX = ".nwb"
TABLE_FLAGS = {
    "columns": "--columns",
    "time_unit": "--time-unit",
    "encoding": "--encoding",
    "rate_hz": "--rate",
}


def is_recording(path: Path, columns: str | None = None, select: str | None = None) -> bool:
    """Whether a path holds spikes, and not a sequence. The options may tell."""
    if path.is_dir() or path.suffix.lower() in (NWB_SUFFIX, formats.NEST_2_SUFFIX):
        return True
    if phy_folder(path) or formats.has_sonata_spikes(path):
        return True
    if columns:
        roles = set(map(spike_table.role_of, columns.split(",")))
        return bool(roles & {"unit", "channel"})
    try:
        text = glimpse(path, Selection(select).take("sheet"))
        header = find_head(text, spike_table.is_of_spikes).header
    except InputError:
        return False
    return header is not None and spike_table.is_of_spikes(header.titles)


def read_spikes(path: Path, settings: Recorded) -> Recording:
    if not path.is_dir():
        require_file(path)
    reading = Recorded(**settings.model_dump(include=RECORDING_OPTIONS))
    return _read(path, reading, path.resolve(), files_version(path, settings))


def files_of(path: Path, settings: Recorded) -> list[Path]:
    folder, trials = phy_folder(path), _trials_file(settings)
    paths = sorted(folder.iterdir()) if folder else formats.nest_files(path) or [path]
    return [*paths, trials] if trials else paths


def files_version(path: Path, settings: Recorded) -> str:
    """A stamp that changes with any file of a recording. Hashing gigabytes would be too slow."""
    statuses = map(os.stat, files_of(path, settings))
    return " ".join(f"{status.st_size} {status.st_mtime_ns}" for status in statuses)


@lru_cache(maxsize=2)  # a sweep or a notebook asks for one file again and again
def _read(path: Path, settings: Recorded, _absolute: Path, _version: str) -> Recording:
    return recording_in(path, settings, str(path))


def _of_path(
    path: Path, trials: Table | None, settings: Recorded, selection: Selection
) -> Recording:
    spikes: Table | Session
    if path.suffix.lower() == NWB_SUFFIX:
        _refuse_table_flags(path, settings, "NWB files")
        spikes = read_nwb(path, settings.trials_table, needs_trials=trials is None)
    elif folder := phy_folder(path):
        _refuse_table_flags(path, settings.model_copy(update={"rate_hz": None}), "a Phy folder")
        spikes = read_phy(folder, settings.rate_hz)
    elif path.suffix.lower() in formats.SONATA_SUFFIXES:
        _refuse_table_flags(path, settings, "SONATA files")
        spikes = formats.read_sonata(path)
    else:
        spikes = formats.with_nest_titles(_spike_table(path, settings, selection), path)
    return _recording(spikes, trials, settings, selection)


def recording_in(given: Any, settings: Recorded, name: str) -> Recording:
    """Read a recording from spikes, or from a pair of spikes and trials. Either may be a file."""
    spikes, trials = given if _is_pair(given) else (given, None)
    if trials is not None and settings.trials_table:
        raise InputError(f"{name}: comes with its trials, so leave out clock.recorded.trials_table")
    is_nwb = isinstance(spikes, str | os.PathLike) and Path(spikes).suffix.lower() == NWB_SUFFIX
    if trials is None:
        trials = _trials_file(settings) if is_nwb else settings.trials_table
    selection = Selection(settings.select)
    table: Table | None
    if isinstance(trials, str | os.PathLike):
        table = read_trials_table(Path(trials), settings.encoding)
    else:
        table = None if trials is None else trials_in(trials)
    if isinstance(spikes, str | os.PathLike):
        return _of_path(Path(spikes), table, settings, selection)
    found = spikes_in(spikes, name)
    if isinstance(found, Session):
        _refuse_table_flags(name, settings, "objects that state their own units")
    return _recording(found, table, settings, selection)


def _is_pair(given: Any) -> bool:
    return isinstance(given, tuple) and len(given) == 2 and not hasattr(given[0], "t_stop")


def _recording(
    spikes: Table | Session, trials: Table | None, settings: Recorded, selection: Selection
) -> Recording:
    if isinstance(spikes, Session):
        return cut(spikes, trials, settings, selection)
    found = spikes_of(spikes, settings, selection, has_trials_table=trials is not None)
    return cut(found, trials, settings, selection) if isinstance(found, Session) else found


def _trials_file(settings: Recorded) -> Path | None:
    name = settings.trials_table
    return Path(name) if name and Path(name).is_file() else None


def _refuse_table_flags(name: object, settings: Recorded, kind: str) -> None:
    for key, flag in TABLE_FLAGS.items():
        of_trials = key == "encoding" and _trials_file(settings)
        if getattr(settings, key) and not of_trials:
            raise InputError(f"{name}: {flag} is for a table of spikes, and not for {kind}")


def _spike_table(path: Path, settings: Recorded, selection: Selection) -> Table:
    refuse_foreign(path)
    paths = formats.nest_files(path)
    if path.is_dir() and not paths:
        raise InputError(
            f"{path}: is a folder, but not Phy's or Kilosort's, with a spike_times.npy, nor one of "
            "NEST's output"
        )
    if sum(file.stat().st_size for file in paths) > limits.RECORDING_BYTES:
        raise InputError(
            f"{path}: more than {limits.RECORDING_BYTES // 2**20} MiB in all, the limit"
        )
    if len(paths) > 1:
        log.info(f"{path}: {len(paths)} files are read together, as the threads of a NEST recorder")
    tables = []
    for file in paths or [path]:
        limit = Limit(limits.RECORDING_BYTES, limits.SHEET_ROWS, "rows")
        text = read_text(file, limit, settings.encoding, selection)
        tables.append(read_table(text, find_head(text, spike_table.is_header)))
    return _stacked(str(path), [table for table in tables if table.size] or tables[:1])


def _stacked(name: str, tables: list[Table]) -> Table:
    if any(table.header != tables[0].header for table in tables):
        raise InputError(f"{name}: the files of its recorder differ in their columns")
    if len(tables) == 1:
        return tables[0]
    columns = [np.concatenate(parts) for parts in zip(*(t.columns for t in tables), strict=True)]
    lines = np.concatenate([table.lines for table in tables])
    return replace(tables[0], name=name, columns=columns, lines=lines)
