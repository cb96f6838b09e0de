"""Doing the runs that are missing, and saving each as it comes.

Runs that share a learning wait for the first of them, and then spread out.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Final, Literal

from mae_cli._util.exclusive import claimed
from mae_cli._util.files import PARTIAL_SUFFIX, write_whole
from mae_cli._util.messages import InputError, log
from mae_cli._util.workers import Progress
from mae_cli.analysis.results_file import RECORDS, RESULTS
from mae_cli.config import plugins
from mae_cli.config.document import with_values
from mae_cli.config.experiment import Config
from mae_cli.run.learning import recorded_rates
from mae_cli.run.records import inputs_of
from mae_cli.storage.ledger import Entry, Ledger, open_ledger, run_name
from mae_cli.storage.record import KeptFile
from mae_cli.storage.run import turned_to_cue
from mae_cli.studies.sweep.executors import Executor
from mae_cli.studies.sweep.plan import CHECKED_WHOLE, Plan, Point
from mae_cli.studies.sweep.results import Results, make_room
from mae_cli.studies.sweep.tasks import Measurement, Orders, Outcome, RunTask, Task

WAIT: Final = "wait"  # in place of a group: until every earlier run is done
TaskGroups = Iterator[list[Task] | Literal["wait"]]  # each group shares one learning
POINTS_AT_ONCE = 200  # of a large design, which are made and grouped together


class Schedule:
    def __init__(self, groups: TaskGroups) -> None:
        self._unstarted = groups
        self._waiting: dict[str, list[Task]] = {}  # by the key of the run that learns for them
        self._ready: deque[Task] = deque()
        self._unfinished, self._is_held = 0, False

    def take(self) -> Task | None:
        """The next task, or None if none can start now. A learned network is used up first."""
        while not self._ready and not (self._is_held and self._unfinished):
            group = next(self._unstarted, None)
            if group is None:
                break
            self._is_held = group == WAIT
            if isinstance(group, list):
                self._unfinished += len(group)
                self._begin(group)
        return self._ready.popleft() if self._ready else None

    def finished(self, outcome: Outcome) -> None:
        self._unfinished -= 1
        waiting = self._waiting.pop(outcome.key, [])
        if outcome.learned is None:
            self._begin(waiting)  # if the first run failed before it had learned, the next tries
        else:
            runs = (task for task in waiting if isinstance(task, RunTask))
            self._ready.extend(replace(task, learned=outcome.learned) for task in runs)

    def _begin(self, group: list[Task]) -> None:
        if group:
            first, *others = group
            self._ready.append(replace(first, share=bool(others)))
            self._waiting[first.key] = others


def sharing_a_learning(points: Iterable[tuple[int, Point]]) -> list[list[tuple[int, Point]]]:
    groups = defaultdict(list)
    for number, point in points:
        groups[point.learning].append((number, point))
    return list(groups.values())


def tasks_of(plan: Plan, points: list[Point], repeat: int, orders: Orders) -> TaskGroups:
    """The runs of some points that share a learning, under one seed."""
    seed = points[0].seed(repeat)
    if plan.network:  # it is there already, so the seed is that of the playback
        for point in points:
            assert point.config is not None
            config = with_values(point.config, {"playback.seed": seed})
            learned = turned_to_cue(plan.network, config.cue)
            yield [RunTask(point.key(repeat), config, None, None, None, orders, learned)]
        return
    tasks: list[Task] = []
    recorded = None
    for point in points:
        assert point.config is not None and point.learned_config is not None
        learning = with_values(point.learned_config, {"seed": seed} | plan.default_conditions)
        recorded = recorded or recorded_rates(learning)
        config = with_values(point.config, {"seed": seed})
        task = RunTask(point.key(repeat), config, learning, point.target, recorded, orders)
        tasks.append(replace(task, inputs=_inputs(plan, learning)) if orders.keep_run else task)
    yield tasks


def _inputs(plan: Plan, config: Config) -> tuple[KeptFile, ...]:
    """Their digests alone, since the study's own record has them once."""
    return tuple(replace(file, content=None) for file in inputs_of([config], plan.document.name))


@dataclass(frozen=True)
class Tally:
    results: Path
    runs: int
    reused: int
    ran: int
    failed: int
    invalid: int
    warned: int  # runs that have a warning in their row
    derived: tuple[str, ...]  # keys that vary by following the design's


