"""Scores side by side: a study's points, or several runs."""

import difflib
import os
import sys
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mae_cli._util.messages import InputError, some
from mae_cli.analysis.added_scores import added_scores
from mae_cli.analysis.results_file import (
    GridValues,
    Means,
    ResultsFile,
    RunScores,
    design_in,
    means_of,
    open_results,
)
from mae_cli.analysis.scores import (
    COLLAPSED,
    SIGNAL_SCORES,
    TITLES,
    mean_score,
    one_hit,
    score,
    survives_jitter,
)
from mae_cli.analysis.statistics import Estimate, mean_of
from mae_cli.config import components
from mae_cli.storage.run_file import read_run

DEFAULT_SCORES = ("f1", "notes_present", "order_correlation", "intensity_spearman")
# These are read beside the scores: one note is a score's least step, and some need a tolerance.
SIZE, TOLERANCE = "target_notes", "tolerance_ms"
OF_JITTER = (
    "jitter_f1",
    "jitter_r2",
    "jitter_notes_present",
    "jitter_gamma_spikes",
    "gamma_spikes",
)
OF_REPLAY = ("f1", "r2", "notes_present")
BESIDE = (SIZE, TOLERANCE, *OF_JITTER, *OF_REPLAY)
AT_TOLERANCE = (
    "f1", "precision", "recall", "onset_error_ms", "duration_error", "intensity_spearman",
    "missed_notes", "extra_notes", "intrusions",
)  # fmt: skip
NETWORKS, PLAYBACKS, TRIALS = "networks", "playbacks of one network", "trials of one network"
FILE, TUNES = "sequence.file", "the sequences, each with one network"
SHOWN_DIGITS = 4  # significant ones, of a key's value


@dataclass(frozen=True)
class PointScores:
    values: GridValues
    n: int
    scores: dict[str, Estimate | None]
    tolerance_ms: float | None = None
    survives_jitter: bool | None = None  # None if that control was not run
    has_replay: bool = True  # for jitter to collapse


@dataclass(frozen=True)
class Comparison:
    keys: GridValues
    scores: GridValues
    points: list[PointScores]
    runs_done: int | None = None  # of a sweep
    runs_planned: int | None = None  # None if that is unknown
    n_counts: str = NETWORKS  # what the intervals are over
    over: GridValues = ()  # keys that were averaged over
    baseline: str | None = None  # KEY=VALUE, if the scores are differences from that
    derived: GridValues = ()  # keys that vary by following the others
    sampled: GridValues = ()  # keys whose values lie on no grid
    on_log_scale: GridValues = ()
    runs_failed: int = 0
    runs_repeated: int = 0  # that have the values and the seed of another
    runs_unpaired: int = 0  # that have no partner at the baseline
    runs_unshared: int = 0  # that some row of averages has no match for
    tied: GridValues = ()  # keys that change with the baseline's

    @property
    def tolerances_differ(self) -> bool:
        tolerances = {point.tolerance_ms for point in self.points} - {None}
        return len(tolerances) > 1 and any(name in AT_TOLERANCE for name in self.scores)

    def remarks(self) -> list[str]:
        """What a reader must know before setting the numbers side by side."""
        remarks = []
        if self.baseline:
            remarks.append(f"Scores are differences from {self.baseline}, paired by seed.")
        if self.tied:
            remarks.append(f"It differs from the other points in {some(self.tied)} as well.")
        if self.n_counts == TUNES:
            remarks.append(f"There is one seed, so n counts {TUNES}.")
        elif self.over:
            remarks.append(f"Each seed's scores are first averaged over {' and '.join(self.over)}.")
        if self.derived:
            remarks.append(f"These derived values also vary: {some(self.derived)}.")
        left_out = {
            "failed or were invalid": self.runs_failed,
            "repeat the values and the seed of another": self.runs_repeated,
            "have no partner at the baseline": self.runs_unpaired,
            "have no match in some other row of averages": self.runs_unshared,
        }
        remarks += [f"{n:,} run(s) {why}, and are left out." for why, n in left_out.items() if n]
        if self.n_counts not in (NETWORKS, TUNES):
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

    def rows(self) -> list[list[Any]]:
        """The numbers that a figure shows, under a header: each mean, and its interval's ends."""
        titles = [name + end for name in self.scores for end in ("", "_low", "_high")]
        rows: list[list[Any]] = [[*self.keys, "n", *titles, "survives_jitter"]]
        for point in self.points:
            rows.append([*point.values, point.n])
            for found in point.scores.values():
                bounds = [found.low, found.high] if found and found.n > 1 else [None, None]
                rows[-1] += [found and found.mean, *bounds]
            survives = point.survives_jitter
            rows[-1].append("" if survives is None else str(survives).lower())
        return rows


