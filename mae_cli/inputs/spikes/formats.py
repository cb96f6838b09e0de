"""Spikes as other programs write them: NWB, Phy and Kilosort, NEST, and SONATA."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.files import read_as, require_file
from mae_cli._util.files import read_text as read_plain_text
from mae_cli._util.messages import InputError, import_extra
from mae_cli.inputs.spikes.recording import NO_CHANNEL
from mae_cli.inputs.spikes.session import NEEDS_TRIALS, Session
from mae_cli.inputs.tables.cells import PER_SECOND, unit_of
from mae_cli.inputs.tables.parsing import find_head, read_table
from mae_cli.inputs.tables.table import Header, Selection, Table, first_letters
from mae_cli.inputs.tables.text import Limit, glimpse, read_text

INVALID = "invalid_times"
TIMES, PARAMETERS = "spike_times.npy", "params.py"
CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")  # the second, before any curation
STATED_RATE = re.compile(
    r"^\s*sample_rate\s*=\s*([0-9][0-9_]*\.?[0-9]*(e\+?[0-9]+)?)", re.MULTILINE
)
OLDER_GROUPS = "cluster_groups.csv"  # Phy 1 kept its good, mua and noise here
CHANNEL_TITLE = "ch"
SONATA_SUFFIXES = (".h5", ".hdf5")
NEST_FILE = re.compile(r"(.+-[0-9]+)-[0-9]+(\.dat|\.gdf)")  # the recorder, and then the thread
NEST_OPENINGS = ("# NEST", "sender", "# sender")
DATED = re.compile(
    r"(?<![0-9])((19|20)[0-9]{2}-[01]?[0-9]-[0-3]?[0-9]|[0-9]{1,2}-(19|20)[0-9]{2})$"
)
NEST_2_SUFFIX, NEST_2_TITLES = ".gdf", ("sender", "time_ms")  # those files have no header


def read_nwb(path: Path, trials_name: str | None, needs_trials: bool) -> Session:
    pynwb = import_extra("pynwb", "nwb")
    with (
        read_as(path, "an NWB"),
        h5py.File(path, "r", locking=False) as raw,
        pynwb.NWBHDF5IO(file=raw, mode="r") as file,
    ):
        nwb = file.read()
        tables = dict(nwb.intervals or {})
        invalid = tables.pop(INVALID, None)
        trials = _nwb_trials(path, tables, trials_name) if needs_trials else None
        return _nwb_session(path, nwb.units, trials, invalid)


def _nwb_session(path: Path, units: Any, trials: Table | None, invalid: Any) -> Session:
    if units is None or not len(units) or "spike_times" not in units.colnames:
        raise InputError(f"{path}: has no units with spike times")
    _check_count(path, len(units["spike_times"].target.data))
    observed = None
    if "obs_intervals" in units.colnames:
        observed = [spans.reshape(-1, 2) for spans in _ragged(units["obs_intervals"])]
    spoiled = np.empty((0, 2))
    if invalid is not None:
        spoiled = np.column_stack([invalid["start_time"][:], invalid["stop_time"][:]])
    return Session.of_trains(
        str(path),
        _ragged(units["spike_times"]),
        unit_channel=_nwb_channels(units),
        units=_nwb_table(str(path), units, "unit"),
        trials=trials,
        observed=observed,
        invalid=spoiled,
    )


def _check_count(path: Path, spikes: int) -> None:
    if spikes > limits.SPIKES:
        raise InputError(f"{path}: more than {limits.SPIKES:,} spikes, the limit")


def _ragged(index: Any) -> list[Floats]:
    return np.split(np.asarray(index.target.data[:], float), np.asarray(index.data[:-1], np.int64))


def _nwb_trials(path: Path, tables: dict[str, Any], name: str | None) -> Table:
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
    return _nwb_table(f"{path}, table '{wanted}'", tables[wanted], "trial")


def _nwb_table(name: str, table: Any, row_is: str) -> Table:
    """The columns that have one plain value in each row."""
    columns = {row_is: table.id[:]}
    for title in table.colnames:
        data = table[title].data
        if not hasattr(table[title], "target") and len(getattr(data, "shape", (0,))) == 1:
            values = data[:]
            if len(values) and hasattr(values[0], "container_source"):  # links, as to electrodes
                values = [getattr(link, "name", link) for link in values]
            columns[title] = values
    return Table.of(name, columns)


def _nwb_channels(units: Any) -> Ints:
    """The first of each unit's electrodes."""
    channels = np.full(len(units), NO_CHANNEL)
    if "electrodes" in units.colnames:
        for n in range(len(units)):
            electrodes = np.ravel(units["electrodes"].get(n, index=True))
            channels[n] = electrodes[0] if electrodes.size else NO_CHANNEL
    return channels


