"""Reading a study's results.csv, and the names of its columns."""

import csv
import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mae_cli._util.arrays import Array
from mae_cli._util.files import require_file
from mae_cli._util.messages import InputError
from mae_cli.analysis.scores import TITLES
from mae_cli.analysis.statistics import mean_of
from mae_cli.analysis.tables import ArrayTable
from mae_cli.config.document import dotted
from mae_cli.inputs.tables.csv_text import unguarded
from mae_cli.storage.ledger import LEDGER, open_ledger, run_name
from mae_cli.storage.record import published_name
from mae_cli.storage.run_file import read_run

RESULTS, SO_FAR, DESIGN = "results.csv", "results-so-far.csv", "design.json"
RECORDS = "record"  # the folder with one for each version of a study
INVALID = "invalid"  # the status of a point that cannot run
PLANNED = "# runs planned: "  # the first line of SO_FAR
NETWORK = "network"  # the column with the seed under which a run's network was learned
WARNINGS, FOUND_WEIGHT = "warnings", "found_weight"
OTHER_COLUMNS = ("point", "trial", "status", "file", "error", NETWORK, WARNINGS, FOUND_WEIGHT)
PLAY, DERIVED = "play.", "derived."  # these begin a key for playback only, and a derived value
GridValues = tuple[str, ...]
Means = dict[str, float | None]


def prefixes(controls: Sequence[str]) -> list[str]:
    """What the columns of a run's own scores begin with, and then those of each control."""
    return ["", *(f"{control}_" for control in controls)]


class RunScores(NamedTuple):
    point: int
    values: GridValues
    seed: str
    network: str
    means: Means | None  # over its trials; None if it failed


@dataclass(frozen=True)
class ResultsFile:
    keys: GridValues
    scores: GridValues
    runs: Callable[[GridValues], Iterator[RunScores]]  # with these scores; it can be called once
    derived: GridValues = ()
    planned: int | None = None  # runs, if the study is unfinished
    is_whole: bool = True


@contextmanager
def open_results(path: Path) -> Iterator[ResultsFile]:
    """Open a study's folder, or its table. A table that is still growing comes first."""
    if path.is_dir():
        growing = None
        with suppress(FileNotFoundError):  # it goes when the study ends, which may be right now
            if not _is_left_over(path):
                growing = _opened(path / SO_FAR)
        if growing:
            with growing:
                yield _results_in(path / SO_FAR, growing)
            return
        if (path / LEDGER).exists() and not (path / RESULTS).exists():
            yield _results_in_ledger(path)
            return
        path = path / RESULTS
    require_file(path)
    with _opened(path) as file:
        yield _results_in(path, file)


def _is_left_over(folder: Path) -> bool:
    """Whether the growing table could not be removed, although its study has ended."""
    whole = folder / RESULTS
    return whole.exists() and whole.stat().st_mtime_ns > (folder / SO_FAR).stat().st_mtime_ns


def _opened(path: Path) -> Any:
    return path.open(newline="", encoding="utf-8-sig", errors="replace")


def _results_in(path: Path, file: Any) -> ResultsFile:
    first = file.readline()
    is_whole = not first.startswith(PLANNED)
    # The last line of a table that is growing may be half written.
    table = csv.DictReader(chain([first], file) if is_whole else (x for x in file if x[-1] == "\n"))

    @contextmanager
    def located() -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, TypeError, csv.Error) as error:
            place = f"{path}, line {max(table.line_num, 1)}"
            raise InputError(f"{place}: not the results of `mae sweep` ({error})") from None

    with located():
        header = list(table.fieldnames or ())
        keys = tuple(header[header.index("point") + 1 : header.index("seed")])
        planned = None if is_whole else int(first.removeprefix(PLANNED))

    def runs(names: GridValues) -> Iterator[RunScores]:
        with located():
            for (point, seed), rows in groupby(table, lambda row: (row["point"], row["seed"])):
                trials = list(rows)
                values = tuple(unguarded(trials[0][key]) for key in keys)
                done = [row for row in trials if row["status"] == "ok"]
                means = means_of(done, names) if done else None
                run = RunScores(int(point), values, seed, trials[0].get(NETWORK, seed), means)
                # An invalid point's runs have no seeds to tell them apart, and a row each.
                yield from [run] * (len(trials) if trials[0]["status"] == INVALID else 1)

    rest = [name for name in header[header.index("seed") + 1 :] if name not in OTHER_COLUMNS]
    derived = tuple(name.removeprefix(DERIVED) for name in rest if name.startswith(DERIVED))
    scores = tuple(name for name in rest if not name.startswith(DERIVED))
    return ResultsFile(keys, scores, runs, derived, planned, is_whole)


