"""A search: Optuna proposes points, and the sweep's workers run them.

Its proposals follow from the scores so far. So a search that is started again makes the same ones,
finds their runs in the ledger, and goes on where it stopped.
"""

import math
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mae_cli._util.files import write_whole
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli._util.workers import Progress, no_progress
from mae_cli.analysis.comparison import OF_JITTER, OF_REPLAY, SIZE, has_replay, jitter_verdict
from mae_cli.analysis.results_file import RESULTS, Means, design_in, means_of
from mae_cli.analysis.scores import COLLAPSED, mean_score
from mae_cli.analysis.statistics import Estimate
from mae_cli.run.weight_check import JITTER
from mae_cli.storage.ledger import Ledger
from mae_cli.studies.best_config import best_config
from mae_cli.studies.goals import Goal
from mae_cli.studies.sweep import design
from mae_cli.studies.sweep.design import Axis, Chosen, Design, Range
from mae_cli.studies.sweep.executors import Executor
from mae_cli.studies.sweep.plan import Plan
from mae_cli.studies.sweep.results import BEST, GOAL, HELD_OUT, Results, make_room
from mae_cli.studies.sweep.runner import WAIT, StudyFolder, TaskGroups, open_folder

OPTUNA = "optuna"  # its version, in the design
DEFAULT_SEEDS = 5  # one seed would be fitted, noise and all
HELD_OUT_RUNS = 20  # at least, for the best point and for the base
FEWEST_AT_ONCE, AT_ONCE_SHARE = 4, 0.1  # points; a share of those done
UNMET, FAILED = -1e100, -1e200  # the merit of a point that misses a requirement, or cannot run
BOUNDS_ON_JITTER = ("jitter_f1", "jitter_r2", "jitter_notes_present")
RANDOM_FIRST = 16  # points


@dataclass(frozen=True)
class SearchResult:
    out: Path  # the best config
    values: Chosen
    tuned: Means  # the best point's scores on the seeds that chose it
    best: dict[str, Estimate | None]  # and on other seeds
    base: dict[str, Estimate | None]
    meets_requirements: bool  # on those other seeds
    needs_synchrony: bool | None  # None if that could not be tested, or there is no replay
    points: int
    reused: int  # runs
    without_effect: list[str]  # keys whose value made no difference


def search_plan(plan: Plan, goal: Goal, budget: int) -> Plan:
    """The plan for a search, with the controls that its goal needs and both ends of each range."""
    sweep, document = plan.sweep, plan.document
    if not sweep.ranges or sweep.samples:
        raise InputError(
            f"{document.place(('samples',))}: a search needs `ranges`, and takes --budget in place "
            "of `samples`"
        )
    given = sweep.model_fields_set
    controls = list(dict.fromkeys([*sweep.controls, *goal.controls()]))
    changes: dict[str, Any] = {
        "controls": controls,
        "keep": sweep.keep if "keep" in given else "scores",
    }
    changes["seeds"] = sweep.seeds if "seeds" in given else DEFAULT_SEEDS
    sweep = sweep.model_copy(update=changes)
    ranges = design.ranges_of(sweep, document)
    points = int(min(budget, count_of_points(ranges))) * plan.design.size
    design.check_size(points, sweep.seeds, "--budget")
    for key, span in ranges.items():
        design.check_bounds(key, span, document.place(("ranges", key)))
    corners = [{key: span.value(key, at) for key, span in ranges.items()} for at in (0.5, 0, 1)]
    return _at(replace(plan, sweep=sweep, skips_invalid=True), corners).with_checks()


def _at(plan: Plan, choices: list[Chosen]) -> Plan:
    """The plan with these values of the searched keys, each under every point of its grid."""
    grid = [axis for axis in plan.design.axes if axis.section != "ranges"]
    searched = Axis(tuple(plan.sweep.ranges), choices, "ranges")
    return replace(plan, design=Design((searched, *grid)))


def run_search(
    plan: Plan,
    goal: Goal,
    budget: int,
    path: Path,
    executor: Executor,
    threads: int,
    progress: Progress,
) -> SearchResult:
    """`plan` is from `search_plan`."""
    search = _Search(plan, goal, budget, threads, progress)
    with open_folder(path) as folder:
        version, earlier = optuna_version(), design_in(path).get(OPTUNA)
        if earlier and earlier != version:
            log.warning(
                f"{path}: its search was made with Optuna {earlier}, and this is {version}, which "
                "may propose other points. It would then neither resume nor repeat that search"
            )
        undo = make_room(path, search.results.describe(path) | {GOAL: repr(goal), OPTUNA: version})
        try:
            with search.results.growing(path):
                folder.run(search.tasks(folder), executor)
                search.results.write(folder.ledger, path / RESULTS)
        except NothingScoredError:
            undo()
            raise
        assert search.held_out is not None
        search.held_out.write(folder.ledger, path / HELD_OUT)
        write_whole(path / BEST, best_config(plan, search.values, path))
        return search.result(folder)


class NothingScoredError(InputError):
    """No point of a search has the scores that would guide it."""


