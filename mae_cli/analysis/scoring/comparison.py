"""Scores side by side: a sweep's points, or several runs."""

import csv
import shutil
import tempfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import chain, groupby
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.errors import InputError
from mae_cli._util.files import require_file
from mae_cli.analysis.inside.tables import ArrayTable
from mae_cli.analysis.scoring.scores import SIGNAL_SCORES, TITLES, mean_score, score
from mae_cli.analysis.scoring.statistics import Estimate
from mae_cli.config.keys import dotted
from mae_cli.inputs.tables.csv_text import unguarded
from mae_cli.storage.ledger import LEDGER, open_ledger, run_name
from mae_cli.storage.run_file import read_run

RESULTS, SO_FAR = "results.csv", "results-so-far.csv"
PLANNED = "# runs planned: "  # the first line of SO_FAR
DEFAULT_SCORES = ("f1", "notes_present", "order_correlation", "intensity_spearman")
SIZE = "target_notes"  # read beside the scores, since one note is their least step
TOLERANCE = "tolerance_ms"  # and so is this, on which these depend:
AT_TOLERANCE = (
    "f1", "precision", "recall", "onset_error_ms", "duration_error", "intensity_spearman",
    "missed_notes", "extra_notes", "intrusions",
)  # fmt: skip
NETWORKS, PLAYBACKS, TRIALS = "networks", "playbacks of one network", "trials of one network"
NETWORK = "network"  # the column with the seed under which a run's network was learned
GridValues = tuple[str, ...]
Means = dict[str, float | None]


@dataclass(frozen=True)
class PointScores:
    values: GridValues
    n: int
    scores: dict[str, Estimate | None]
    tolerance_ms: float | None = None


@dataclass(frozen=True)
class Comparison:
    keys: GridValues
    scores: GridValues
    points: list[PointScores]
    runs_done: int | None = None  # of a sweep
    runs_planned: int | None = None  # None if that is unknown
    n_counts: str = NETWORKS  # what the intervals are over

    @property
    def tolerances_differ(self) -> bool:
        tolerances = {point.tolerance_ms for point in self.points} - {None}
        return len(tolerances) > 1 and any(name in AT_TOLERANCE for name in self.scores)

    def remarks(self) -> list[str]:
        """What a reader must know before setting the numbers side by side."""
        remarks = []
        if self.n_counts != NETWORKS:
            remarks.append(
                f"n counts {self.n_counts}, so the intervals leave out how networks differ."
            )
        if self.tolerances_differ:
            tolerances = sorted({point.tolerance_ms or 0 for point in self.points} - {0})
            each = " and ".join(f"{tolerance:g}" for tolerance in tolerances)
            remarks.append(
                f"A hit must begin within {each} ms in different rows, so their F1 cannot be "
                "compared. For one tolerance, give --score f1_100ms."
            )
        return remarks


def compare_sweep(path: Path, scores: list[str] | None) -> Comparison:
    """Failed runs are left out; `n` counts the rest. The trials of one run are averaged first."""
    return _by_default(lambda names: _compare_sweep(path, names), scores)


def _by_default(
    compare: Callable[[GridValues], Comparison], scores: list[str] | None
) -> Comparison:
    """Unless scores are named, runs that have none of notes show those of signals."""
    found = compare(_chosen(scores))
    if scores or not found.points or any(point.scores["f1"] for point in found.points):
        return found
    return compare(SIGNAL_SCORES[:2])


def _compare_sweep(path: Path, names: GridValues) -> Comparison:
    if not path.is_dir():
        require_file(path)
        return _compare_table(path, names)
    with suppress(FileNotFoundError):  # it is there while the sweep runs, and after it is stopped
        return _compare_table(path / SO_FAR, names)
    if (path / LEDGER).exists() and not (path / RESULTS).exists():
        return _compare_ledger(path, names)
    require_file(path / RESULTS)
    return _compare_table(path / RESULTS, names)


def _compare_table(path: Path, names: GridValues) -> Comparison:
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        first = file.readline()
        unfinished = first.startswith(PLANNED)
        # The last line of a table that is growing may be half written.
        lines = (
            (line for line in file if line.endswith("\n")) if unfinished else chain([first], file)
        )
        table = csv.DictReader(lines)
        order: dict[GridValues, int] = {}
        seeds_by_network: dict[str, set[str]] = defaultdict(set)
        try:
            header = list(table.fieldnames or ())
            keys = tuple(header[header.index("point") + 1 : header.index("seed")])
            found = _compare(keys, names, _runs(table, keys, names, order, seeds_by_network))
            done = sum(point.n for point in found.points)
            planned = int(first.removeprefix(PLANNED)) if unfinished else done
        except (ValueError, KeyError, TypeError, csv.Error) as error:
            place = f"{path}, line {max(table.line_num, 1)}"
            raise InputError(f"{place}: not the results of `mae sweep` ({error})") from None
    points = sorted(found.points, key=lambda point: order[point.values])
    stored = any(seeds != {network} for network, seeds in seeds_by_network.items())
    n_counts = PLAYBACKS if stored else NETWORKS
    return replace(found, points=points, runs_done=done, runs_planned=planned, n_counts=n_counts)


