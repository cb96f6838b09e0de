"""Scores side by side: a sweep's points, or several runs."""

import csv
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli.analysis.scores import TITLES, score
from mae_cli.analysis.statistics import Estimate, estimate
from mae_cli.analysis.tables import Table
from mae_cli.errors import InputError
from mae_cli.files import require_file
from mae_cli.sequences.csv_text import unguarded
from mae_cli.storage.run_file import read_run

RESULTS = "results.csv"
DEFAULT_SCORES = ("f1", "notes_present", "order_correlation", "intensity_spearman")
Values = tuple[str, ...]


@dataclass(frozen=True)
class Point:
    values: Values
    n: int
    scores: dict[str, Estimate | None]


@dataclass(frozen=True)
class Comparison:
    keys: Values
    scores: Values
    points: list[Point]


def compare_sweep(path: Path, scores: list[str] | None) -> Comparison:
    """Failed runs are left out; `n` counts the rest. The trials of one run are averaged first."""
    path, names = path / RESULTS if path.is_dir() else path, _chosen(scores)
    require_file(path)
    with path.open(newline="", encoding="utf-8-sig") as file:
        table = csv.DictReader(file)
        try:
            header = list(table.fieldnames or ())
            keys = tuple(header[header.index("point") + 1 : header.index("seed")])
            return _compare(keys, names, _runs(table, keys, names))
        except (ValueError, KeyError, TypeError, csv.Error) as error:
            place = f"{path}, line {max(table.line_num, 1)}"
            raise InputError(f"{place}: not the results of `mae sweep` ({error})") from None


def results_table(path: Path) -> Table:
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
    rows: Iterable[dict[str, str]], keys: Values, names: Values
) -> Iterator[tuple[Values, list[Any]]]:
    for _, group in groupby(rows, lambda row: (row["point"], row["seed"])):
        trials = [row for row in group if row["status"] == "ok"]
        if trials:
            columns = ([float(row[name]) for row in trials if row[name]] for name in names)
            means = [fmean(column) if column else None for column in columns]
            yield tuple(unguarded(trials[0][key]) for key in keys), means


def compare_runs(paths: list[Path], scores: list[str] | None) -> Comparison:
    """Intervals are over each run's trials."""
    names = _chosen(scores)

    def trials() -> Iterator[tuple[Values, list[Any]]]:
        for path in dict.fromkeys(paths):
            if (run := read_run(path)).playback is None:
                raise InputError(f"{path}: a network that has not been played; leave it out")
            for trial in range(len(run.playback.trials)):
                result = score(run.playback, run.target, trial)
                yield (str(path),), [getattr(result, name) for name in names]

    return _compare(("run",), names, trials())


def _chosen(scores: list[str] | None) -> Values:
    for name in scores or ():
        if name not in TITLES:
            raise InputError(f"--score {name}: no such score; choose from {', '.join(TITLES)}")
    return tuple(dict.fromkeys(scores or DEFAULT_SCORES))


def _compare(keys: Values, names: Values, rows: Iterable[tuple[Values, list[Any]]]) -> Comparison:
    counts: Counter[Values] = Counter()
    columns: dict[tuple[Values, str], array[float]] = defaultdict(lambda: array("d"))
    for values, scores in rows:
        counts[values] += 1
        for name, value in zip(names, scores, strict=True):
            columns[values, name].extend([] if value is None else [value])
    points = [
        Point(values, n, {name: estimate(columns[values, name]) for name in names})
        for values, n in counts.items()
    ]
    return Comparison(keys, names, points)