class _Search:
    def __init__(
        self, plan: Plan, goal: Goal, budget: int, threads: int, progress: Progress
    ) -> None:
        self.ranges: dict[str, Range] = design.ranges_of(plan.sweep, plan.document)
        if budget > (possible := count_of_points(self.ranges)):
            log.info(f"The ranges hold only {possible} points, so each is tried once.")
            budget = int(possible)
        self.goal, self.budget, self.threads = goal, budget, threads
        self.tried: list[Chosen] = []
        self.plan = _at(plan, self.tried)  # it grows with the list
        self.conditions, seeds = _at(plan, [{}]).design.size, plan.sweep.seeds
        self.results = Results(self.plan, range(seeds), budget * self.conditions * seeds, progress)
        self.names = tuple(dict.fromkeys([*goal.names(), *OF_JITTER, SIZE]))
        self.merits: list[float] = []
        self.without_effect: list[str] = []
        self.merit, self.values, self.tuned = FAILED, dict[str, Any](), Means()
        self.held_out: Results | None = None

    def tasks(self, folder: StudyFolder) -> TaskGroups:
        """Batches of points, each proposed once the one before is done; and then the last check."""
        proposals = Proposals(self.ranges)
        while len(self.tried) < self.budget:
            done = len(self.tried)
            count = max(FEWEST_AT_ONCE, RANDOM_FIRST - done, int(AT_ONCE_SHARE * done))
            self.tried += [proposals.next_point() for _ in range(min(count, self.budget - done))]
            numbers = range(done * self.conditions, len(self.tried) * self.conditions)
            points = [(number, self.plan.point(number)) for number in numbers]
            yield from folder.missing(self.plan, points, self.results, self.threads)
            yield WAIT
            self.merits += [self._judge(folder.ledger, n) for n in range(done, len(self.tried))]
            proposals.tell(lambda point: self.merits[self.tried.index(point)])
            if self.merit == FAILED:  # nothing then guides the sampler
                self._refuse(folder)
        yield from self._tasks_for_effects(folder)
        yield from self._held_out_tasks(folder)

    def _tasks_for_effects(self, folder: StudyFolder) -> TaskGroups:
        """Find the keys that make no difference, by moving each alone to its range's ends."""
        merits = [merit for merit in self.merits if merit != FAILED]
        if len(merits) > 1 and len(set(merits)) == 1:
            self.without_effect = list(self.ranges)
            log.warning(
                f"all {len(merits)} points that ran scored the same ({self.goal.score} is "
                f"{self.tuned[self.goal.score]:.3g}), so the 'best' is only the first of them"
            )
        if self.without_effect or len(self.ranges) == 1:
            return
        ends = [
            self.values | {key: span.value(key, share)}
            for key, span in self.ranges.items()
            for share in (0, 1)
        ]
        plan = _at(self.plan, ends)
        results = Results(plan, self.results.repeats, plan.size, no_progress)
        points = [(number, plan.point(number)) for number in range(plan.design.size)]
        yield from folder.missing(plan, points, results, self.threads)
        yield WAIT
        for number, key in enumerate(self.ranges):
            both = (self._by_seed(results, folder.ledger, 2 * number + end) for end in (0, 1))
            if all(means_of(by_seed, self.goal.names()) == self.tuned for by_seed in both):
                self.without_effect.append(key)
                log.warning(
                    f"{key} has no best value: {self.goal.score} is the same at both ends of its "
                    "range as at the best point"
                )

    def _refuse(self, folder: StudyFolder) -> None:
        cause = next(self.results.entries(folder.ledger, 0)).error or "a score is undefined"
        raise NothingScoredError(
            f"{self.plan.document.name}: none of the first {len(self.tried)} points gave "
            f"{', '.join(self.goal.names())} in all of its runs. At the first, {cause}"
        )

    def _judge(self, ledger: Ledger, choice: int) -> float:
        """A point's merit. The sampler uses only the order of the merits."""
        by_seed = self._by_seed(self.results, ledger, choice)
        if any(means[name] is None for means in by_seed for name in self.goal.names()):
            return FAILED
        means = means_of(by_seed, self.goal.names())
        shortfall = self.goal.shortfall(means)
        merit = UNMET * (1 + shortfall) if shortfall else self.goal.merit(means)
        if merit > self.merit:
            self.merit, self.values, self.tuned = merit, self.tried[choice], means
        return merit

    def _by_seed(self, results: Results, ledger: Ledger, choice: int) -> list[Means]:
        """Each seed's mean scores over the grid. A score that any of its runs lacks is None."""
        numbers = range(choice * self.conditions, (choice + 1) * self.conditions)
        by_seed, names = [], (*self.names, *OF_REPLAY)
        for entries in zip(*(results.entries(ledger, number) for number in numbers), strict=True):
            runs = [means_of(entry.scores, names) for entry in entries]
            lacking = [name for name in names if any(run[name] is None for run in runs)]
            by_seed.append(means_of(runs, names) | dict.fromkeys(lacking))
        return by_seed

    def _held_out_tasks(self, folder: StudyFolder) -> TaskGroups:
        """The best point and the base, on seeds that the search never saw, and under jitter."""
        sweep, plan = self.plan.sweep, _at(self.plan, [self.values, {}])
        configs = [point.config for point in self.plan.checked.values() if point.config]
        if not any(config.playback.control for config in configs):
            controls = list(dict.fromkeys([*sweep.controls, JITTER]))
            plan = replace(plan, sweep=sweep.model_copy(update={"controls": controls}))
        seeds = max(sweep.seeds, math.ceil(HELD_OUT_RUNS / self.conditions))
        repeats = range(sweep.seeds, sweep.seeds + seeds)
        self.held_out = Results(plan, repeats, plan.design.size * seeds, no_progress)
        points = [(number, plan.point(number)) for number in range(plan.design.size)]
        yield from folder.missing(plan, points, self.held_out, self.threads)

    def result(self, folder: StudyFolder) -> SearchResult:
        assert self.held_out is not None
        of_best, of_base = (self._by_seed(self.held_out, folder.ledger, n) for n in (0, 1))
        best, base = _estimates(of_best, self.names), _estimates(of_base, self.names)
        means = means_of(of_best, of_best[0])
        survives = jitter_verdict(means, len(of_best))
        is_met = self.merit > UNMET and not self.goal.shortfall(means)
        if not is_met:
            seeds = "on other seeds" if self.merit > UNMET else "and nor does any other"
            log.warning(f"the best point does not meet {self.goal.requirements_text()}, {seeds}")
        if survives:
            bounds = (name for name in BOUNDS_ON_JITTER if means.get(name) is not None)
            options = " ".join(f'--require "{name}<={COLLAPSED:g}"' for name in bounds)
            log.warning(
                "the best point does not need synchrony, since jitter fails to collapse its "
                f"replay. Add a bound such as {options}"
            )
        is_tested = survives or (survives is not None and has_replay(means))
        needs_synchrony = not survives if is_tested else None
        return SearchResult(
            folder.path / BEST, self.values, self.tuned, best, base, is_met, needs_synchrony,
            self.budget, folder.reused, self.without_effect,
        )  # fmt: skip


