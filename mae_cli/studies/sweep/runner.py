"""Do the runs that are missing, saving each as it comes. Then write the table."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from mae_cli._util.exclusive import claimed
from mae_cli._util.files import PARTIAL_SUFFIX, write_whole
from mae_cli._util.messages import InputError, log
from mae_cli._util.workers import Progress
from mae_cli.analysis.results_file import RESULTS
from mae_cli.config import plugins
from mae_cli.storage.ledger import Entry, Ledger, open_ledger, run_name
from mae_cli.studies.sweep.executors import Executor
from mae_cli.studies.sweep.outputs import make_room
from mae_cli.studies.sweep.plan import CHECKED_WHOLE, Plan, Point
from mae_cli.studies.sweep.results import Results
from mae_cli.studies.sweep.schedule import Schedule, TaskGroups, sharing_a_learning, tasks_of
from mae_cli.studies.sweep.tasks import Measurement, Orders

POINTS_AT_ONCE = 200  # of a large design, which are made and grouped together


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
        orders = Orders(
            keep_run, threads, tuple(plan.sweep.controls), plugins.loaded(), plan.command
        )
        for group in sharing_a_learning(points):
            for number, point in group:
                results.add_point(number, point)
            for repeat in results.repeats if group[0][1].config else ():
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
        for pattern in (".*.csv.*", "runs/*/.*"):  # what a kill left behind
            for leftover in path.glob(pattern + PARTIAL_SUFFIX):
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
    return Tally(
        path / RESULTS, plan.size, folder.reused, ran, failed, invalid, warned, results.derived
    )