class StudyFolder:
    """A study's folder, which this process has to itself."""

    def __init__(self, path: Path, ledger: Ledger, check_claim: Callable[[], None]) -> None:
        self.path, self.ledger, self._check_claim = path, ledger, check_claim
        # For each run that is under way: those that wait for it.
        self._wanted: dict[str, list[Callable[[Entry], None]]] = defaultdict(list)
        self.reused = 0

    def missing(
        self, plan: Plan, points: Iterable[tuple[int, Point]], results: Results, threads: int
    ) -> TaskGroups:
        """The tasks that some points still need. The runs that are done go to `results` at once."""
        keep_run = plan.sweep.keep == "runs"
        controls = tuple(plan.sweep.controls)
        orders = Orders(keep_run, threads, controls, plugins.loaded(), plan.command)
        for group in sharing_a_learning(points):
            for number, point in group:
                results.add_point(number, point)
            if group[0][1].config is None:  # these points cannot run
                continue
            for repeat in results.repeats:
                needed = []
                for number, point in group:
                    key = point.key(repeat)
                    if entry := self._finished(key, keep_run):
                        self.reused += 1
                        results.add_run(number, entry)
                        continue
                    if key not in self._wanted:
                        needed.append(point)
                    self._wanted[key].append(partial(results.add_run, number))
                if needed:
                    yield from tasks_of(plan, needed, repeat, orders)

    def measuring(
        self, tasks: Iterable[Measurement], receive: Callable[[Entry], None]
    ) -> TaskGroups:
        """Those of some measurements that are missing. Each is received once, when it is done."""
        for task in tasks:
            if entry := self._finished(task.key, needs_file=False):
                self.reused += 1
                receive(entry)
            else:
                self._wanted[task.key].append(receive)
                yield [task]

    def _finished(self, key: str, needs_file: bool) -> Entry | None:
        entry = self.ledger.get(key)
        if entry and entry.scores and (not needs_file or (self.path / run_name(key)).exists()):
            return entry
        return None

    def run(self, groups: TaskGroups, executor: Executor) -> None:
        schedule = Schedule(groups)
        first = [task] if (task := schedule.take()) else []
        if not first:  # then no worker is started, and no cluster is needed
            return
        with closing(executor(lambda: first.pop() if first else schedule.take())) as outcomes:
            for outcome in outcomes:
                self._check_claim()
                if outcome.file is not None:
                    write_whole(self.path / run_name(outcome.key), outcome.file)
                entry = Entry(outcome.key, outcome.scores, outcome.error)
                self.ledger.add(entry)
                for receive in self._wanted.pop(outcome.key):
                    receive(entry)
                schedule.finished(outcome)

    def warn_if_stale(self, plan: Plan) -> None:
        """Warn if the folder has runs, and the plan can use none of them."""
        keys = (p.key(repeat) for p in plan.checked.values() for repeat in range(plan.sweep.seeds))
        if next(self.ledger.entries(), None) and not any(map(self.ledger.get, keys)):
            log.warning(
                f"{self.path}: its runs were made with other settings or another mae, so none is "
                "reused. To go on with a sweep of an earlier release, add its version to the name "
                "of the preset, as in --set preset=ensemble-0.3"
            )


@contextmanager
def open_folder(path: Path) -> Iterator[StudyFolder]:
    if path.exists() and not path.is_dir():
        raise InputError(f"--out {path}: is a file; a sweep needs a folder")
    path.mkdir(parents=True, exist_ok=True)
    with claimed(path) as check_claim, open_ledger(path) as ledger:
        for within in ("", "runs/*/", f"{RECORDS}/**/"):  # what a kill left behind
            for leftover in path.glob(f"{within}.*.????????{PARTIAL_SUFFIX}"):
                leftover.unlink()
        yield StudyFolder(path, ledger, check_claim)


def run_sweep(
    plan: Plan, path: Path, executor: Executor, threads: int, progress: Progress
) -> Tally:
    with open_folder(path) as folder:
        results = Results(plan, range(plan.sweep.seeds), plan.size, progress)
        make_room(path, results.describe(path))

        def groups() -> TaskGroups:
            points = plan.points()
            at_once = CHECKED_WHOLE if plan.design.size <= CHECKED_WHOLE else POINTS_AT_ONCE
            while some := list(islice(points, at_once)):
                yield from folder.missing(plan, some, results, threads)

        with results.growing(path):
            folder.warn_if_stale(plan)
            folder.run(groups(), executor)
            failed, invalid, warned = results.write(folder.ledger, path / RESULTS)
    ran = plan.size - folder.reused - failed - invalid
    counts = plan.size, folder.reused, ran, failed, invalid, warned
    return Tally(path / RESULTS, *counts, results.derived)