def compare_sweep(
    path: Path, scores: list[str] | None, over: Sequence[str] = (), baseline: str | None = None
) -> Comparison:
    """Failed runs are left out; `n` counts the rest. The trials of one run are averaged first."""

    def compare(names: GridValues) -> Comparison:
        with open_results(path) as results:
            return _compare_results(results, names, tuple(dict.fromkeys(over)), baseline, sampled)

    design = design_in(path)
    sampled, on_log_scale = (tuple(design.get(name, ())) for name in ("sampled", "log"))
    return replace(_by_default(compare, scores), on_log_scale=on_log_scale)


def compare_runs(paths: list[Path], scores: list[str] | None) -> Comparison:
    """Set some played runs side by side. Intervals are over each one's trials."""

    def trials(names: GridValues) -> Iterator[RunScores]:
        for number, path in enumerate(dict.fromkeys(paths)):
            if (run := read_run(path)).playback is None:
                raise InputError(f"{path}: a network that has not been played; leave it out")
            for trial in range(run.trials):
                found = vars(score(run, trial)) | added_scores(run, trial)
                yield RunScores(number, (str(path),), str(trial), "", means_of([found], names))

    results = ResultsFile(("run",), tuple(components.added_scores), trials)
    found = _by_default(lambda names: _compare_results(results, names, (), None), scores)
    return replace(found, n_counts=TRIALS, runs_done=None, runs_planned=None)


def _by_default(
    compare: Callable[[GridValues], Comparison], scores: list[str] | None
) -> Comparison:
    """Compare by the named scores, or else by the usual ones for notes or for signals."""
    found = compare(tuple(dict.fromkeys(scores or DEFAULT_SCORES)))
    if scores or not found.points or any(point.scores["f1"] for point in found.points):
        return found
    return compare(SIGNAL_SCORES[:2])


def check_score_name(option: str, name: str, known: Sequence[str]) -> None:
    if name not in (*TITLES, *known):
        others = [other for other in known if other.partition("_")[2] not in TITLES]
        listed = ", ".join(dict.fromkeys([*TITLES, *others]))
        raise InputError(
            f"{option} {name}: no such score; choose from {listed}. A control's scores, such as "
            "jitter_f1, need `controls` in the study"
        )


def position_of_key(option: str, key: str, keys: GridValues) -> int:
    if key not in keys:
        close = difflib.get_close_matches(key, keys, 1)
        hint = f"Did you mean '{close[0]}'?" if close else f"It has {', '.join(keys) or 'none'}"
        raise InputError(f"{option} {key}: that key does not vary here. {hint}")
    return keys.index(key)


def _compare_results(
    results: ResultsFile,
    names: GridValues,
    over: GridValues,
    baseline: str | None,
    sampled: GridValues = (),
) -> Comparison:
    for name in names:
        check_score_name("--score", name, results.scores)
    keys = results.keys
    averaged = [position_of_key("--over", key, keys) for key in over]
    tally: Counter[str] = Counter()
    runs: Iterable[RunScores] = _distinct(results, names, tally)
    tied: list[int] = []
    by_file = False
    if baseline:
        runs, tied = _from_baseline(list(runs), keys, names, baseline, over, tally)
    if over and (done := [run for run in runs if run.means]):
        runs = in_every_row(done, averaged, [n for n in averaged if keys[n] not in sampled])
        tally["unshared"] = len(done) - len(runs)
        if not runs:
            raise InputError(
                f"--over {over[0]}: no run has a match in every row, so their averages would be "
                "of different things"
            )
        # With one seed, each file's network is the only replicate that there is.
        by_file = FILE in over and len({run.seed for run in runs}) == 1
        runs = averages(runs, averaged, keys.index(FILE) if by_file else None)
    points = _points((run for run in runs if run.means), names, are_differences=bool(baseline))
    return Comparison(
        tuple(key for key in keys if key not in over),
        names,
        points,
        runs_done=tally["done"],
        runs_planned=tally["done"] if results.is_whole else results.planned,
        n_counts=PLAYBACKS if tally["replays"] else TUNES if by_file else NETWORKS,
        over=over,
        baseline=baseline,
        derived=results.derived,
        sampled=sampled,
        runs_failed=tally["failed"],
        runs_repeated=tally["repeated"],
        runs_unpaired=tally["unpaired"],
        runs_unshared=tally["unshared"],
        tied=tuple(keys[n] for n in tied),
    )


