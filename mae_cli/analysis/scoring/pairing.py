"""Setting a study's runs against each other, so that like is compared with like."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from mae_cli.analysis.scoring.results_file import GridValues, RunScores, means_of


def _without(values: GridValues, positions: Sequence[int]) -> GridValues:
    return tuple(value for n, value in enumerate(values) if n not in positions)


def tied_to(place: int, runs: Iterable[RunScores]) -> list[int]:
    """The positions of the keys that change only when the one at `place` does, as in `points`."""
    first: dict[str, GridValues] = {}
    free = {place}
    for run in runs:
        seen = first.setdefault(run.values[place], run.values)
        free.update(n for n, value in enumerate(run.values) if value != seen[n])
    columns = enumerate(zip(*first.values(), strict=True))
    return [n for n, column in columns if n not in free and len(set(column)) > 1]


def differences(
    runs: list[RunScores], positions: list[int], baseline: str, names: GridValues
) -> Iterator[RunScores]:
    """Each run's scores, less those of its partner, which has `baseline` at the first position.

    Partners have one seed, and differ only at `positions`.
    """
    bases = {
        (_without(run.values, positions), run.seed): run.means
        for run in runs
        if run.values[positions[0]] == baseline
    }
    for run in runs:
        base = bases.get((_without(run.values, positions), run.seed))
        if run.values[positions[0]] != baseline and run.means and base:
            pairs = {name: (run.means[name], base[name]) for name in names}
            changes = {k: None if a is None or b is None else a - b for k, (a, b) in pairs.items()}
            yield run._replace(means=run.means | changes)


def in_every_row(
    runs: list[RunScores], averaged: list[int], compared: list[int]
) -> list[RunScores]:
    """The runs whose seed, and values at `compared`, every row of averages has."""

    def case(run: RunScores) -> GridValues:
        return (run.seed, *(run.values[n] for n in compared))

    rows: dict[GridValues, set[GridValues]] = defaultdict(set)
    for run in runs:
        rows[_without(run.values, averaged)].add(case(run))
    shared = set.intersection(*rows.values()) if rows else set()
    return [run for run in runs if case(run) in shared]


def averages(runs: list[RunScores], positions: list[int], file: int | None) -> Iterator[RunScores]:
    """Average each seed's runs over some keys. If `file` is given, that key stands for the seed."""
    groups: dict[tuple[GridValues, str], list[RunScores]] = defaultdict(list)
    for run in runs:
        replicate = run.seed if file is None else os.path.normpath(run.values[file])
        groups[_without(run.values, positions), replicate].append(run)
    for (kept, _), members in groups.items():
        means = [run.means for run in members if run.means]
        first = min(run.point for run in members)
        yield members[0]._replace(point=first, values=kept, means=means_of(means, means[0]))