def _compare_ledger(folder: Path, names: GridValues) -> Comparison:
    """A sweep that mae 0.1 left unfinished has no table. Its run files tell the grid's values."""
    with tempfile.TemporaryDirectory() as scratch:
        for path in folder.glob(f"{LEDGER}*"):  # with its journal; opening may change both
            shutil.copy(path, scratch)
        with open_ledger(Path(scratch)) as ledger:
            entries = [entry for entry in ledger.entries() if entry.scores]
    examples = {entry.key.partition("-")[0]: folder / run_name(entry.key) for entry in entries}
    if all(path.exists() for path in examples.values()):
        configs = {
            point: dotted(read_run(path).config.model_dump()) for point, path in examples.items()
        }
    else:
        configs = {point: {"point": point} for point in examples}
    shown = {
        point: {k: str(v) for k, v in settings.items() if k != "seed"}
        for point, settings in configs.items()
    }
    first = next(iter(shown.values()), {})
    keys = tuple(
        key for key in first if any(settings[key] != first[key] for settings in shown.values())
    )
    rows = (
        (
            tuple(shown[entry.key.partition("-")[0]][key] for key in keys),
            _means(entry.scores, names),
        )
        for entry in entries
    )
    return replace(_compare(keys, names, rows), runs_done=len(entries))


def results_table(path: Path) -> ArrayTable:
    """A sweep's results.csv, with each column as whole numbers, numbers or text."""
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return {name: _column(name, cells) for name, *cells in zip(header, *rows, strict=True)}


def _column(name: str, cells: list[str]) -> NDArray[Any]:
    if name not in ("file", "error"):
        with suppress(ValueError):
            return np.array([int(cell) for cell in cells])
        with suppress(ValueError):
            return np.array([float(cell or "nan") for cell in cells])
    if set(cells) <= {"true", "false"}:
        return np.array(cells) == "true"
    return np.array([unguarded(cell) for cell in cells])


def _runs(
    rows: Iterable[dict[str, str]],
    keys: GridValues,
    names: GridValues,
    order: dict[GridValues, int],
    seeds_by_network: dict[str, set[str]],
) -> Iterator[tuple[GridValues, Means]]:
    """Each run's point and means. It fills in the points' `order`, and `seeds_by_network`."""
    for (point, seed), group in groupby(rows, lambda row: (row["point"], row["seed"])):
        trials = [row for row in group if row["status"] == "ok"]
        if trials:
            values = tuple(unguarded(trials[0][key]) for key in keys)
            order[values] = int(point)
            seeds_by_network[trials[0].get(NETWORK, seed)].add(seed)
            yield values, _means(trials, names)


def _means(trials: list[dict[str, Any]], names: GridValues) -> Means:
    """A score that is undefined, or is newer than the sweep, is left out."""
    means = {}
    for name in (*names, SIZE, TOLERANCE):
        column = [float(trial[name]) for trial in trials if trial.get(name) not in (None, "")]
        means[name] = fmean(column) if column else None
    return means


def compare_runs(paths: list[Path], scores: list[str] | None) -> Comparison:
    """Intervals are over each run's trials."""

    def trials(names: GridValues) -> Iterator[tuple[GridValues, Means]]:
        for path in dict.fromkeys(paths):
            if (run := read_run(path)).playback is None:
                raise InputError(f"{path}: a network that has not been played; leave it out")
            for trial in range(len(run.playback.trials)):
                yield (str(path),), _means([asdict(score(run, trial))], names)

    found = _by_default(lambda names: _compare(("run",), names, trials(names)), scores)
    return replace(found, n_counts=TRIALS)


def _chosen(scores: list[str] | None) -> GridValues:
    for name in scores or ():
        if name not in TITLES:
            raise InputError(f"--score {name}: no such score; choose from {', '.join(TITLES)}")
    return tuple(dict.fromkeys(scores or DEFAULT_SCORES))


def _compare(
    keys: GridValues, names: GridValues, rows: Iterable[tuple[GridValues, Means]]
) -> Comparison:
    counts: Counter[GridValues] = Counter()
    columns: dict[tuple[GridValues, str], array[float]] = defaultdict(lambda: array("d"))
    for values, scores in rows:
        counts[values] += 1
        for name, value in scores.items():
            columns[values, name].extend([] if value is None else [value])
    points = []
    for values, n in counts.items():
        notes = min(columns[values, SIZE], default=None)
        means = {name: mean_score(name, columns[values, name], notes) for name in names}
        points.append(PointScores(values, n, means, min(columns[values, TOLERANCE], default=None)))
    return Comparison(keys, names, points)