def _estimates(by_seed: list[Means], names: tuple[str, ...]) -> dict[str, Estimate | None]:
    notes = by_seed[0][SIZE]
    found = {name: mean_score(name, (means[name] for means in by_seed), notes) for name in names}
    return {k: v for k, v in found.items() if k != SIZE and (v or k not in OF_JITTER)}


def count_of_points(ranges: dict[str, Range]) -> float:
    """How many points there are to try. It is finite only if every key counts."""
    return math.prod(len(span.whole_numbers(key)) or math.inf for key, span in ranges.items())


def optuna_version() -> str:
    return str(import_extra("optuna", "study").__version__)


class Proposals:
    def __init__(self, ranges: dict[str, Range]) -> None:
        optuna = import_extra("optuna", "study")
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        with warnings.catch_warnings(action="ignore"):  # that these options are experimental
            sampler = optuna.samplers.TPESampler(
                n_startup_trials=RANDOM_FIRST, seed=0, multivariate=True, constant_liar=True
            )
        self._study = optuna.create_study(direction="maximize", sampler=sampler)
        self._ranges = ranges
        self._tried: set[tuple[float, ...]] = set()
        self._untold: list[Any] = []  # Optuna's trials

    def next_point(self) -> Chosen:
        """Optuna's choice or, if that has been tried, the nearest point that has not."""
        known = len(self._tried)
        shares, point = self._ask()
        if len(self._tried) == known and (other := self._untried_near(point)):
            moved = {key: value for key, value in other.items() if value != point[key]}
            shares |= {key: self._ranges[key].share_of(key, moved[key]) for key in moved}
            self._study.enqueue_trial(shares)
            point = self._ask()[1]
        return point

    def tell(self, merit_of: Callable[[Chosen], float]) -> None:
        for trial in self._untold:
            self._study.tell(trial, merit_of(self._point(trial.params)))
        self._untold.clear()

    def _ask(self) -> tuple[dict[str, float], Chosen]:
        trial = self._study.ask()
        shares = {key: trial.suggest_float(key, 0, 1) for key in self._ranges}
        point = self._point(shares)
        self._untold.append(trial)
        self._tried.add(_id(point))
        return shares, point

    def _point(self, shares: dict[str, float]) -> Chosen:
        return {key: span.drawn(key, shares[key]) for key, span in self._ranges.items()}

    def _untried_near(self, start: Chosen) -> Chosen | None:
        waiting, seen = deque([start]), {_id(start)}
        while waiting:
            point = waiting.popleft()
            if _id(point) not in self._tried:
                return point
            for key, span in self._ranges.items():
                whole = span.whole_numbers(key)
                for value in (point[key] - 1, point[key] + 1):
                    if whole and value in whole and _id(other := point | {key: value}) not in seen:
                        seen.add(_id(other))
                        waiting.append(other)
        return None


def _id(point: Chosen) -> tuple[float, ...]:
    return tuple(point.values())
