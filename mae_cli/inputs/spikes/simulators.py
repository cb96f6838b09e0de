"""Spikes that a simulator wrote: SONATA's HDF5, and NEST's text, which has a file a thread."""

import re
from pathlib import Path

import h5py
import numpy as np

from mae_cli._util import limits
from mae_cli._util.errors import InputError
from mae_cli.inputs.spikes.recording import NO_CHANNEL
from mae_cli.inputs.spikes.session import Session
from mae_cli.inputs.tables.cells import PER_SECOND, unit_of
from mae_cli.inputs.tables.table import Table

SONATA_SUFFIXES = (".h5", ".hdf5")
NEST_FILE = re.compile(r"(.+-[0-9]+)-[0-9]+(\.dat|\.gdf)")  # the recorder, and then the thread
NEST_2_SUFFIX, NEST_2_TITLES = ".gdf", ("sender", "time_ms")  # those files have no header


def nest_files(path: Path) -> list[Path]:
    """All the files of one recorder, given its folder or any one of them. Else, none."""
    folder = path if path.is_dir() else path.parent
    if not path.is_dir() and not NEST_FILE.fullmatch(path.name):
        return []
    recorders: dict[tuple[str, str], list[Path]] = {}
    for file in sorted(folder.iterdir()):
        if found := NEST_FILE.fullmatch(file.name):
            recorders.setdefault((found[1], found[2]), []).append(file)
    wanted = [files for files in recorders.values() if path.is_dir() or path in files]
    if len(wanted) > 1:
        examples = ", ".join(files[0].name for files in wanted)
        raise InputError(f"{path}: holds the output of several recorders; name one of {examples}")
    return wanted[0] if wanted else []


def is_of_nest_2(path: Path) -> bool:
    return (nest_files(path) or [path])[0].suffix.lower() == NEST_2_SUFFIX


def has_sonata_spikes(path: Path) -> bool:
    if path.suffix.lower() not in SONATA_SUFFIXES:
        return False
    try:
        with h5py.File(path, "r", locking=False) as file:
            return "spikes" in file
    except OSError:
        return False


def read_sonata(path: Path) -> Session:
    """Read a SONATA file. Each population numbers its nodes afresh, and times are usually ms."""
    nodes: list[int] = []
    populations, units, times = [], [], []
    try:
        with h5py.File(path, "r", locking=False) as file:
            root = file["spikes"]
            groups = {"": root} if "timestamps" in root else dict(root)  # the older layout has one
            if sum(group["timestamps"].size for group in groups.values()) > limits.SPIKES:
                raise InputError(f"{path}: more than {limits.SPIKES:,} spikes, the limit")
            for name, group in groups.items():
                ids = group["node_ids" if "node_ids" in group else "gids"][()]
                if ids.shape != group["timestamps"].shape:
                    raise ValueError(f"the times and nodes of '{name}' differ in length")
                node_ids, unit = np.unique(ids, return_inverse=True)
                units.append(unit + len(nodes))
                times.append(group["timestamps"][()] / _per_second(group["timestamps"]))
                populations += [name] * node_ids.size
                nodes += node_ids.tolist()
            unit, time_s = np.concatenate(units), np.concatenate(times)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{path}: not a SONATA file of spikes that can be read ({error})"
        ) from None
    table = Table.of(str(path), {"population": populations, "unit": nodes, "node_id": nodes})
    return Session(str(path), unit, time_s, np.full(len(nodes), NO_CHANNEL), units=table)


def _per_second(timestamps: h5py.Dataset) -> float:
    stated = timestamps.attrs.get("units", "ms")
    unit = unit_of(stated.decode() if isinstance(stated, bytes) else str(stated))
    if unit is None:
        raise ValueError(f"its times are in {stated!r}")
    return PER_SECOND[unit]
