"""Spikes that a simulator wrote: SONATA's HDF5, and NEST's text, which has a file a thread."""

import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli.inputs.spikes.recording import NO_CHANNEL
from mae_cli.inputs.spikes.session import Session
from mae_cli.inputs.tables.cells import PER_SECOND, unit_of
from mae_cli.inputs.tables.rows import Header
from mae_cli.inputs.tables.table import Table, first_letters
from mae_cli.inputs.tables.text import glimpse

SONATA_SUFFIXES = (".h5", ".hdf5")
NEST_FILE = re.compile(r"(.+-[0-9]+)-[0-9]+(\.dat|\.gdf)")  # the recorder, and then the thread
NEST_OPENINGS = ("# NEST", "sender", "# sender")
DATED = re.compile(
    r"(?<![0-9])((19|20)[0-9]{2}-[01]?[0-9]-[0-3]?[0-9]|[0-9]{1,2}-(19|20)[0-9]{2})$"
)
NEST_2_SUFFIX, NEST_2_TITLES = ".gdf", ("sender", "time_ms")  # those files have no header


def nest_files(path: Path) -> list[Path]:
    """All the files of one recorder, given its folder or any one of them. Else, none."""
    folder = path if path.is_dir() else path.parent
    if not path.is_dir() and not NEST_FILE.fullmatch(path.name):
        return []
    recorders: dict[tuple[str, str], list[Path]] = {}
    for file in sorted(folder.iterdir()):
        if (found := NEST_FILE.fullmatch(file.name)) and _may_be_nests(file):
            recorders.setdefault((found[1], found[2]), []).append(file)
    wanted = [files for files in recorders.values() if path.is_dir() or path in files]
    if len(wanted) > 1:
        examples = ", ".join(files[0].name for files in wanted)
        raise InputError(f"{path}: holds the output of several recorders; name one of {examples}")
    return wanted[0] if wanted else []


def _may_be_nests(file: Path) -> bool:
    """A name such as `rat3-2023-05-11.dat` fits NEST's pattern too, so the contents must."""
    opening = glimpse(file).text.lstrip()
    if opening.startswith(NEST_OPENINGS):
        return True
    has_no_header = not opening or opening[0].isdigit()
    return has_no_header and not DATED.search(file.stem)


def with_nest_titles(table: Table, path: Path) -> Table:
    """NEST 2 writes no header, and ends each row with a tab."""
    width = len(NEST_2_TITLES)
    is_bare = not any(table.header.titles) and len(table.columns) >= width
    is_nests = (nest_files(path) or [path])[0].suffix.lower() == NEST_2_SUFFIX
    if not (is_bare and is_nests) or any(first_letters(c).any() for c in table.columns[width:]):
        return table
    return replace(table, header=Header(list(NEST_2_TITLES), []), columns=table.columns[:width])


def unit_by_format(table: Table) -> str | None:
    """SONATA's CSV names no unit, since its times are always ms."""
    titles = set(table.header.titles) - {"", "population"}
    return "ms" if titles == {"timestamps", "node_ids"} else None


def step_offsets_s(table: Table) -> Floats | float:
    """Under NEST's `time_in_steps`, each spike came this long before the end of its step."""
    titles = table.header.titles
    if "time_step" in titles and "time_offset" in titles:
        return table.numbers(titles.index("time_offset")) / PER_SECOND["ms"]
    return 0.0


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