def phy_folder(path: Path) -> Path | None:
    """The folder, given it or one of its main files."""
    folder = path.parent if path.name in (TIMES, PARAMETERS, *CLUSTERS) else path
    return folder if (folder / TIMES).is_file() else None


def read_phy(folder: Path, rate_hz: float | None) -> Session:
    clusters = next((folder / name for name in CLUSTERS if (folder / name).is_file()), None)
    if clusters is None:
        raise InputError(f"{folder}: has {TIMES}, but no {' or '.join(CLUSTERS)}")
    samples, cluster = _array(folder / TIMES), _array(clusters)
    if samples.size != cluster.size:
        raise InputError(f"{folder}: {TIMES} and {clusters.name} differ in length")
    ids, unit = np.unique(cluster, return_inverse=True)
    units = _cluster_table(folder, ids)
    titles = units.header.titles
    channel = np.full(ids.size, NO_CHANNEL)
    if CHANNEL_TITLE in titles:
        channel = units.codes(titles.index(CHANNEL_TITLE), optional=True)
    time_s = samples / (rate_hz or _stated_rate_hz(folder))
    return Session(str(folder), unit, time_s, channel, units=units)


def _array(path: Path) -> Ints:
    require_file(path)
    with read_as(path, "a NumPy"):
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    _check_count(path, values.size)
    if values.dtype.kind not in "iuf" or values.size != len(np.atleast_1d(values)):
        raise InputError(f"{path}: should hold one number for each spike")
    if values.dtype.kind == "f" and np.any(values % 1):
        raise InputError(f"{path}: should hold whole numbers; spike times are counted in samples")
    return np.ravel(values).astype(np.int64)


def _stated_rate_hz(folder: Path) -> float:
    """The sampling rate in params.py. That file is only searched, and never run."""
    path = folder / PARAMETERS
    found = path.is_file() and STATED_RATE.search(read_plain_text(path, limits.CONFIG_BYTES))
    if not found or not float(found[1]):
        raise InputError(f"{folder}: no {PARAMETERS} states its sample_rate; give it with --rate")
    return float(found[1])


def _cluster_table(folder: Path, ids: Ints) -> Table:
    """The columns of every `cluster_*.tsv`. A file of one column is newer than `cluster_info`."""
    columns: dict[str, object] = {"unit": ids, "cluster_id": ids}
    paths = sorted(folder.glob("cluster_*.tsv"), key=lambda file: file.name != "cluster_info.tsv")
    for path in [*folder.glob(OLDER_GROUPS), *paths]:
        text = read_text(path, Limit(limits.SEQUENCE_BYTES, 0, ""), None, Selection(None))
        table = read_table(text, find_head(text, lambda cells: cells[0].endswith("id")))
        listed_ids = table.numbers(0).tolist() if table.columns else []
        for position, title in list(enumerate(table.header.titles))[1:]:
            by_id = dict(zip(listed_ids, table.cells(position), strict=True))
            columns[title] = [by_id.get(number, "") for number in ids.tolist()]
    return Table.of(str(folder), columns)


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
    return replace(table, header=Header(list(NEST_2_TITLES)), columns=table.columns[:width])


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
    with read_as(path, "a SONATA"), h5py.File(path, "r", locking=False) as file:
        root = file["spikes"]
        groups = {"": root} if "timestamps" in root else dict(root)  # the older layout has one
        _check_count(path, sum(group["timestamps"].size for group in groups.values()))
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
    table = Table.of(str(path), {"population": populations, "unit": nodes, "node_id": nodes})
    return Session(str(path), unit, time_s, np.full(len(nodes), NO_CHANNEL), units=table)


def _per_second(timestamps: h5py.Dataset) -> float:
    stated = timestamps.attrs.get("units", "ms")
    unit = unit_of(stated.decode() if isinstance(stated, bytes) else str(stated))
    if unit is None:
        raise ValueError(f"its times are in {stated!r}")
    return PER_SECOND[unit]
