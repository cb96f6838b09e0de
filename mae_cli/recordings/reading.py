"""From a file to a recording."""

from functools import lru_cache
from pathlib import Path

from mae_cli.config.circuit import Recorded
from mae_cli.errors import InputError
from mae_cli.files import require_file
from mae_cli.recordings.nwb_units import read_nwb
from mae_cli.recordings.recording import Recording
from mae_cli.recordings.spike_table import is_spike_table, read_spike_table

NWB_SUFFIX = ".nwb"


def is_recording(path: Path) -> bool:
    return path.suffix.lower() in (NWB_SUFFIX, ".gz") or is_spike_table(path)


def read_spikes(path: Path, settings: Recorded) -> Recording:
    require_file(path)
    status = path.stat()
    version = (path.resolve(), status.st_mtime_ns, status.st_size)
    return _read(path, settings.trials_table, settings.cue_column, version)


@lru_cache(maxsize=2)  # a sweep or a notebook asks for one file again and again
def _read(path: Path, table: str | None, cue_column: str | None, version: object) -> Recording:
    if path.suffix.lower() == NWB_SUFFIX:
        return read_nwb(path, table, cue_column or "start_time")
    if table or cue_column:
        raise InputError(f"{path}: --trials-table and --cue-column are for NWB files only")
    return read_spike_table(path)
