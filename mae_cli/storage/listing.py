"""The runs in a folder. This reads one small dataset of each, and imports nothing slow."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

from mae_cli._util.messages import InputError, log
from mae_cli.config.document import dotted

SUMMARY = "record/summary"
FACTS = ("file", "id", "created", "kind")
MAIN_SCORES = ("f1", "r2")
Summary = dict[str, Any]  # the facts, any main score, and the `config`


def listed(
    folder: Path, where: Mapping[str, Any], summarise: Callable[[Path], Summary]
) -> dict[str, list[Any]]:
    """Columns for the runs, newest first. `summarise` reads a file that holds no summary."""
    if not folder.exists():
        raise InputError(f"{folder}: no such folder; name one that holds runs")
    runs: list[Summary] = []
    for path in _files_in(folder):
        try:
            runs.append((stored_summary(path) or summarise(path)) | {"file": str(path)})
        except InputError as error:
            log.warning(f"passing over {error}")
    for key, wanted in where.items():
        if runs and key not in MAIN_SCORES and all(_value(run, key) is KeyError for run in runs):
            raise InputError(f"--where {key}: no run here has that key; `mae config` lists them")
        runs = [run for run in runs if _is_same(_value(run, key), wanted)]
    runs.sort(key=lambda run: (run["created"], os.stat(run["file"]).st_mtime_ns), reverse=True)
    columns: dict[str, list[Any]] = {name: [run[name] for run in runs] for name in FACTS}
    for key in _differing([run["config"] for run in runs]):
        columns[key] = [None if (own := _value(run, key)) is KeyError else own for run in runs]
    scores = [name for name in MAIN_SCORES if any(name in run for run in runs)]
    return columns | {name: [run.get(name) for run in runs] for name in scores}


def _files_in(folder: Path) -> Iterator[Path]:
    if not folder.is_dir():
        yield folder
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if name.endswith((".h5", ".hdf5")))


def stored_summary(path: Path) -> Summary | None:
    if not path.is_file():
        return None
    with suppress(Exception):  # reading the whole file will say what is wrong with it
        with h5py.File(path, "r", locking=False) as file:
            summary = dict(json.loads(file[SUMMARY][()]))
        facts = {name: str(summary[name]) for name in FACTS[1:]}
        return summary | facts | {"config": dict(summary["config"])}
    return None


def _value(run: Summary, key: str) -> Any:
    """A fact, a score or a config's value; KeyError if the run has none."""
    value = run if key in (*FACTS, *MAIN_SCORES) else run["config"]
    for part in key.split("."):
        value = value.get(part, KeyError) if isinstance(value, dict) else KeyError
    return value


def _is_same(value: Any, wanted: Any) -> bool:
    """A typed value is text, so 0.10 must match 0.1."""
    if isinstance(value, bool | None):
        return str(value).lower() == str(wanted).lower()
    if isinstance(value, list) and isinstance(wanted, list | tuple):
        return len(value) == len(wanted) and all(map(_is_same, value, wanted))
    if isinstance(value, int | float):
        with suppress(ValueError, TypeError):
            return value == (int(wanted) if str(wanted).isdecimal() else float(wanted))
    return bool(value == wanted or value == str(wanted))


def _differing(configs: list[dict[str, Any]]) -> list[str]:
    """The keys that are not the same in all. Most sections are, so those are compared whole."""
    keys: dict[str, None] = {}
    for name in dict.fromkeys(name for config in configs for name in config):
        first = dotted({name: configs[0].get(name)})
        for config in configs:
            if config.get(name) != configs[0].get(name):
                other = dotted({name: config.get(name)})
                keys |= {key: None for key in first | other if first.get(key) != other.get(key)}
    return list(keys)
