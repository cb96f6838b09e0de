"""A session from the folder that Kilosort writes and Phy curates."""

import re
from pathlib import Path

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Ints
from mae_cli._util.files import read_text as read_plain_text
from mae_cli._util.files import require_file
from mae_cli._util.messages import InputError
from mae_cli.inputs.spikes.session import Session
from mae_cli.inputs.tables.parsing import find_head, read_table
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.table import Table
from mae_cli.inputs.tables.text import Limit, read_text

TIMES, PARAMETERS = "spike_times.npy", "params.py"
CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")  # the second, before any curation
STATED_RATE = re.compile(
    r"^\s*sample_rate\s*=\s*([0-9][0-9_]*\.?[0-9]*(e\+?[0-9]+)?)", re.MULTILINE
)
OLDER_GROUPS = "cluster_groups.csv"  # Phy 1 kept its good, mua and noise here
CHANNEL_TITLE = "ch"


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
    channel = np.full(ids.size, -1)
    if CHANNEL_TITLE in titles:
        channel = units.codes(titles.index(CHANNEL_TITLE), optional=True)
    time_s = samples / (rate_hz or _stated_rate_hz(folder))
    return Session(str(folder), unit, time_s, channel, units=units)


def _array(path: Path) -> Ints:
    require_file(path)
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{path}: not a NumPy array that can be read ({error})") from None
    if values.size > limits.SPIKES:
        raise InputError(f"{path}: more than {limits.SPIKES:,} spikes, the limit")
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