def _distinct(results: ResultsFile, names: GridValues, tally: Counter[str]) -> Iterator[RunScores]:
    """The runs, with each network once at each point. Those that failed have no means."""
    seeds: dict[GridValues, set[str]] = defaultdict(set)
    for run in results.runs((*names, *BESIDE)):
        tally["failed" if run.means is None else "done"] += 1
        if run.means is None:
            yield run
        elif run.seed in seeds[run.values]:
            tally["repeated"] += 1
        else:
            seeds[run.values].add(sys.intern(run.seed))
            tally["replays"] += run.network != run.seed
            beside = {f"beside {name}": run.means[name] for name in BESIDE}
            yield run._replace(means={name: run.means[name] for name in names} | beside)


def _from_baseline(
    runs: list[RunScores],
    keys: GridValues,
    names: GridValues,
    baseline: str,
    over: GridValues,
    tally: Counter[str],
) -> tuple[list[RunScores], list[int]]:
    """The differences from the baseline, and the positions of the keys that change with its key."""
    key, equals, wanted = (part.strip() for part in baseline.partition("="))
    if not equals or key in over:
        raise InputError(
            f"--baseline {baseline}: write it as KEY=VALUE, for a key that is not averaged"
        )
    place = position_of_key("--baseline", key, keys)
    done = [run for run in runs if run.means]
    values = list(dict.fromkeys(run.values[place] for run in done))
    matches = [value for value in values if value == wanted]
    matches = matches or [own for own in values if shown(own).lower() == shown(wanted).lower()]
    if len(matches) != 1 or len(values) == 1:
        raise InputError(
            f"--baseline {baseline}: should be one of several values; they are {some(values)}"
        )
    tied = tied_to(place, (run for run in runs if run.values[place] in values))
    paired = list(differences(done, [place, *tied], matches[0], names))
    if not paired:
        raise InputError(
            f"--baseline {baseline}: no run differs from one with that value in {key} alone, so "
            "there is nothing to pair"
        )
    tally["unpaired"] = sum(run.values[place] != matches[0] for run in done) - len(paired)
    return paired, tied


def _points(
    runs: Iterable[RunScores], names: GridValues, are_differences: bool
) -> list[PointScores]:
    counts: Counter[GridValues] = Counter()
    order: dict[GridValues, int] = {}
    columns: dict[tuple[GridValues, str], array[float]] = defaultdict(lambda: array("d"))
    for run in runs:
        counts[run.values] += 1
        order[run.values] = min(run.point, order.get(run.values, run.point))
        for name, value in (run.means or {}).items():
            columns[run.values, name].extend([] if value is None else [value])
    points = []
    for values in sorted(order, key=order.__getitem__):
        beside = {name: columns[values, f"beside {name}"] for name in BESIDE}
        notes, tolerance = (min(beside[name], default=None) for name in (SIZE, TOLERANCE))
        means = {
            name: mean_score(name, columns[values, name], notes, are_differences) for name in names
        }
        others = {name: mean_of(column) for name, column in beside.items()}
        verdicts = jitter_verdict(others, counts[values]), has_replay(others)
        points.append(PointScores(values, counts[values], means, tolerance, *verdicts))
    return points


def jitter_verdict(means: Means, replays: int) -> bool | None:
    """Whether a replay survives jitter, from the means of OF_JITTER. None if it was not run."""
    f1, r2, notes_present, spikes, intact_spikes = map(means.get, OF_JITTER)
    if spikes is None and f1 is None:
        return None
    left = (f1 or r2 or 0, notes_present or 0, spikes or 0)
    return survives_jitter(*left, intact_spikes or 0, one_hit(means.get(SIZE), replays))


def has_replay(means: Means) -> bool:
    """Whether a replay is any better than one that has collapsed."""
    return any((means.get(name) or 0) > COLLAPSED for name in OF_REPLAY)


def shown(value: str) -> str:
    """A key's value for a person to read. A long decimal is rounded."""
    with suppress(ValueError):
        if not float(value).is_integer():
            return f"{float(value):.{SHOWN_DIGITS}g}"
        return str(int(float(value))) if "." in value else value
    return value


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
    partners = (run for run in runs if run.values[positions[0]] == baseline)
    bases = {(_without(run.values, positions), run.seed): run.means for run in partners}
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