def means_of(trials: list[dict[str, Any]], names: Iterable[str]) -> Means:
    """Each score's mean over some trials. One that is undefined, or too new, is left out."""
    return {
        name: mean_of(float(trial[name]) for trial in trials if trial.get(name) not in (None, ""))
        for name in names
    }


def _results_in_ledger(folder: Path) -> ResultsFile:
    """A sweep that mae 0.1 left unfinished has no table. Its run files tell the grid's values."""
    with tempfile.TemporaryDirectory() as scratch:
        for path in folder.glob(f"{LEDGER}*"):  # with its journal; opening may change both
            shutil.copy(path, scratch)
        with open_ledger(Path(scratch)) as ledger:
            entries = [entry for entry in ledger.entries() if entry.scores]
    examples = {entry.key.partition("-")[0]: folder / run_name(entry.key) for entry in entries}
    if all(path.exists() for path in examples.values()):
        configs = {
            own: dotted(read_run(path).config.model_dump()) for own, path in examples.items()
        }
    else:
        configs = {point: {"point": point} for point in examples}
    shown = {
        point: {k: str(v) for k, v in settings.items() if k != "seed"}
        for point, settings in configs.items()
    }
    first = next(iter(shown.values()), {})
    keys = tuple(key for key in first if any(own[key] != first[key] for own in shown.values()))

    def runs(names: GridValues) -> Iterator[RunScores]:
        for entry in entries:
            point, _, seed = entry.key.partition("-")
            values = tuple(shown[point][key] for key in keys)
            means = means_of(entry.scores, names)
            yield RunScores(list(shown).index(point), values, seed, seed, means)

    return ResultsFile(keys, tuple(TITLES), runs, is_whole=False)


def design_in(path: Path) -> dict[str, Any]:
    """The keys that a study `sampled`, its `samples` and its `points`. Empty if it does not say.

    The folder describes its newest study, so a table with other keys has no design.
    """
    with suppress(OSError, ValueError, TypeError, InputError):
        folder = path if path.is_dir() else path.parent
        design = dict(json.loads((folder / DESIGN).read_bytes()))
        keys = tuple(design.get("keys") or design.get("sampled", ()))
        with open_results(path) as results:
            if keys == (results.keys if "keys" in design else results.keys[: len(keys)]):
                return design
    return {}


def study_title(path: Path) -> str:
    """How a figure names the study, or the table, that it is drawn from."""
    if record := design_in(path).get("record"):
        return f"study {record} ({published_name(path if path.is_dir() else path.parent)})"
    return published_name(path)


def results_table(path: Path) -> ArrayTable:
    """A sweep's results.csv, with each column as whole numbers, numbers or text."""
    with _opened(path) as file:
        return table_of(list(csv.reader(file)))


def table_of(rows: Sequence[Sequence[Any]]) -> ArrayTable:
    """Rows under a header, as a table of columns."""
    texts = (["" if cell is None else str(cell) for cell in row] for row in rows)
    return {name: _column(name, cells) for name, *cells in zip(*texts, strict=True)}


def _column(name: str, cells: list[str]) -> Array:
    if name not in ("file", "error", WARNINGS):
        with suppress(ValueError):
            return np.array([int(cell) for cell in cells])
        with suppress(ValueError):
            return np.array([float(cell or "nan") for cell in cells])
    if set(cells) <= {"true", "false"}:
        return np.array(cells) == "true"
    return np.array([unguarded(cell) for cell in cells])
